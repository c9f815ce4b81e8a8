"""The report of a submission. It is ours and not the standard's: FS802 cannot refuse a Nieuw."""

import re
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from common.domain.dossier import Dossier, Version
from common.domain.restriction import WHY_IT_WAITS
from common.domain.states import SignalState, SubmissionState
from common.standard.findings import Finding, Place, error
from common.standard.message import Signal
from common.standard.parsing.structure import signal_path

Json = dict[str, Any]
# Where a signal's FraudeID and its envelope stood in the file: by name each line, and by /name the
# path, if the file had another form than ours.
Lines = Mapping[str, int | str | None]
_ONLY_IF_SET = ("missed", "reason", "erased")
_WITH_KNOWN_LINE = re.compile(r"/Bericht/(?:Header|Fraudesignaal\[(\d+)\])/\w+/(\w+)")


@dataclass
class SignalReport:
    kenmerk: str
    type: str
    state: SignalState
    number: int | None = None
    registered_at: str | None = None
    receivers: list[str] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    reason: str | None = None  # why it was declined or given up
    erased: bool = False

    @classmethod
    def of(
        cls,
        signal: Signal,
        state: SignalState,
        dossier: Dossier | None = None,
        receivers: Iterable[str] = (),
        findings: Iterable[Finding] = (),
    ) -> Self:
        number, at = (dossier.number, dossier.registered_at) if dossier else (None, None)
        return cls(
            signal.kenmerk, signal.type, state, number, at, sorted(receivers), [], [*findings]
        )

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        findings = [Finding.from_json(each) for each in stored["findings"]]
        read: Json = {"state": SignalState(stored["state"]), "findings": findings}
        known = {each.name for each in fields(cls)}  # a later release at NZa may say more
        return cls(**{name: value for name, value in stored.items() if name in known} | read)

    def as_json(self) -> Json:
        whole = vars(self) | {"findings": [each.as_json() for each in self.findings]}
        return {name: v for name, v in whole.items() if v or name not in _ONLY_IF_SET}

    @property
    def why_it_waits(self) -> str | None:
        """The code of the finding that says why it is held, unless that is for NZa to assign it."""
        return next((each.code for each in self.findings if each.code in WHY_IT_WAITS), None)

    def follow(self, version: Version, reason: str | None = None) -> None:
        """Takes over what the register now says of the version that this signal became."""
        if not version.waits:
            self.findings = [each for each in self.findings if each.code not in WHY_IT_WAITS]
        self.receivers, self.missed = sorted(version.receivers), sorted(version.missed)
        self.state, self.reason = version.state, reason or (self.reason if self.missed else None)

    def give_up(self, missed: Iterable[str], reason: str) -> None:
        """Records that a signal which is no version, or none yet, reaches nobody."""
        self.state, self.reason = SignalState.UNDELIVERED, reason
        self.receivers, self.missed = [], sorted(missed)

    def miss(self, codes: Iterable[str]) -> None:
        """Records that a signal which is being erased will not reach these receivers."""
        self.missed = sorted({*self.missed, *codes})
        self.receivers = [code for code in self.receivers if code not in self.missed]
        self.state = SignalState.UNDELIVERED if self.missed else self.state

    def send_again(self) -> None:
        """Undoes `give_up`."""
        self.state, self.reason = SignalState.ROUTED, None
        self.receivers, self.missed = self.missed, []


class Ruling(NamedTuple):
    """What the register made of a submission."""

    signals: list[SignalReport]
    superseded: list[Version]  # held versions whose wait it ended, so their reports change too


