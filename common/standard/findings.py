"""What is wrong with a message, and where: an id with parameters, which `wording` explains."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from common.standard import wording
from common.standard.checks import bsn

# Per severity. They keep a report small enough for a queue, whatever the file holds.
MAX_FINDINGS = 10_000
_MAX_PARAMETER_CHARACTERS = 2_000_000

VERBATIM = "verbatim"  # the id of a finding that has only an English text


class Place(NamedTuple):
    path: str = "/"
    line: int | None = None
    sent: str | None = None  # the path in the file, if that has another form than ours
    is_in_json: bool = False

    @property
    def pointer(self) -> str:
        """The path as a JSON Pointer, which counts from 0."""
        return re.sub(r"\[(\d+)]", lambda nth: f"/{int(nth[1]) - 1}", self.path).rstrip("/")


@dataclass(frozen=True)
class Finding:
    """`code` is the kind of fault, as the docs list it. `id` picks the text in the catalogues."""

    severity: Literal["error", "warning"]
    code: str
    place: Place
    id: str
    parameters: Mapping[str, str | int] = field(hash=False)

    @property
    def message(self) -> str:
        """The English text."""
        return self.in_words("en")

    def in_words(self, language: str) -> str:
        return wording.in_words(self.id, self.parameters, language)

    def redacted(self) -> Self:
        """Returns this finding without its parameters, which may quote a signal."""
        return replace(self, id="erased", parameters={})

    def as_json(self) -> dict[str, Any]:
        pointer = {"pointer": self.place.pointer} if self.place.is_in_json else {}
        return {
            "severity": self.severity,
            "code": self.code,
            "path": self.place.sent or self.place.path,
            "line": self.place.line,
            "message": self.message,
            "id": self.id,
            "parameters": dict(self.parameters),
            **pointer,
        } | ({"our_path": self.place.path} if self.place.sent else {})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Reads back `as_json`. One whose id is absent or unknown keeps its English text."""
        ours = stored.get("our_path")
        place = Place(stored["path"], stored["line"], is_in_json="pointer" in stored)
        about = (
            stored["severity"],
            stored["code"],
            Place(ours, place.line, place.path) if ours else place,
        )
        if stored.get("id") in wording.catalogue("en"):
            return cls(*about, stored["id"], stored["parameters"])
        return cls(*about, VERBATIM, {"text": stored["message"]})


def error(code: str, place: Place, id: str, /, **parameters: str | int) -> Finding:
    return Finding("error", code, place, id, parameters)


def warning(code: str, place: Place, id: str, /, **parameters: str | int) -> Finding:
    return Finding("warning", code, place, id, parameters)


class Unreadable(Exception):
    """Reading cannot go on past this line."""

    def __init__(self, code: str, line: int | None, id: str, /, **parameters: str | int) -> None:
        super().__init__(code)  # the parameters may quote the file, so they stay out of traces
        self.finding = error(code, Place("/", line), id, **parameters)


class Invalid(Exception):
    """A file that a command needs has errors."""

    def __init__(self, file: object, findings: list[Finding]) -> None:
        super().__init__()
        self.file, self.findings = file, findings


class Findings:
    """Collects one message's findings. Past the most of a severity, a last one says so."""

    def __init__(self) -> None:
        self._found: list[Finding] = []
        self._counts: Counter[str] = Counter()
        self._characters: Counter[str] = Counter()

    def add(self, finding: Finding) -> None:
        severity, was_full = finding.severity, self.is_full(finding.severity)
        self._counts[severity] += 1
        if was_full:
            return
        self._characters[severity] += sum(len(str(each)) for each in finding.parameters.values())
        if self.is_full(severity):
            most = self._counts[severity] - 1
            if severity == "error":
                finding = error(finding.code, finding.place, "too-many-errors", most=most)
            else:
                finding = warning(finding.code, finding.place, "too-many-warnings", most=most)
        self._found.append(finding)

    def extend(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self.add(finding)

    def is_full(self, severity: str) -> bool:
        return (
            self._counts[severity] > MAX_FINDINGS
            or self._characters[severity] > _MAX_PARAMETER_CHARACTERS
        )

    @property
    def errors(self) -> int:
        return self._counts["error"]

    def in_file_order(self) -> list[Finding]:
        return sorted(self._found, key=lambda finding: finding.place.line or 0)


def shortened(text: str) -> str:
    """Cuts a sender's text down to what a finding may quote."""
    text = bsn.taken_out(text[:200])
    return text if len(text) <= 60 else text[:57] + "..."
