"""Parses YAML or JSON into nodes of text, and lets YAML's syntax swallow nothing that was typed.

No scalar is given a type, so 008, 0900 and Nee stay what they are.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from yaml import MappingNode, ScalarNode

from common.standard.findings import Invalid, Unreadable, shortened
from common.standard.model.formats import format_of
from common.standard.model.profile import Profile
from common.standard.parsing.encoding import codec_of

_NO_BREAK = "[\xa0\u2007\u202f]"
_NO_BREAK_AS_LAYOUT = re.compile(rf"^ *(?:- +)*(?:-|\w+:)?{_NO_BREAK}|{_NO_BREAK}#")
_STANDARD_TAG = re.compile(r"!!(?:str|int|float|bool|timestamp|map|seq)\s")
_ESCAPE = re.compile(r"\\r\\n|\\.|\b[A-Za-z]:\\[^\\\n]")
_ESCAPES_OF_A_PATH = {f"\\{letter}" for letter in "NLP_tr"}
# In these a backslash is no escape: \\server, and bewijs\nota.pdf.
_PATH = re.compile(r'(?<![^\s"])\\\\\w|\w\\n[^\s\\"]*\.(?:pdf|docx?|xlsx?)\b', re.IGNORECASE)
_TABLE = re.compile(r"""["']?\w[^:#\n]*?([;,\t])[^:\n]*\1[^:\n]*\r?\n""")
LINE_BREAK = "\ufdd0"  # stands for Word's vertical tab, which YAML refuses. No text has it
_BYTES_A_VALUE = 20  # of `max_xml_bytes`


def parse(path: Path, profile: Profile) -> MappingNode:
    """Returns the file's top mapping, or raises `Invalid` with the line and the cause."""
    try:
        with path.open("rb") as file:
            text = _decode(file.read(profile.max_xml_bytes + 1), profile)
        if path.suffix.lower() in (".csv", ".tsv") or _TABLE.match(text[:10_000]):
            raise Unreadable("YAML", 1, "yaml-table")
        root = _compose(re.sub("[\v\f]", LINE_BREAK, text), profile)
        if not isinstance(root, MappingNode):
            raise Unreadable("YAML", 1, "yaml-no-mapping")
    except Unreadable as problem:
        raise Invalid(path, [problem.finding]) from None
    return root


def _too_large(line: int | None, profile: Profile) -> Unreadable:
    size = profile.max_xml_bytes
    return Unreadable("LIMIT", line, "yaml-limit", size=size, most=size // _BYTES_A_VALUE)


def _decode(raw: bytes, profile: Profile) -> str:
    if what := format_of(raw):
        raise Unreadable("YAML", None, "yaml-other-format", format=what)
    if len(raw) > profile.max_xml_bytes:
        raise _too_large(None, profile)
    try:
        return raw.decode(codec_of(raw))
    except UnicodeDecodeError as problem:
        raise Unreadable("YAML", raw[: problem.start].count(b"\n") + 1, "yaml-not-utf8") from None


def _compose(text: str, profile: Profile) -> object:
    try:
        return _Loader(text, profile).get_single_node()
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

    def __init__(self, text: str, profile: Profile) -> None:
        self._profile, self._values, self._bytes = profile, 0, 0
        self._sizes: dict[int, tuple[int, int]] = {}  # of what has an anchor
        self._is_json = text.lstrip().startswith("{")
        # JSON may have tabs between its values; YAML may not.
        self._text = text.replace("\t", " ") if self._is_json else text
        self._rows = re.split("\r\n|[\r\n\x85\u2028\u2029]", self._text)
        self._aliases = set(re.findall(r"[:,\[-]\s*\*([\w-]+)", text))
        super().__init__(self._text)

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Counts values as they come, and an alias for all that it repeats."""
        profile, event, before = self._profile, self.peek_event(), (self._values, self._bytes)  # type: ignore[no-untyped-call]
        if isinstance(index, int) and index >= profile.max_signals:
            raise Unreadable("LIMIT", self.line + 1, "yaml-list-limit", most=profile.max_signals)
        node = super().compose_node(parent, index)
        own = 1, len(node.value) if isinstance(node, ScalarNode) else 0
        is_alias = isinstance(event, yaml.AliasEvent)
        # One that is not measured yet holds itself, and so has no end.
        values, size = self._sizes.get(id(node), (sys.maxsize, 0)) if is_alias else own
        self._values, self._bytes = self._values + values, self._bytes + size
        if event.anchor and not is_alias:
            self._sizes[id(node)] = self._values - before[0], self._bytes - before[1]
        if max(self._values * _BYTES_A_VALUE, self._bytes) > profile.max_xml_bytes:
            raise _too_large(self.line + 1, profile)
        return node

    def fetch_block_entry(self) -> None:
        """Reads the dash of "Achternaam: -" as text, as no list can start there."""
        if self.allow_simple_key or self.flow_level:
            super().fetch_block_entry()
        else:
            self.fetch_plain()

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
            quoted = self._text[token.start_mark.index : self.index]
            for escape in (*_PATH.findall(quoted), *_ESCAPE.findall(quoted)):
                if (len(escape) > 2 and escape != r"\r\n") or escape in _ESCAPES_OF_A_PATH:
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
