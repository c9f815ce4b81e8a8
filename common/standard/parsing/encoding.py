"""Turns bytes into text. Only a byte-order mark is looked at: expat reads a declaration itself."""

import codecs
from collections.abc import Iterator
from itertools import chain

_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
# A byte that is no UTF-8 stands for its letter in Windows-1252, and a NUL for nothing.
_AS_WESTERN = {0: ""} | {
    0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)
}


def is_marked(head: bytes) -> bool:
    return head.startswith((codecs.BOM_UTF8, *_UTF16_MARKS))


def codec_of(head: bytes) -> str:
    """Returns the codec that reads a file which starts like this, without its mark."""
    return "utf-16" if head.startswith(_UTF16_MARKS) else "utf-8-sig"


def as_text(chunks: Iterator[bytes]) -> Iterator[str]:
    """Decodes a file to search or to quote it. It never fails, as the file may be broken."""
    first = next(chunks, b"")
    codec = codec_of(first)
    errors = "replace" if codec == "utf-16" else "surrogateescape"
    texts = codecs.iterdecode(chain([first], chunks), codec, errors)
    return (text.translate(_AS_WESTERN) for text in texts)
