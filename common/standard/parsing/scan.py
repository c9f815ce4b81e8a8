"""Streams a partner's bytes into a small tree, lifting out attachments and holding the limits.

This uses expat because lxml buffers a CDATA section whole and has no exact line past 65,535.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from xml.parsers import expat

from common.standard.findings import Finding, Unreadable, shortened
from common.standard.model.formats import format_of
from common.standard.model.profile import Profile
from common.standard.parsing import from_json
from common.standard.parsing.attachments import Attachment, Sink
from common.standard.parsing.encoding import codec_of, declared_codec, is_marked

_XSI = "http://www.w3.org/2001/XMLSchema-instance "
_MAX_ATTACHMENTS_PER_SIGNAL = 10
# A tree costs memory per element. Real messages have about 40 bytes for each.
_MIN_BYTES_PER_ELEMENT = 24
_MAX_NAMES = 20_000  # the standard has about a hundred
_MAX_TAG_BYTES = 1024 * 1024

_MULTIPART = re.compile(rb"--[^\n]*\n(?i:content-)")
_IN_JSON = re.compile(
    rb'''(?:[{[][^<]*)?"(?:\\ufeff|\\[rn]|\s)*(?:<|\\u003[cC])|<\?xml version=\\"'''
)
_ENCODED = re.compile(rb"(?:\w+=)?(?:%3[cC]|<)|&lt;|PD94|77u/|PEJlcmljaH")
_ERRORS = expat.errors
FINDING_BY_REASON = {
    _ERRORS.XML_ERROR_INVALID_TOKEN: "xml-invalid-token",
    _ERRORS.XML_ERROR_UNDEFINED_ENTITY: "xml-undefined-entity",
    _ERRORS.XML_ERROR_BAD_CHAR_REF: "xml-control-code",
    _ERRORS.XML_ERROR_UNBOUND_PREFIX: "xml-unbound-prefix",
    _ERRORS.XML_ERROR_MISPLACED_XML_PI: "xml-misplaced-declaration",
}


@dataclass(slots=True)
class Node:
    """An element as it was sent."""

    name: str
    line: int
    text: str = ""
    children: list["Node"] | tuple[()] = ()
    stray_attribute: str | None = None
    attachment: Attachment | None = None
    made_up: bool = False  # a plural that the sender left out


@dataclass
class Scan:
    root: Node | None
    namespaces: dict[str, int]  # each with the line where it first stands
    problem: Finding | None  # if set, root holds only the parts that were read to their end
    is_unfinished: bool = False  # all of it was well-formed, but more has to follow
    is_json: bool = False


def scan(chunks: Iterator[bytes], profile: Profile, sink: Sink | None) -> Scan:
    scanner = _Scanner(profile, sink)
    try:
        scanner.read(chunks)
    except Unreadable as stop:
        root = scanner.root
        if stop.finding.code == "LIMIT":
            root = None
        elif root is not None and len(scanner.open) > 1:
            root.children = root.children[:-1]
        return Scan(root, scanner.namespaces, stop.finding, scanner.is_unfinished, scanner.is_json)
    finally:
        del scanner.parser  # it refers back to the scanner, and would keep the tree alive
    return Scan(scanner.root, scanner.namespaces, None, is_json=scanner.is_json)


class _Scanner:
    def __init__(self, profile: Profile, sink: Sink | None) -> None:
        self.profile, self.sink = profile, sink
        self.root: Node | None = None
        self.open: list[Node] = []
        self.namespaces: dict[str, int] = {}
        self.names: dict[str, tuple[str, str]] = {}
        self.texts: list[list[str]] = []
        self.shared = lru_cache(maxsize=1024)(str)  # a value that recurs is then in memory once
        self.blank_lines = self.fed = self.elements = self.attachments = 0
        self.max_elements = profile.max_xml_bytes // _MIN_BYTES_PER_ELEMENT
        self.start_of_file = b""
        self.unfinished = b""  # how the markup starts that expat has not seen the end of
        self.data: Attachment | None = None
        self.data_start = self.lifted = 0
        self.encoding, self.is_unfinished, self.is_json = "UTF-8", False, False
        self.parser = self.new_parser(None)

    def new_parser(self, encoding: str | None) -> expat.XMLParserType:
        parser = expat.ParserCreate(encoding, " ", intern=None)
        parser.ordered_attributes = True  # a list, which takes less memory than a dict
        if hasattr(parser, "SetReparseDeferralEnabled"):
            # From 2.6 expat may put off parsing a chunk, and the limits need its true position.
            parser.SetReparseDeferralEnabled(False)
        parser.buffer_size = 65_536
        parser.buffer_text = True
        parser.StartElementHandler = self.start
        parser.EndElementHandler = self.end
        parser.CharacterDataHandler = self.text
        parser.StartDoctypeDeclHandler = self.doctype
        parser.XmlDeclHandler = None if encoding else self.declaration
        return parser

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.blank_lines

    def read(self, chunks: Iterator[bytes]) -> None:
        head, skipped = next(chunks, b""), 0
        if from_json.is_json(head):
            self.is_json, chunks = True, from_json.as_xml(chain([head], chunks))
            head = next(chunks)
        if declared_codec(head) == "utf-8":  # expat knows it by only one of its names
            self.parser = self.new_parser("UTF-8")
        chunks = self.recoded(head, chunks) if is_marked(head) else chain([head], chunks)
        for chunk in chunks:
            if not self.fed:
                blank = chunk[: len(chunk) - len(chunk.lstrip(b" \t\r\n"))]
                self.blank_lines += blank.count(b"\n")
                skipped += len(blank)
                chunk = chunk[len(blank) :]
                self.start_of_file = chunk[:1000]
            self.fed += len(chunk)
            self.parse(chunk)
            self.check_xml_size(skipped)
            self.check_unfinished(chunk)
        self.is_unfinished = self.start_of_file[:1] in (b"", b"<")
        if not self.fed:
            raise Unreadable("XML", None, "empty")
        self.parse(b"", is_last=True)

    def recoded(self, head: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Lets a byte-order mark outrank the declaration, as an editor changes only the mark."""
        if head.startswith(codecs.BOM_UTF32_LE):  # which starts like the mark of UTF-16
            raise Unreadable("XML", 1, "unknown-encoding", encoding="UTF-32")
        self.parser = self.new_parser("UTF-8")
        errors = "surrogatepass" if codec_of(head) == "utf-16" else "surrogateescape"
        decoder = codecs.getincrementaldecoder(codec_of(head))(errors)  # expat finds what is wrong
        return (decoder.decode(chunk).encode("utf-8", errors) for chunk in chain([head], chunks))

    def parse(self, chunk: bytes, is_last: bool = False) -> None:
        try:
            self.parser.Parse(chunk, is_last)
        except expat.ExpatError as problem:
            at = self.parser.ErrorByteIndex - (self.fed - len(chunk))
            raise self.explain(problem, chunk[at : at + 4] if at >= 0 else b"") from None
        except (LookupError, ValueError):  # Python has no such encoding of one byte a letter
            if self.root is not None:
                raise
            raise Unreadable("XML", 1, "unknown-encoding", encoding=self.encoding) from None

    def declaration(self, _version: str, encoding: str | None, _standalone: int) -> None:
        self.encoding = shortened(encoding or self.encoding)

    def check_xml_size(self, skipped: int) -> None:
        most = self.profile.max_xml_bytes
        besides_attachments = skipped + self.fed - self.lifted - self.lifted_from_data(self.fed)
        if besides_attachments > most:
            raise Unreadable("LIMIT", self.line, "xml-limit", most=most)

    def check_unfinished(self, chunk: bytes) -> None:
        """Refuses a tag or comment that goes on too long, as expat holds it whole in memory."""
        start = max(self.parser.CurrentByteIndex, 0) - (self.fed - len(chunk))
        if start >= 0:
            self.unfinished = chunk[start : start + 2]
        elif len(self.unfinished) < 2:
            self.unfinished += chunk[:1]
        most = self.profile.max_xml_bytes if self.unfinished in (b"<!", b"<?") else _MAX_TAG_BYTES
        if len(chunk) - start > most:
            raise Unreadable("LIMIT", self.line, "tag-limit", most=most)

    def lifted_from_data(self, position: int) -> int:
        """Counts the open Data's bytes that are attachment: its base64, and as much layout."""
        if self.data is None:
            return 0
        return min(position - self.data_start, 2 * self.data.characters)

    def start(self, tag: str, attributes: list[str]) -> None:
        name, folded = self.names.get(tag) or self.learn(tag)
        node = Node(name, self.line)
        if attributes:
            strays = (key for key in islice(attributes, 0, None, 2) if not key.startswith(_XSI))
            node.stray_attribute = next((key.rpartition(" ")[2] for key in strays), None)
        if not self.open:
            self.root = node
        elif isinstance(siblings := self.open[-1].children, list):
            siblings.append(node)
        else:
            self.open[-1].children = [node]
        self.open.append(node)
        self.texts.append([])
        self.elements += 1
        self.check_tree_size()
        if folded == "data" and self.data is None:
            self.attachments += 1
            # More than this is refused anyway, so it need not fill the disk.
            wanted = self.attachments <= _MAX_ATTACHMENTS_PER_SIGNAL * self.profile.max_signals
            self.data = node.attachment = Attachment(self.sink if wanted else None)
            self.data_start = self.parser.CurrentByteIndex

    def learn(self, tag: str) -> tuple[str, str]:
        if len(self.names) == _MAX_NAMES:
            raise Unreadable("LIMIT", self.line, "name-limit", most=_MAX_NAMES)
        namespace, _, local = tag.rpartition(" ")
        self.namespaces.setdefault(namespace, self.line)
        self.names[tag] = local, local.lower()
        return self.names[tag]

    def check_tree_size(self) -> None:
        limits = self.profile
        if len(self.open) > limits.max_depth:
            raise Unreadable("LIMIT", self.line, "depth-limit", most=limits.max_depth)
        if self.elements > self.max_elements:
            raise Unreadable("LIMIT", self.line, "element-limit", most=self.max_elements)

    def text(self, text: str) -> None:
        if self.data is None:
            self.texts[-1].append(text)
            return
        self.data.feed(text)
        if self.data.size > (most := self.profile.max_attachment_bytes):
            raise Unreadable("LIMIT", self.open[-1].line, "attachment-limit", most=most)

    def end(self, _tag: str) -> None:
        node = self.open.pop()
        node.text = self.shared("".join(self.texts.pop()).strip())
        if node.attachment is not None:
            node.text = node.attachment.close()
            self.lifted += self.lifted_from_data(self.parser.CurrentByteIndex)
            self.data = None

    def doctype(self, *_: object) -> None:
        if other := format_of(self.start_of_file):
            raise Unreadable("XML", None, "other-format", format=other)
        raise Unreadable("XML", self.line, "doctype")

    def explain(self, problem: expat.ExpatError, there: bytes) -> Unreadable:
        """Turns expat's error, at the bytes `there`, into the finding that says what to mend."""
        line, column = problem.lineno + self.blank_lines, str(problem.offset + 1)
        reason = expat.ErrorString(problem.code)
        if self.root is None and (other := format_of(self.start_of_file)):
            return Unreadable("XML", None, "other-format", format=other)
        if reason == _ERRORS.XML_ERROR_UNKNOWN_ENCODING:
            return Unreadable("XML", 1, "unknown-encoding", encoding=self.encoding)
        if reason == _ERRORS.XML_ERROR_INCORRECT_ENCODING:
            return Unreadable("XML", 1, "other-encoding", encoding=self.encoding)
        if _MULTIPART.match(self.start_of_file):
            return Unreadable("XML", line, "multipart")
        if _IN_JSON.match(self.start_of_file):
            return Unreadable("XML", line, "xml-in-json")
        if not self.start_of_file.startswith(b"<"):
            if self.start_of_file.startswith((b"{", b"[{")):
                return Unreadable("XML", line, "other-json")
            if _ENCODED.match(self.start_of_file):
                return Unreadable("XML", line, "encoded-xml")
            return Unreadable("XML", line, "not-xml")
        if there[:1] >= b"\x80" and there.decode(self.encoding, "replace")[:1] == "\ufffd":
            byte = f"0x{there[0]:02X}"
            return Unreadable("XML", line, "invalid-byte", byte=byte, encoding=self.encoding)
        if self.open:
            name, opened = shortened(self.open[-1].name), str(self.open[-1].line)
            if reason == _ERRORS.XML_ERROR_TAG_MISMATCH:
                return Unreadable(
                    "XML", line, "xml-mismatched-tag", column=column, name=name, opened=opened
                )
            if reason == _ERRORS.XML_ERROR_NO_ELEMENTS or reason.startswith("unclosed"):
                return Unreadable("XML", line, "xml-cut-off", name=name, opened=opened)
        elif self.root is not None:
            return Unreadable("XML", line, "xml-after-root", column=column, reason=reason)
        elif reason not in FINDING_BY_REASON or reason == _ERRORS.XML_ERROR_INVALID_TOKEN:
            return Unreadable("XML", line, "xml-before-root", column=column, reason=reason)
        if reason in FINDING_BY_REASON:
            return Unreadable("XML", line, FINDING_BY_REASON[reason], column=column, reason=reason)
        return Unreadable("XML", line, "xml-broken", column=column, reason=reason)
