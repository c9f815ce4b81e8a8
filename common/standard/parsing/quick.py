"""A short cut for the usual file: small, in UTF-8, in our own form, and valid to the schema.

lxml can take such a file whole. For anything else this gives up, and the scanner reads it.
"""

import re

from lxml import etree

from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from common.standard.parsing.attachments import Attachment
from common.standard.parsing.scan import Node
from common.standard.parsing.structure import Part, signal_path

_MOST_BYTES = 65_000  # lxml knows no line past 65,535
_DEEPEST = 7
_OPENING = re.compile(
    rb"""(?:\xef\xbb\xbf)?(?:<\?xml version=["']1\.0["'] encoding=["'](?i:utf-8)["']\?>)?"""
    rb"""\s*<Bericht( xmlns="([^"\s]*)")>"""
)
# A comment, DOCTYPE, instruction, prefix or attribute, or a tag that spans lines.
_OTHER_MARKUP = re.compile(rb"<(?!/?[A-Za-z]+>)")
_PARSER = etree.XMLParser(resolve_entities=False)


def parts(body: bytes, profile: Profile) -> tuple[Kind, list[Part]] | None:
    """Returns the header and the signals, or None. The text of each Data is in `data`."""
    opening = _OPENING.match(body)
    if opening is None or not _is_far_from_limits(body, profile):
        return None
    if _OTHER_MARKUP.search(body, opening.end()) or body.count(b"\r") != body.count(b"\r\n"):
        return None
    try:
        root = etree.fromstring(body[: opening.start(1)] + body[opening.end(1) :], _PARSER)
    except etree.XMLSyntaxError:
        return None
    for element in root.iter():
        if (text := element.text) and text != text.strip() and not len(element):
            return None
    kind = next((k for k in Kind if k.value == root.findtext("Header/BerichtCode")), None)
    if kind is None or profile.namespace(kind).encode() != opening[2]:
        return None
    if len(root) - 1 > profile.max_signals:
        return None
    if not schema.validator(kind, profile.receipt_type).validate(root):
        return None
    grammar, found = schema.grammar(kind).children, list[Part]()
    for index, element in enumerate(root):
        path = signal_path(index) if index else "/Bericht/Header"
        found.append(part := Part(element, grammar[str(element.tag)], path))
        for data in element.iter("Data"):
            part.data[data] = node = Node("Data", 0, data.text or "", attachment=Attachment(None))
            assert node.attachment is not None
            node.attachment.feed(node.text)
            data.text = node.attachment.close()
    return kind, found


def _is_far_from_limits(body: bytes, profile: Profile) -> bool:
    most = min(_MOST_BYTES, profile.max_attachment_bytes, profile.max_xml_bytes // 4)
    return len(body) <= most and profile.max_depth >= _DEEPEST
