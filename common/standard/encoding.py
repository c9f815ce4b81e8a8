"""Turns a file in any declared encoding into UTF-8, chunk by chunk."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from common.standard.findings import Unreadable, quote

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
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"PK\x03\x04": "a ZIP archive or an Office document",
    b"\x1f\x8b": "compressed with gzip",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"{\\rtf": "rich text",
}
_DECLARATION = re.compile(r"""\s*<\?xml[^>]{0,200}?\sencoding\s*=\s*["']([ -~]{0,60}?)["']""")
_EBCDIC = "<?xml".encode("cp037")
# Python has these as codecs, but they are escapes that could hide markup, not character sets.
_NOT_CHARSETS = {"unicode-escape", "raw-unicode-escape", "idna", "punycode", "utf-7", "charmap"}


def as_utf8(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The first chunk must reach past the declaration."""
    name, head = _detect(next(chunks, b""))
    decoder = codecs.getincrementaldecoder(name)()
    line = 1
    for chunk in chain([head], chunks, [None]):
        try:
            text = decoder.decode(chunk or b"", final=chunk is None)
        except UnicodeDecodeError as problem:
            readable = problem.object[: problem.start].decode(name, "replace")
            yield readable.encode()
            raise Unreadable(
                "XML",
                f"Byte 0x{problem.object[problem.start]:02X} is not valid in {name}, the encoding "
                "that the file claims. Save it as UTF-8, or declare its real encoding, "
                'as in <?xml version="1.0" encoding="windows-1252"?>.',
                line + readable.count("\n"),
            ) from None
        line += text.count("\n")
        yield text.encode()


def _detect(head: bytes) -> tuple[str, bytes]:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name, head.removeprefix(mark)
    for pattern, name in _UNMARKED:
        if pattern.match(head):
            return name, head
    for start, what in _OTHER_FORMATS.items():
        if head.startswith(start):
            raise Unreadable("XML", f"This file is {what}, not XML. Send the XML itself.")
    declared = _DECLARATION.match(head.decode("cp037" if head.startswith(_EBCDIC) else "latin-1"))
    if declared is None:
        return "UTF-8", head
    name = declared[1]
    try:
        if codecs.lookup(name).name in _NOT_CHARSETS:
            raise LookupError
        fits = head[: declared.end()].decode(name, "replace") == declared[0]
    except (LookupError, UnicodeError):
        advice = f"The encoding {quote(name)} is unknown. Save the file as UTF-8 and declare that."
        raise Unreadable("XML", advice, 1) from None
    if not fits:
        raise Unreadable(
            "XML",
            f"The file declares the encoding {quote(name)} but is not saved in it. Declare "
            'encoding="UTF-8" and save it so. (In .NET, write to a stream, not a StringWriter.)',
            1,
        )
    return name, head