@dataclass
class Report:
    id: str
    state: SubmissionState = SubmissionState.RECEIVED
    findings: list[Finding] = field(default_factory=list)
    signals: list[SignalReport] = field(default_factory=list)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            stored["id"],
            SubmissionState(stored["state"]),
            [Finding.from_json(each) for each in stored["findings"]],
            [SignalReport.from_json(each) for each in stored["signals"]],
        )

    @classmethod
    def lost(cls, submission_id: str) -> Self:
        """Returns the report of what a restore has lost. The same bytes are then judged anew."""
        return cls(submission_id, SubmissionState.REJECTED, [error("LOST", Place(), "lost")])

    @property
    def is_lost(self) -> bool:
        return any(each.code == "LOST" for each in self.findings)

    @property
    def is_decided(self) -> bool:
        return self.state is not SubmissionState.RECEIVED

    @property
    def is_refused(self) -> bool:
        """Nothing of it is in the register, so its sender can have the same bytes judged anew."""
        return self.state is SubmissionState.REJECTED

    @property
    def setbacks(self) -> dict[int, SignalReport]:
        """The signals that were declined or given up, by position."""
        lost = (SignalState.DECLINED, SignalState.UNDELIVERED)
        return {i: s for i, s in enumerate(self.signals) if s.state in lost and not s.erased}

    @property
    def states(self) -> list[str]:
        """What a person is told first. That it was accepted must not hide a setback."""
        setbacks: list[str] = sorted({each.state for each in self.setbacks.values()})
        return setbacks + (
            [self.state] if not setbacks or self.state is SubmissionState.PARTIAL else []
        )

    @property
    def all_findings(self) -> list[Finding]:
        return self.findings + [one for each in self.signals for one in each.findings]

    @property
    def numbers(self) -> list[int]:
        return [each.number for each in self.signals if each.number]

    def as_json(self, duplicate: bool = False) -> Json:
        return {
            "id": self.id,
            "state": self.state,
            "duplicate": duplicate,
            "findings": [each.as_json() for each in self.findings],
            "signals": [each.as_json() for each in self.signals],
        }

    def decide(self, signals: list[SignalReport], lines: list[Lines]) -> None:
        self.signals = signals
        for position, each in enumerate(signals):
            found, each.findings = each.findings, []
            self.add_findings(position, found, lines[position])
        self.settle()

    def settle(self) -> None:
        """Gives the submission the state that follows from those of its signals."""
        refused = [each.state is SignalState.REJECTED for each in self.signals]
        self.state = SubmissionState.PARTIAL if any(refused) else SubmissionState.ACCEPTED
        if all(refused):
            self.state = SubmissionState.REJECTED

    def take_over(self, theirs: "Report", lines: list[Lines]) -> None:
        """Makes this report at ZN say what NZa's says, with the lines of the file as it was sent.

        ZN's own warnings stay, and so does what ZN has erased.
        """
        erased = {position for position, each in enumerate(self.signals) if each.erased}
        own = [f for f in self.findings if f.severity == "warning" and f.code != "NO_RECEIPT"]
        self.state = theirs.state
        self.findings = own + [_relocated(each, lines) for each in theirs.findings]
        self.signals = [
            replace(signal, findings=[_relocated(each, lines) for each in signal.findings])
            for signal in theirs.signals
        ]
        if erased:
            self.redact({*range(len(self.signals))} - erased)

    def add_findings(self, position: int, findings: Iterable[Finding], lines: Lines) -> None:
        """Adds the register's findings about a signal, once each, with their paths and lines."""
        known, path = self.signals[position].findings, f"{signal_path(position + 1)}/FraudeID"
        for finding in findings:
            name = finding.place.path
            placed = replace(finding, place=_place(f"{path}/{name}", lines, name))
            if placed not in known:
                known.append(placed)

    def scrub(self, positions: Set[int], scrubbed: Callable[[str], str]) -> None:
        """Takes names out of its findings, and out of what it says of these signals."""

        def without(finding: Finding) -> Finding:
            quoted = " ".join(map(str, finding.parameters.values()))
            return finding if scrubbed(quoted) == quoted else finding.redacted()

        self.findings = [*map(without, self.findings)]
        for signal in (each for nth, each in enumerate(self.signals) if nth in positions):
            signal.findings = [*map(without, signal.findings)]
            signal.reason = signal.reason and scrubbed(signal.reason)

    def redact(self, staying: Set[int]) -> None:
        """Takes out all that a sender wrote about the signals at the other positions."""
        gone = [position for position in range(len(self.signals)) if position not in staying]
        for position in gone:
            self.signals[position] = replace(
                self.signals[position], kenmerk="", reason=None, erased=True
            )
        if not staying:  # a path can hold a name that the sender made up
            self.findings = [
                replace(each.redacted(), place=Place("/", each.place.line))
                for each in self.findings
            ]
        paths = tuple(signal_path(position + 1) for position in gone)
        self.findings = [
            f.redacted() if f.place.path.startswith(paths) else f for f in self.findings
        ]


def _relocated(finding: Finding, lines: list[Lines]) -> Finding:
    """Gives a finding the line that its element had in the sender's file, if that is known."""
    path = finding.place.path
    if (found := _WITH_KNOWN_LINE.fullmatch(path)) and (nth := int(found[1] or 1)) <= len(lines):
        return replace(finding, place=_place(path, lines[nth - 1], found[2]))
    return replace(finding, place=Place(path))


def lines_of(places: Mapping[str, Place]) -> Lines:
    sent = {f"/{name}": each.sent for name, each in places.items() if each.sent}
    return {**{name: each.line for name, each in places.items()}, **sent}


def _place(path: str, lines: Lines, name: str) -> Place:
    line, sent = lines.get(name), lines.get(f"/{name}")
    return Place(path, line if isinstance(line, int) else None, str(sent) if sent else None)
