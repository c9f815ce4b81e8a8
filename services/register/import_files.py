"""Reads the files of an import, and sorts their signals by number."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

from common.domain import archive
from common.domain.archive import Filed
from common.scratch import Scratch
from common.settings import Settings
from common.standard import reading
from common.standard.findings import Finding, Place, error
from common.standard.message import NIEUW, OPVOLGING, RECEIPT_TYPES, Signal
from common.standard.model.times import instant, stamp
from workers.runtime.scanning import scanned


@dataclass
class Case:
    """All that the files have about one number."""

    versions: list[Filed] = field(default_factory=list)
    follow_ups: list[Filed] = field(default_factory=list)
    receipts: list[Filed] = field(default_factory=list)


class Batch:
    def __init__(self, settings: Settings, scratch: Scratch) -> None:
        self._settings, self.scratch = settings, scratch
        self._profile = replace(settings.profile, is_at_the_door=False)
        self.cases: dict[int, Case] = defaultdict(Case)
        self.faults: dict[str, list[Finding]] = defaultdict(list)  # by file
        self._unnumbered: list[Filed] = []

    def read(self, name: str, stream: BinaryIO) -> None:
        read = reading.read(reading.chunks_of(stream, self._profile), self._profile, self.scratch)
        self.scratch.abandon()
        read = scanned(read, self._settings, self.scratch.files)
        if read.message is None:
            self.faults[name] += [each for each in read.findings if each.severity == "error"]
            return
        for signal, identity in zip(read.message.signals, read.identities, strict=True):
            filed = Filed(
                signal, read.message.envelope, name, {n: each.place for n, each in identity.items()}
            )
            is_answer = signal.type in (OPVOLGING, *RECEIPT_TYPES)
            if signal.number is None or not (is_answer or "AanleverDatumTijd" in identity):
                self._unnumbered.append(filed)
            elif signal.number < 1:
                self.refuse(filed, error("SCHEMA", at(filed, "SignaalNummer"), "import-bad-number"))
            else:
                case = self.cases[signal.number]
                kinds = {OPVOLGING: case.follow_ups} | dict.fromkeys(RECEIPT_TYPES, case.receipts)
                kinds.get(signal.type, case.versions).append(filed)

    def number_the_rest(self) -> None:
        """Gives the files that are still as their sender wrote them what NZa gave their copies."""
        dated = [
            each
            for case in self.cases.values()
            for each in (*case.receipts, *case.versions)
            if "AanleverDatumTijd" in each.signal.fraude_id
        ]
        numbered = {each.signal.key: each.signal for each in sorted(dated, key=Filed.is_from_nza)}
        for each in (each for each in dated if not each.is_from_nza()):
            if (given := numbered[each.signal.key]).number == each.signal.number:
                each.signal = _numbered_as(given, each.signal)
        for each in self._unnumbered:
            if other := numbered.get(each.signal.key):
                each.signal = _numbered_as(other, each.signal)
            if other and _was_accepted(each, case := self.cases[other.number or 0]):
                case.versions.append(each)
            else:
                self.refuse(each, error("CD002", at(each, "SignaalType"), "import-no-number"))

    def refuse(self, filed: Filed, finding: Finding) -> None:
        self.faults[filed.file].append(finding)

    def all_faults(self) -> Iterator[tuple[str, list[Finding]]]:
        for name, findings in sorted(self.faults.items()):
            yield name, sorted(dict.fromkeys(findings), key=lambda each: each.place.line or 0)


def _was_accepted(first: Filed, case: Case) -> bool:
    """Says whether a copy or a receipt shows that this Nieuw is the one that got the number."""
    if copies := [each for each in case.versions if each.signal.type == NIEUW]:
        return any(archive.has_content_of(each, first) for each in copies)
    return first.signal.type == NIEUW and any(
        archive.answers(each, first) for each in case.receipts
    )


def _numbered_as(other: Signal, signal: Signal) -> Signal:
    return signal.numbered(other.number or 0, other.fraude_id["AanleverDatumTijd"])


def at(filed: Filed, name: str) -> Place:
    return filed.places.get(name) or filed.places["SignaalType"]


def registered_at(filed: Filed) -> str | None:
    """Returns its AanleverDatumTijd in UTC, as the register compares those as text."""
    if (given := filed.signal.fraude_id.get("AanleverDatumTijd")) is None:
        return None
    whole, fraction = divmod(instant(given), 1)
    whole, fraction = (whole - 1, fraction + 1) if fraction < 0 else (whole, fraction)
    return stamp(int(whole)).replace("Z", f"{fraction.normalize():f}".removeprefix("0") + "Z")
