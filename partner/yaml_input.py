"""Turns what a person typed, as parsed YAML or JSON, into elements that remember their line."""

import mimetypes
import re
from pathlib import Path

from lxml import etree
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from common.standard.checks import typed
from common.standard.findings import Finding, Place, error
from common.standard.message import build
from common.standard.model.profile import Kind
from common.standard.model.schema import Element, Spec
from common.standard.parsing import dialect
from common.standard.parsing.structure import not_an_element
from partner.workspace import Workspace, set_line
from partner.yaml_parser import LINE_BREAK

FILE_KEY = "Bestand"
_FREE_TEXT = ("Samenvatting", "Toelichting", "AfwijsReden")
_COMMENT = re.compile(r"[ \t]+#")
_CUT_SHORT = re.compile(r"[ \t]+#+[^\s#]")  # as in: Zaak #12
_CUT_AT_NUMBER = re.compile(r"[ \t]+#\s*\d")  # as in: Zaak # 12
_COMMENT_BELOW = re.compile(r"\s*\n( *)#")
_ITEM_BELOW = re.compile(r"\n *- ")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def scalar(text: str) -> ScalarNode:
    """Returns a node for a value that stands in no file."""
    return ScalarNode("", text)


class ElementReader:
    def __init__(self, kind: Kind, workspace: Workspace, folder: Path) -> None:
        """Reads for one kind of message, and finds attachments from `folder`."""
        self.findings: list[Finding] = []
        self._kind, self._workspace, self._folder = kind, workspace, folder

    def element(self, spec: Spec, node: Node, key: Node | None = None) -> Element:
        """Builds the element for a node. One that is left empty counts as absent."""
        element = etree.Element(spec.name)
        set_line(element, _line(key or node))
        if not self._is_whole(spec, node, key) or _is_empty(node):
            return element
        if spec.item:
            items = node.value if isinstance(node, SequenceNode) else [node]
            element.extend(self.element(spec.item, item) for item in items)
        elif spec.name == "Bijlage":
            self._attach(element, spec, node)
        elif not spec.children:
            element.text = self._value(spec, node)
        elif isinstance(node := _long_form(spec, node), MappingNode):
            self._fill(element, spec, node.value)
        else:
            self.complain(node, "yaml-takes-lines", name=spec.name, children=spec.child_names)
        return element

    def complain(self, node: Node, id: str, /, **parameters: str) -> None:
        self.findings.append(error("SCHEMA", Place("/", _line(node)), id, **parameters))

    def _is_whole(self, spec: Spec, node: Node, key: Node | None) -> bool:
        """Tells whether an unquoted value is all that was typed and no more, or else complains."""
        start, end = node.start_mark, node.end_mark
        if not isinstance(node, ScalarNode) or node.style or not end or not end.buffer:
            return True
        below = _COMMENT_BELOW.match(end.buffer, end.pointer)
        goes_on_below = key and key.start_mark and below and len(below[1]) > key.start_mark.column
        if spec.name in _FREE_TEXT and (goes_on_below or _COMMENT.match(end.buffer, end.pointer)):
            self.complain(node, "yaml-comment-in-text", name=spec.name)
        elif _CUT_SHORT.match(end.buffer, end.pointer) or (
            spec.type.startswith("Text") and _CUT_AT_NUMBER.match(end.buffer, end.pointer)
        ):
            self.complain(node, "yaml-cut-off", name=spec.name)
        elif spec.name not in _FREE_TEXT and _ITEM_BELOW.search(
            end.buffer, start.pointer, end.pointer
        ):
            self.complain(node, "yaml-item-indented", name=spec.name)
        elif node.value in ("Null", "NULL"):
            self.complain(node, "yaml-null", name=spec.name, value=node.value)
        else:
            return True
        return False

    def _fill(self, element: Element, spec: Spec, pairs: list[tuple[Node, Node]]) -> None:
        for key, value in pairs:
            child = dialect.lookup(spec, str(key.value))
            if child is None:
                self.findings.append(not_an_element(str(key.value), spec, Place("/", _line(key))))
            elif element.find(child.name) is not None:
                self.complain(key, "yaml-repeated", name=child.name)
            elif child.most != 1 and isinstance(value, SequenceNode):
                element.extend(self.element(child, each) for each in value.value)
            else:
                element.append(self.element(child, value, key))

    def _value(self, spec: Spec, node: Node) -> str | None:
        if not isinstance(node, ScalarNode):
            self.complain(node, "yaml-takes-one-value", name=spec.name)
            return None
        # JSON writes a character past U+FFFF as two halves.
        text: str = node.value.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
        text = re.sub(f"[\v\f{LINE_BREAK}]", "\n", text)
        if wrong := _NOT_IN_XML.search(text):
            self.complain(node, "yaml-not-in-xml", name=spec.name, character=wrong[0])
            return None
        value = typed.read(spec, text, self._kind, Place("/", _line(node)))
        if isinstance(value, Finding):
            self.findings.append(value)
            return None
        return value

    def _attach(self, element: Element, spec: Spec, node: Node) -> None:
        pairs = node.value if isinstance(node, MappingNode) else [(scalar(FILE_KEY), node)]
        given = [value for key, value in pairs if str(key.value).lower() == FILE_KEY.lower()]
        if len(given) != 1 or not isinstance(given[0], ScalarNode):
            self.complain(node, "yaml-no-path")
            return
        self._fill(element, spec, [pair for pair in pairs if pair[1] is not given[0]])
        etree.strip_elements(element, "FileSize", "Data")
        path, place = self._folder / given[0].value, Place("/", _line(node))
        try:
            if not path.exists():  # as it is written on Windows
                path = self._folder / given[0].value.replace("\\", "/")
            if not path.is_file() or not (size := path.stat().st_size):
                self.findings.append(
                    error("ATTACHMENT", place, "attachment-missing", path=str(path))
                )
                return
            claim = self._workspace.attach(path)
        except OSError as problem:
            reason = str(problem.strerror)
            self.findings.append(
                error("ATTACHMENT", place, "attachment-unreadable", path=str(path), reason=reason)
            )
            return
        filled_in = {
            "DocumentNaam": _NOT_IN_XML.sub("_", path.name),
            "MimeType": mimetypes.guess_type(path.name)[0] or "",
            "FileSize": str(-(-size // 1024)),
            "Data": claim,
        }
        element.extend(build(n, text) for n, text in filled_in.items() if element.find(n) is None)


def _long_form(spec: Spec, node: Node) -> Node:
    """Spells out a receiver that is written as 004:Informatie, with or without a space."""
    if spec.name != "Ontvanger":
        return node
    if isinstance(node, ScalarNode):
        code, _, kind = node.value.partition(":")
    elif (
        isinstance(node, MappingNode)
        and len(node.value) == 1
        and not dialect.lookup(spec, str(node.value[0][0].value))
    ):
        code, kind = (str(part.value) for part in node.value[0])
    else:
        return node
    fields = {"OntvangerID": code, "OntvangstType": kind}
    return MappingNode("", [(scalar(name), scalar(value)) for name, value in fields.items()])


def _is_empty(node: Node) -> bool:
    return not node.value or (
        isinstance(node, ScalarNode) and not node.style and node.value in ("null", "~")
    )


def _line(node: Node) -> int | None:
    return node.start_mark.line + 1 if node.start_mark else None
