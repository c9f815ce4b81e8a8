"""A message in the form we write.

Signals stay serialised, so a step that changes only the envelope parses none of them, and the
copies of a message share their signals. `Data` holds a claim check: the attachment's SHA-256.
"""

import hashlib
import html
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple, Self

from lxml import etree

from common.standard.model import times
from common.standard.model.profile import MB, Kind
from common.standard.model.schema import Element

NIEUW, WIJZIGING, INTREKKING, SLUITING = "Nieuw", "Wijziging", "Intrekking", "Sluiting"
OPVOLGING = "Opvolging"
ENDINGS = (SLUITING, INTREKKING)
FREE_TEXT = ("Samenvatting", "Toelichting", "AfwijsReden", "DocumentNaam", "MimeType")
RECEIPT_TYPES = ("Routing", "Routering")

# Cutting our own form at a tag is safe: it has no comments or CDATA, and text escapes its `<`.
CLAIM_CHECK = re.compile(rb"<Data>([0-9a-f]{64})</Data>")
_VALUE = re.compile(r"<(\w+)>([^<]+)</")
_NUMBERING = re.compile(rb"</SignaalType>(?:\s*<(?:SignaalNummer|AanleverDatumTijd)>[^<]*</\w+>)*")
_SIGNAL_START, _INDENT, _END = re.compile(b"<Fraudesignaal>"), b"\n  ", b"\n</Bericht>\n"
# The journal has messages with this header, so a later release must still read it.
_HEADER = """\
<?xml version="1.0" encoding="UTF-8"?>
<Bericht xmlns="{}">
  <Header>
    <BerichtCode>{}</BerichtCode>
    <BerichtVersie>1</BerichtVersie>
    <BerichtSubversie>0</BerichtSubversie>
    <BerichtEnvelop>
      <VerzenderID>{}</VerzenderID>
      <RouteerderID>{}</RouteerderID>
      <OntvangerID>{}</OntvangerID>
      <AfzenderReferentieNummer>{}</AfzenderReferentieNummer>
      <VerzendDatumTijd>{}</VerzendDatumTijd>
    </BerichtEnvelop>
  </Header>"""
_READ_HEADER = re.compile(re.escape(_HEADER).replace(r"\{\}", "([^<]*)"))


class Envelope(NamedTuple):
    """BerichtEnvelop, in the order of its elements."""

    sender: str
    router: str
    receiver: str
    reference: str
    sent: str


@dataclass(frozen=True)
class Signal:
    """One Fraudesignaal of an FS801 or FS802."""

    xml: bytes

    @classmethod
    def of(cls, element: Element) -> Self:
        etree.indent(element, level=1)
        return cls(etree.tostring(element, encoding="UTF-8", with_tail=False))

    @classmethod
    def consuming(cls, element: Element) -> Self:
        """Works as `of` in less memory, on an element without indentation, which it empties."""
        written, bericht = io.BytesIO(), build("Bericht", [element])
        bericht.getroottree().write(written, encoding="utf-8", pretty_print=True)
        element.clear()
        xml = written.getbuffer()[len(b"<Bericht>" + _INDENT) : -len(_END)].tobytes()
        del written
        if len(xml) > MB:  # escaped, a text of these would be four times its size at every step
            xml = xml.replace(b"&gt;", b">").replace(b"]]>", b"]]&gt;")
        return cls(xml)

    def parse(self) -> Element:
        """Returns a fresh tree without a namespace, which the caller may change."""
        return etree.fromstring(self.xml, _PARSER)

    @property
    def tree(self) -> Element:
        """The parsed signal. Do not change it: it is shared, so that a step parses it once."""
        return _parse_once(self.xml) if len(self.xml) < 65_536 else self.parse()

    @cached_property
    def fraude_id(self) -> dict[str, str]:
        start, end = self.xml.index(b"<FraudeID>"), self.xml.index(b"</FraudeID>")
        fields = _VALUE.findall(self.xml[start:end].decode())
        return {name: html.unescape(text) for name, text in fields}

    @property
    def type(self) -> str:
        return self.fraude_id["SignaalType"]

    @cached_property
    def number(self) -> int | None:
        written = self.fraude_id.get("SignaalNummer")
        # Leading zeros are valid in any number, and int() takes only 4,300 digits.
        return None if written is None else int(Decimal(written))

    @property
    def kenmerk(self) -> str:
        return self.fraude_id["InternKenmerk"]

    @property
    def owner(self) -> str | None:
        return self.fraude_id.get("AanleverOrganisatieID")

    @cached_property
    def key(self) -> str:
        return key_of(self.owner or "", self.kenmerk)

    @property
    def attachments(self) -> set[str]:
        return {claim.decode() for claim in CLAIM_CHECK.findall(self.xml)}

    def digest(self) -> str:
        """Hashes what the signal says, leaving aside what the register fills in.

        The register stores it, so its definition must not change.
        """
        content = (
            (tag, str(times.instant(text).normalize()) if tag.endswith("DatumTijd") else text)
            for element in self.tree.iter()
            if (tag := str(element.tag)) not in ("SignaalNummer", "AanleverDatumTijd")
            for text in ["" if len(element) else element.text or ""]
        )
        digest, before = hashlib.sha256(), "["
        while some := [*islice(content, 1000)]:  # as one JSON list, which could be very long
            digest.update((before + json.dumps(some)[1:-1]).encode())
            before = ", "
        digest.update(b"]")
        return digest.hexdigest()

    def numbered(self, number: int, registered_at: str) -> Self:
        fields = f"""</SignaalType>
      <SignaalNummer>{number}</SignaalNummer>
      <AanleverDatumTijd>{registered_at}</AanleverDatumTijd>"""
        return type(self)(_NUMBERING.sub(fields.encode(), self.xml, count=1))

    def answered_as(self, signal_type: str) -> Element:
        """Builds the FraudeID of an FS802 about this numbered signal."""
        repeated = ("SignaalNummer", "AanleverDatumTijd", "AanleverOrganisatieID", "InternKenmerk")
        fields = [build(name, self.fraude_id[name]) for name in repeated]
        return build("FraudeID", [build("SignaalType", signal_type), *fields])

    def leaves_receivers_to_nza(self) -> bool:
        return self.tree.findtext("Routering/OntvangerBekend") == "Nee"

    def addressed_to(self, receivers: Mapping[str, str]) -> Self:
        """Returns this signal, which named nobody, with its receivers filled in."""
        signal = self.parse()
        (routering,) = signal.iterfind("Routering")
        routering[1:] = [
            build("OntvangerBekend", "Ja"),
            build("Ontvangers", [ontvanger(*receiver) for receiver in receivers.items()]),
        ]
        return self.of(signal)


