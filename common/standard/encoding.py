"""Turns a file in any declared encoding into UTF-8, chunk by chunk."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from common.standard.findings import Unreadable
from common.standard.formats import format_of

# A byte-order mark outranks the declaration, as editors change the one and not the other.
# UTF-32 comes first because its mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32LE"),
    (codecs.BOM_UTF32_BE, "UTF-32BE"),
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF16_LE, "UTF-16LE"),
    (codecs.BOM_UTF16_BE, "UTF-16BE"),
)
_UNMARKED = (
    (re.compile(rb"[<\s]\0\0\0"), "UTF-32LE"),
    (re.compile(rb"\0\0\0[<\s]"), "UTF-32BE"),
    (re.compile(rb"[<\s]\0"), "UTF-16LE"),
    (re.compile(rb"\0[<\s]"), "UTF-16BE"),
)
_DECLARATION = re.compile(r"""\s*<\?xml[^>]{0,200}?\sencoding\s*=\s*["']([ -~]{0,60}?)["']""")
_EBCDIC = "<?xml".encode("cp037")
# Python has these as codecs, but they are escapes that could hide markup, not character sets.
_NOT_CHARSETS = {"unicode-escape", "raw-unicode-escape", "idna", "punycode", "utf-7", "charmap"}


def as_utf8(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Recodes a file's chunks. The first must reach past the XML declaration."""
    name, head = _detect(next(chunks, b""))
    decoder = codecs.getincrementaldecoder(name)()
    line = 1
    for chunk in chain([head], chunks, [None]):
        try:
            text = decoder.decode(chunk or b"", final=chunk is None)
        except UnicodeDecodeError as problem:
            readable = problem.object[: problem.start].decode(name, "replace")
            yield readable.encode()
            line, byte = line + readable.count("\n"), f"0x{problem.object[problem.start]:02X}"
            raise Unreadable("XML", line, "invalid-byte", byte=byte, encoding=name) from None
        line += text.count("\n")
        yield text.encode()


def _detect(head: bytes) -> tuple[str, bytes]:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name, head.removeprefix(mark)
    for pattern, name in _UNMARKED:
        if pattern.match(head):
            return name, head
    # What opens with an element may be well-formed, and is then refused for its root.
    if (what := format_of(head)) and not re.match(rb"\s*<\w", head):
        raise Unreadable("XML", None, "other-format", format=what)
    declared = _DECLARATION.match(head.decode("cp037" if head.startswith(_EBCDIC) else "latin-1"))
    if declared is None:
        return "UTF-8", head
    name = declared[1]
    try:
        if codecs.lookup(name).name in _NOT_CHARSETS:
            raise LookupError
        fits = head[: declared.end()].decode(name, "replace") == declared[0]
    except (LookupError, UnicodeError):
        raise Unreadable("XML", 1, "unknown-encoding", encoding=name) from None
    if not fits:
        raise Unreadable("XML", 1, "other-encoding", encoding=name)
    return name, head


# A byte that is no UTF-8 stands for its letter in Windows-1252, and a NUL for nothing.
_AS_WESTERN = {0: ""} | {
    0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)
}


def as_text(chunks: Iterator[bytes]) -> Iterator[str]:
    """Decodes a file to search or to quote it. It never fails, as the file may be broken."""
    first = next(chunks, b"")
    is_utf16 = first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    how = ("utf-16", "replace") if is_utf16 else ("utf-8-sig", "surrogateescape")
    return (text.translate(_AS_WESTERN) for text in codecs.iterdecode(chain([first], chunks), *how))
