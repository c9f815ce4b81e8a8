"""Turns bytes into text. A file is taken at its word: its byte-order mark, or its declaration."""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from itertools import chain

_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,200}?\sencoding\s*=\s*["']([\w.:-]{1,60})["']""")


def is_marked(head: bytes) -> bool:
    return head.startswith((codecs.BOM_UTF8, *_UTF16_MARKS))


def codec_of(head: bytes) -> str:
    """Returns the codec that reads a file which starts like this, without its mark."""
    return "utf-16" if head.startswith(_UTF16_MARKS) else "utf-8-sig"


def declared_codec(head: bytes) -> str | None:
    """Returns Python's name for the encoding that XML declares, if it knows that."""
    declared = _DECLARATION.match(head)
    try:
        return codecs.lookup(declared[1].decode()).name if declared else None
    except LookupError:
        return None


def as_text(chunks: Iterator[bytes]) -> Iterator[str]:
    """Decodes a file to search or to quote it. It never fails, as the file may be broken."""
    first = next(chunks, b"")
    codec = codec_of(first)
    errors = "replace" if codec == "utf-16" else "surrogateescape"
    texts = codecs.iterdecode(chain([first], chunks), codec, errors)
    letters = _letters(declared_codec(first) or "utf-8")
    return (text.translate(letters) for text in texts)


@cache
def _letters(codec: str) -> dict[int, str]:
    """Says what a byte that is no UTF-8 stands for: its letter there, or else in Windows-1252."""
    upper = bytes(range(128, 256))
    is_single_byte = codec.startswith(("iso8859", "cp", "mac", "koi"))
    letters = upper.decode(codec if is_single_byte else "cp1252", "replace")
    return {0: ""} | dict(enumerate(letters, 0xDC80))
