"""Parses YAML or JSON into nodes of text, and lets YAML's syntax swallow nothing that was typed.

No scalar is given a type, so 008, 0900 and Nee stay what they are.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from yaml import MappingNode, ScalarNode

from common.standard.findings import Invalid, Unreadable, shortened
from common.standard.model.formats import format_of
from common.standard.parsing.encoding import codec_of

_NO_BREAK = "[\xa0\u2007\u202f]"
_NO_BREAK_AS_LAYOUT = re.compile(rf"^ *(?:- +)*(?:-|\w+:)?{_NO_BREAK}|{_NO_BREAK}#")
_STANDARD_TAG = re.compile(r"!!(?:str|int|float|bool|timestamp|map|seq)\s")
_ESCAPE = re.compile(r"\\.|\b[A-Za-z]:\\[^\\\n]")
_ESCAPES_OF_A_PATH = {f"\\{letter}" for letter in "NLP_t"}


def parse(path: Path) -> MappingNode:
    """Returns the file's top mapping, or raises `Invalid` with the line and the cause."""
    try:
        root = _compose(_decode(path.read_bytes()))
        if not isinstance(root, MappingNode):
            raise Unreadable("YAML", 1, "yaml-no-mapping")
    except Unreadable as problem:
        raise Invalid(path, [problem.finding]) from None
    return root


def _decode(raw: bytes) -> str:
    if what := format_of(raw):
        raise Unreadable("YAML", None, "yaml-other-format", format=what)
    try:
        return raw.decode(codec_of(raw))
    except UnicodeDecodeError as problem:
        raise Unreadable("YAML", raw[: problem.start].count(b"\n") + 1, "yaml-not-utf8") from None


def _compose(text: str) -> object:
    try:
        return yaml.compose(text, _Loader)
    except yaml.reader.ReaderError as problem:
        line = text[: problem.position].count("\n") + 1
        raise Unreadable("YAML", line, "yaml-control-code") from None
    except yaml.MarkedYAMLError as problem:
        if "end of stream" in str(problem.problem) and problem.context_mark:
            raise Unreadable("YAML", problem.context_mark.line + 1, "yaml-unclosed") from None
        line = problem.problem_mark.line + 1 if problem.problem_mark else 1
        raise Unreadable("YAML", line, "yaml-broken", reason=str(problem.problem)) from None
    except RecursionError:
        raise Unreadable("YAML", 1, "yaml-too-deep") from None


class _Loader(yaml.BaseLoader):
    """Keeps as text what would be a tag or an unused anchor, and refuses other hidden traps."""

    def __init__(self, text: str) -> None:
        self._is_json = text.lstrip().startswith("{")
        # JSON may have tabs between its values; YAML may not.
        self._text = text.replace("\t", " ") if self._is_json else text
        self._rows = re.split("\r\n|[\r\n\x85\u2028\u2029]", self._text)
        self._aliases = set(re.findall(r"[:,\[-]\s*\*([\w-]+)", text))
        super().__init__(self._text)

    def fetch_tag(self) -> None:
        if _STANDARD_TAG.match(self._text, self.index):
            super().fetch_tag()
        else:
            self.fetch_plain()

    def fetch_anchor(self) -> None:
        name, *rest = self._rows[self.line][self.column + 1 :].split() or [""]
        if name in self._aliases or not rest or rest[0][0] in "[{":
            super().fetch_anchor()
        else:
            self.fetch_plain()

    def compose_scalar_node(self, anchor: Any) -> ScalarNode:
        node = super().compose_scalar_node(anchor)
        if anchor and anchor not in self._aliases and not node.value:
            node.value = f"&{anchor}"
        return node

    def scan_plain(self) -> Any:
        for number, row in self._rows_of(token := super().scan_plain()):
            if _NO_BREAK_AS_LAYOUT.search(row):
                raise Unreadable("YAML", number, "yaml-no-break-space")
        return token

    def scan_flow_scalar(self, style: str) -> Any:
        token = super().scan_flow_scalar(style)
        (line, _), *following = self._rows_of(token)
        # The apostrophe of 's-Hertogenbosch runs on to the next one in the file.
        if any(row[: self.indent + 1].strip() for _, row in following):
            raise Unreadable("YAML", line, "yaml-unclosed")
        if style == '"' and not self._is_json:
            for escape in _ESCAPE.findall(self._text, token.start_mark.index, self.index):
                if len(escape) > 2 or escape in _ESCAPES_OF_A_PATH:
                    raise Unreadable("YAML", line, "yaml-backslash", text=escape)
        return token

    def scan_block_scalar(self, style: str) -> Any:
        token = super().scan_block_scalar(style)
        header = self._rows[token.start_mark.line][token.start_mark.column :]
        if not token.value.strip() and header.strip("|>+- "):  # as in: >5
            line = token.start_mark.line + 1
            raise Unreadable("YAML", line, "yaml-block-header", text=shortened(header))
        return token

    def _rows_of(self, token: Any) -> Iterator[tuple[int, str]]:
        """Yields the lines that a token stands on, with their numbers, cut to a sane length."""
        for index in range(token.start_mark.line, token.end_mark.line + 1):
            yield index + 1, self._rows[index][:1000]
