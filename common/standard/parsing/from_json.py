"""Streams a message in JSON into XML with the same lines, so that one reader checks both.

No JSON library will do, as each holds a string whole, and an attachment is one string.
"""

import codecs
import json
import re
from collections.abc import Iterator
from html import escape
from itertools import chain
from pathlib import Path

from common.standard.findings import Unreadable, shortened
from common.standard.parsing.encoding import codec_of

_OPENING = re.compile(r'\s*\{\s*"Bericht"\s*:\s*\{')
_SPACE = re.compile(r"[ \t\r\n]*")
_NAME = re.compile(r'"([A-Za-z][A-Za-z0-9_]{0,99})"')
_OTHER_NAME = re.compile(r'"([^"\n]*)"')
_LITERAL = re.compile(r"null|-?[0-9]{1,99}(?:\.[0-9]{1,99})?(?:[eE][+-]?[0-9]{1,9})?")
_IN_STRING = re.compile(
    r'(?:[^"\\\x00-\x1f]+|\\["\\/bfnrt]'
    r"|\\u(?i:d[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(?!d[89a-f])[0-9a-f]{4}))*+"
)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_AHEAD, _PORTION = 256, 65_536  # characters; no token but a string is longer than the first
_Opened = list[tuple[str, str, set[str]]]  # each object and array: its name, its end, its keys


def is_json(head: bytes) -> bool:
    return _OPENING.match(head[:4096].decode(codec_of(head), "ignore")) is not None


def is_message_file(path: Path) -> bool:
    """Says whether a file is named as XML, or is a message in JSON and not, say, a report."""
    if path.suffix.lower() != ".json":
        return path.suffix.lower() == ".xml"
    with path.open("rb") as file:
        return is_json(file.read(4096))


def as_xml(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Raises `Unreadable` at a fault, after it has yielded all that stands before that."""
    pieces, size = list[str](), 0
    try:
        for piece in _Json(chunks).elements():
            pieces.append(piece)
            if (size := size + len(piece)) >= _PORTION:
                yield "".join(pieces).encode()
                pieces, size = [], 0
    except Unreadable:
        yield "".join(pieces).encode()
        raise
    yield "".join(pieces).encode()


class _Json:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        first = next(chunks, b"")
        self._chunks = codecs.iterdecode(chain([first], chunks), codec_of(first))
        self._text, self._at = "", 0
        self._line, self._column = 1, 0  # before `_text`

    def elements(self) -> Iterator[str]:
        yield from self._expect("{")
        opened: _Opened = [("", "}", set())]
        while opened:
            name, closing, keys = opened[-1]
            yield from self._space()
            if closing == "}":
                if (name := self._name()) in keys:  # other readers would keep only one of them
                    raise Unreadable("SCHEMA", self._place()[0], "json-repeated-key", name=name)
                keys.add(name)
                yield from self._expect(":")
                yield from self._space()
            if self._take("{") or (closing == "}" and self._take("[")):
                is_object = self._text[self._at - 1] == "{"
                opened.append((name, "}" if is_object else "]", set()))
                yield f"<{name}>" if is_object else " " * len(name)
                yield from self._space()
                if not self._text.startswith(opened[-1][1], self._at):
                    continue
            else:
                yield from self._value(name)
            yield from self._close(opened)
        yield from self._space()
        if self._at < len(self._text):
            raise self._fault()

    def _close(self, opened: _Opened) -> Iterator[str]:
        """Reads on to the next comma."""
        while opened:
            yield from self._space()
            if self._take(","):
                if len(opened) == 1:
                    raise Unreadable("SCHEMA", self._place()[0], "json-beside-root")
                return
            name, closing, _ = opened.pop()
            yield from self._expect(closing)
            yield f"</{name}>" if name and closing == "}" else ""

    def _name(self) -> str:
        if found := self._match(_NAME):
            return found[1]
        if found := _OTHER_NAME.match(self._text, self._at):
            raise Unreadable("SCHEMA", self._place()[0], "json-name", name=shortened(found[1]))
        raise self._fault()

    def _value(self, name: str) -> Iterator[str]:
        if found := self._match(_LITERAL):
            # What stands for nothing still counts towards the limit.
            yield " " * len(name) if found[0] == "null" else f"<{name}>{found[0]}</{name}>"
            return
        if self._text.startswith(("true", "false"), self._at):
            raise Unreadable("SCHEMA", self._place()[0], "json-boolean", name=name)
        yield from self._expect('"')
        yield f"<{name}>"
        while (found := self._match(_IN_STRING)) and (text := found[0]):
            text = json.loads(f'"{text}"') if "\\" in text else text
            if _NOT_IN_XML.search(text):
                raise Unreadable("XML", self._place()[0], "json-control-code", name=name)
            yield escape(text, quote=False).replace("\n", "&#10;").replace("\r", "&#13;")
        if not self._take('"'):
            raise self._fault()
        yield f"</{name}>"

    def _space(self) -> Iterator[str]:
        while (found := self._match(_SPACE)) and found[0]:
            yield found[0]

    def _expect(self, sign: str) -> Iterator[str]:
        yield from self._space()
        if not self._take(sign):
            raise self._fault()

    def _take(self, sign: str) -> bool:
        is_there = self._text.startswith(sign, self._at)
        self._at += is_there
        return is_there

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        while len(self._text) - self._at < _AHEAD and (more := self._more()) is not None:
            self._line, self._column = self._place()
            self._text, self._at = self._text[self._at :] + more, 0
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return found

    def _more(self) -> str | None:
        try:
            return next(self._chunks, None)
        except UnicodeError:
            raise Unreadable("XML", None, "yaml-not-utf8") from None

    def _place(self) -> tuple[int, int]:
        """Returns the line, and how many characters of it have been read."""
        if lines := self._text.count("\n", 0, self._at):
            return self._line + lines, self._at - self._text.rindex("\n", 0, self._at) - 1
        return self._line, self._column + self._at

    def _fault(self) -> Unreadable:
        line, before = self._place()
        if self._at == len(self._text):
            return Unreadable("XML", line, "json-cut-off")
        return Unreadable("XML", line, "json-broken", column=str(before + 1))