@dataclass(frozen=True)
class Message:
    kind: Kind
    namespace: str
    envelope: Envelope
    signals: tuple[Signal, ...]

    @classmethod
    def from_bytes(cls, body: bytes) -> Self:
        """Reads back what to_bytes wrote. A partner's bytes go through `reading.read`."""
        starts = [each.start() for each in _SIGNAL_START.finditer(body)]
        ends = [*(start - len(_INDENT) for start in starts), body.rindex(_END)]
        if (found := _READ_HEADER.fullmatch(body[: ends[0]].decode())) is None:
            raise ValueError("not a message in our form")
        namespace, code, sender, router, receiver, reference, sent = found.groups()
        envelope = Envelope(sender, router, receiver, html.unescape(reference), sent)
        signals = (Signal(body[start:end]) for start, end in zip(starts, ends[1:], strict=True))
        return cls(Kind(code), namespace, envelope, tuple(signals))

    def to_bytes(self) -> bytes:
        return b"".join(self.pieces())

    def pieces(self) -> Iterator[bytes]:
        """Yields the message's XML without copying its signals."""
        *way, reference, sent = self.envelope  # the others are codes, a time and a URI without &
        reference = html.escape(reference, quote=False).replace("\r", "&#13;")
        yield _HEADER.format(self.namespace, self.kind.value, *way, reference, sent).encode()
        for signal in self.signals:
            yield from (_INDENT, signal.xml)
        yield _END

    def with_envelope(self, **fields: str) -> Self:
        return type(self)(self.kind, self.namespace, self.envelope._replace(**fields), self.signals)

    def with_signals(self, signals: Iterable[Signal]) -> Self:
        return type(self)(self.kind, self.namespace, self.envelope, tuple(signals))


# Limits apply at the door: a value that grew in UTF-8 must still be read afterwards.
_PARSER = etree.XMLParser(huge_tree=True, resolve_entities=False, remove_blank_text=True)


@lru_cache(maxsize=1)
def _parse_once(xml: bytes) -> Element:
    return etree.fromstring(xml, _PARSER)


def key_of(owner: str, kenmerk: str) -> str:
    """Returns a signal's key, hashed so that it fits an index however long InternKenmerk is."""
    return hashlib.sha256(f"{owner}:{kenmerk}".encode()).hexdigest()


def build(name: str, content: str | Iterable[Element]) -> Element:
    element = etree.Element(name)
    if isinstance(content, str):
        element.text = content
    else:
        element.extend(content)
    return element


def ontvanger(organisation: str, ontvangst_type: str, *more: Element) -> Element:
    fields = [build("OntvangerID", organisation), build("OntvangstType", ontvangst_type), *more]
    return build("Ontvanger", fields)


def once_each(receivers: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Maps each receiver to its OntvangstType. For one that is named twice, Opvolging wins."""
    merged: dict[str, str] = {}
    for code, kind in receivers:
        if merged.get(code) != OPVOLGING:
            merged[code] = kind
    return merged
