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
from common.standard.message import NIEUW, OPVOLGING, RECEIPT_TYPES
from common.standard.model.times import instant, stamp
from common.store.pile import Pile
from workers.runtime.scanning import scanned

_PORTION_BYTES = 1_000_000


@dataclass
class Case:
    """All that the files have about one number."""

    versions: list[Filed] = field(default_factory=list)
    follow_ups: list[Filed] = field(default_factory=list)
    receipts: list[Filed] = field(default_factory=list)


class Batch:
    def __init__(self, settings: Settings, scratch: Scratch, pile: Pile) -> None:
        self._settings, self.scratch, self._pile = settings, scratch, pile
        self._profile = replace(settings.profile, is_at_the_door=False)
        self.faults: dict[str, list[Finding]] = defaultdict(list)  # by file

    def read(self, name: str, stream: BinaryIO) -> None:
        read = reading.read(reading.chunks_of(stream, self._profile), self._profile, self.scratch)
        self.scratch.abandon()
        read = scanned(read, self._settings, self.scratch.files)
        faults = [each for each in read.findings if each.severity == "error" or each.code == "BSN"]
        if read.message is None or faults:
            self.faults[name] += [replace(each, severity="error") for each in faults]
            return
        for signal, identity in zip(read.message.signals, read.identities, strict=True):
            filed = Filed(
                signal, read.message.envelope, name, {n: each.place for n, each in identity.items()}
            )
            is_answer = signal.type in (OPVOLGING, *RECEIPT_TYPES)
            if signal.number is None or not (is_answer or "AanleverDatumTijd" in identity):
                self._pile.add(None, filed)
            elif not 1 <= signal.number <= archive.HIGHEST_NUMBER:
                self.refuse(filed, error("SCHEMA", at(filed, "SignaalNummer"), "import-bad-number"))
            else:
                self._pile.add(signal.number, filed)
                if "AanleverDatumTijd" in identity and signal.type != OPVOLGING:
                    self._pile.note_given(filed, signal.number, identity["AanleverDatumTijd"].value)

    def number_the_rest(self) -> None:
        """Gives the files that are still as their sender wrote them what NZa gave their copies."""
        for each in self._pile.under(None):
            given = self._pile.given(each.signal.key)
            if given:
                each.signal = each.signal.numbered(*given)
            if given and _was_accepted(each, self._case(given[0])):
                self._pile.add(given[0], each)
            else:
                self.refuse(each, error("CD002", at(each, "SignaalType"), "import-no-number"))

    def portions(self) -> Iterator[dict[int, Case]]:
        """Yields all cases by their numbers, the lowest first, a few at a time."""
        cases, size = {}, 0
        for number in self._pile.numbers():
            cases[number] = case = self._case(number)
            size += sum(len(each.signal.xml) for each in (*case.versions, *case.follow_ups))
            if size > _PORTION_BYTES:
                yield cases
                cases, size = {}, 0
        yield cases

    def _case(self, number: int) -> Case:
        case = Case()
        for each in self._pile.under(number):
            if each.signal.type == OPVOLGING:
                case.follow_ups.append(each)
                continue
            given = None if each.is_from_nza() else self._pile.given(each.signal.key)
            if given and given[0] == number:  # its sender may have copied the time wrongly
                each.signal = each.signal.numbered(*given)
            (case.receipts if each.signal.type in RECEIPT_TYPES else case.versions).append(each)
        return case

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


def at(filed: Filed, name: str) -> Place:
    return filed.places.get(name) or filed.places["SignaalType"]


def registered_at(filed: Filed) -> str | None:
    """Returns its AanleverDatumTijd in UTC, as the register compares those as text."""
    if (given := filed.signal.fraude_id.get("AanleverDatumTijd")) is None:
        return None
    whole, fraction = divmod(instant(given), 1)
    whole, fraction = (whole - 1, fraction + 1) if fraction < 0 else (whole, fraction)
    return stamp(int(whole)).replace("Z", f"{fraction.normalize():f}".removeprefix("0") + "Z")
