"""What is wrong with a message, where, and what to do about it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

# Per severity. It keeps a report small enough for a queue, whatever the file holds.
MAX_FINDINGS = 10_000


class Place(NamedTuple):
    path: str = "/"
    line: int | None = None


@dataclass(frozen=True)
class Finding:
    severity: Literal["error", "warning"]
    code: str
    place: Place
    message: str

    def as_json(self) -> dict[str, Any]:
        return {
            "severity": self.severity,
            "code": self.code,
            "path": self.place.path,
            "line": self.place.line,
            "message": self.message,
        }


def error(code: str, place: Place, message: str) -> Finding:
    return Finding("error", code, place, message)


def warning(code: str, place: Place, message: str) -> Finding:
    return Finding("warning", code, place, message)


class Unreadable(Exception):
    """Reading cannot go on past this point."""

    def __init__(self, code: str, message: str, line: int | None = None) -> None:
        super().__init__(code)  # the message may quote the file, so it stays out of traces
        self.finding = error(code, Place("/", line), message)


class Invalid(Exception):
    """A file that a command needs has errors."""

    def __init__(self, file: object, findings: list[Finding]) -> None:
        super().__init__()
        self.file, self.findings = file, findings


class Findings:
    """Collects one message's findings, up to MAX_FINDINGS of each severity."""

    def __init__(self) -> None:
        self._found: list[Finding] = []
        self._counts: Counter[str] = Counter()

    def add(self, finding: Finding) -> None:
        self._counts[finding.severity] += 1
        count = self._counts[finding.severity]
        if count <= MAX_FINDINGS:
            self._found.append(finding)
        elif count == MAX_FINDINGS + 1:
            more = (
                f"There are more than {MAX_FINDINGS:,} {finding.severity}s. "
                "Mend those listed, then check the file again."
            )
            self._found.append(Finding(finding.severity, finding.code, finding.place, more))

    def extend(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self.add(finding)

    @property
    def errors(self) -> int:
        return self._counts["error"]

    def in_file_order(self) -> list[Finding]:
        return sorted(self._found, key=lambda finding: finding.place.line or 0)


def quote(value: str) -> str:
    """A sender's text, short and with its invisible characters spelled out."""
    return repr(value if len(value) <= 60 else value[:57] + "...")
