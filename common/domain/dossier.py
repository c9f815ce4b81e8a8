"""A signal in the register: its versions, their copies, its holders and its follow-ups."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from common.domain.holding import Holding
from common.domain.organisations import NZA
from common.domain.states import SignalState
from common.standard.message import ENDINGS, INTREKKING, OPVOLGING, Signal

Receivers = Mapping[str, str]  # an organisation's code to its OntvangstType


@dataclass(frozen=True, slots=True)
class Copy:
    """One version, as routed to one receiver."""

    type: str  # OntvangstType
    created_at: datetime
    arrived: bool = False  # it is or was in the receiver's queue or mailbox, or with ZN
    missed: bool = False  # an operator gave it up

    @property
    def makes_holder(self) -> bool:
        """What has arrived may have been read, so giving it up afterwards changes nothing."""
        return self.arrived or not self.missed


@dataclass
class Version:
    number: int
    version: int
    type: str
    state: SignalState
    digest: str
    sender: str
    submission_id: str
    position: int  # among the submission's signals, from 0
    reference: str
    created_at: datetime
    copies: dict[str, Copy] = field(default_factory=dict)
    hides_names: bool = False  # it leaves out who is involved, without taking those back
    nza_must_tell: bool = False  # it is a withdrawal that leaves its receivers to NZa
    waits: bool = False  # it is held by a restriction, or for the privacy officer

    @property
    def ends(self) -> bool:
        return self.type in ENDINGS

    @property
    def receivers(self) -> dict[str, str]:
        return {code: copy.type for code, copy in self.copies.items() if not copy.missed}

    @property
    def missed(self) -> dict[str, str]:
        return {code: copy.type for code, copy in self.copies.items() if copy.missed}


@dataclass
class FollowUp:
    number: int
    version: int  # the latest when it was accepted
    sender: str
    addressee: str
    submission_id: str
    position: int
    created_at: datetime
    given: bool = False  # it is or was in the reporter's queue or mailbox, or with ZN


@dataclass
class Dossier:
    """All that deciding on a next message takes. Its size does not grow with its history."""

    number: int
    key: str
    owner: str
    kenmerk: str
    registered_at: str
    first_digest: str | None = None
    # Who sent a version, with the VerzendDatumTijd that its next must not lie before.
    reporters: dict[str, str | None] = field(default_factory=dict)
    # The OnderzoekResultaat in the owner's latest version, and in each holder's latest follow-up.
    results: dict[str, str] = field(default_factory=dict)
    held_since: datetime | None = None  # a newer version that is held too does not restart this
    legal_hold: str | None = None
    lost_holders: str | None = None  # codes of those who had a version that a restore has lost
    erased_at: datetime | None = None
    is_restricted: bool = False
    is_redacted: bool = False  # a party or an attachment was erased, and must stay out
    awaits_officer_since: datetime | None = None  # a version has brought that back
    latest: Version | None = None  # none before its first, or if it is erased or lost
    holders: dict[str, Holding] = field(default_factory=dict)

    @property
    def current(self) -> Version:
        assert self.latest is not None
        return self.latest

    @property
    def not_yet_told(self) -> set[str]:
        """The holders who have had no withdrawal, also those whose version a restore has lost."""
        return {*self.all_holders} - {code for code, each in self.holders.items() if each.told}

    @property
    def is_withdrawn(self) -> bool:
        return self.latest is not None and self.latest.type == INTREKKING

    @property
    def is_frozen(self) -> bool:
        """It goes to nobody new, and a case worker cannot read it."""
        return self.is_restricted or self.awaits_officer_since is not None

    @property
    def all_holders(self) -> list[str]:
        """Everyone who has a copy of their own, which an erasure cannot reach."""
        return sorted({*self.holders, *(self.lost_holders or "").split()})

    @property
    def standing_results(self) -> dict[str, str]:
        """Each party's current result. A withdrawn signal has none, whatever anyone had found."""
        return self.results if self.latest and self.latest.type != INTREKKING else {}

    def awaited(self, due: datetime | None = None) -> set[str]:
        """Returns the holders who owe a follow-up, or with `due` those who are late with it."""
        return {
            code
            for code, holding in self.holders.items()
            if (holding.is_overdue(due) if due else holding.owed_since)
        }

    def add_version(self, version: Version, signal: Signal, sent: str | None) -> Version | None:
        """Makes it the current version. Returns the held version whose wait this ends, if any."""
        before, self.latest = self.latest, version
        self.kenmerk = self.kenmerk or signal.kenmerk
        self.first_digest = self.first_digest or version.digest
        self.reporters = self.reporters | {
            version.sender: sent or self.reporters.get(version.sender)
        }
        self.note_result(self.owner, signal)
        is_held, tree = version.state is SignalState.HELD and not version.waits, signal.tree
        self.held_since = (self.held_since or version.created_at) if is_held else None
        version.nza_must_tell = is_held and version.type == INTREKKING
        version.hides_names = tree.find("Betrokkenen") is None and (
            version.ends or tree.findtext("Routering/NawZichtbaar") == "Nee"
        )
        if version.ends:
            self.holders = {code: holding.released() for code, holding in self.holders.items()}
        if before is None or before.state is not SignalState.HELD or before.waits:
            return None
        before.state = SignalState.REGISTERED
        return before

    def route(self, receivers: Receivers, now: datetime) -> None:
        """Gives the current version to these receivers."""
        version = self.current
        for code, kind in receivers.items():
            earlier = version.copies.get(code)
            if earlier and earlier.arrived:  # sent again, which asks nothing new
                version.copies[code] = replace(earlier, missed=False)
                self.holders[code] = replace(self.holders[code], told=version.type == INTREKKING)
            else:
                # NZa gets no copy, as it has the register.
                version.copies[code] = Copy(kind, now, arrived=code == NZA)
                self.holders[code] = _after_copy(self.holders.get(code), version, code)
        version.state = SignalState.UNDELIVERED if version.missed else SignalState.ROUTED
        self.held_since = self.held_since if version.nza_must_tell else None
        self.review_withdrawal()

    def review_withdrawal(self) -> None:
        """Keeps a withdrawal that was left to NZa on its worklist until every holder is told."""
        if self.latest and self.latest.nza_must_tell:
            since = self.held_since or self.latest.created_at
            self.held_since = since if self.not_yet_told else None

    def note_result(self, party: str, signal: Signal) -> None:
        """Replaces a party's result. A status without one takes back the one that it gave."""
        self.results = {code: each for code, each in self.results.items() if code != party}
        if result := signal.tree.findtext("Status/OnderzoekResultaat"):
            self.results[party] = result

    def erase(self, now: datetime) -> None:
        """Leaves a tombstone, which still knows who has copies of their own."""
        self.kenmerk, self.first_digest, self.results, self.latest = "", None, {}, None
        self.held_since = self.awaits_officer_since = None
        self.reporters = dict.fromkeys(self.reporters)
        self.holders = dict.fromkeys(self.all_holders, Holding(""))
        self.erased_at = self.erased_at or now


@dataclass
class History:
    """A dossier with its versions and follow-ups, oldest first."""

    dossier: Dossier
    versions: list[Version]
    follow_ups: list[FollowUp]

    def holding_of(self, code: str, start: Holding | None = None) -> Holding | None:
        """Replays this history for one organisation. Returns None if that is no holder."""
        events: list[tuple[int, datetime, Version | None]] = [
            (each.version, copy.created_at if copy else each.created_at, each)
            for each in self.versions
            for copy in [each.copies.get(code)]
        ]
        events += [
            (each.version, each.created_at, None)
            for each in self.follow_ups
            if each.sender == code and each.given
        ]
        holding = start
        for *_, version in sorted(events, key=lambda event: event[:2]):
            if version is None:
                holding = holding and holding.followed_up()
                continue
            if version.ends:
                holding = holding and holding.released()
            if code in version.copies and version.copies[code].makes_holder:
                holding = _after_copy(holding, version, code)
        return holding

    def give(self, arrived: Iterable[tuple[FollowUp, Signal]]) -> None:
        """Counts follow-ups as given. It needs the history only from the versions they answer."""
        senders, holders = set(), self.dossier.holders
        for follow_up, signal in arrived:
            follow_up.given = True
            given = [f for f in self.follow_ups if f.given and f.sender == follow_up.sender]
            if all(follow_up is latest for latest in given[-1:]):
                self.dossier.note_result(follow_up.sender, signal)
            senders.add(follow_up.sender)
        for code in senders & holders.keys():
            holders[code] = self.holding_of(code, start=holders[code]) or holders[code]

    def miss(self, lost: Iterable[tuple[Version, str]]) -> list[tuple[Version, str]]:
        """Records that these copies were given up. Returns the withdrawals to call back.

        A withdrawal holds the whole signal, so it must not reach one who now never had it.
        """
        codes = set()
        for version, code in lost:
            _miss(version, code)
            codes.add(code)
        had_it = {
            code
            for version in self.versions
            for code, copy in version.copies.items()
            if version.type != INTREKKING and copy.makes_holder
        }
        recalled = [
            (version, code)
            for version in self.versions
            for code in sorted((codes - had_it) & version.receivers.keys())
        ]
        for version, code in recalled:
            _miss(version, code)
        for code in codes:
            if holding := self.holding_of(code):
                self.dossier.holders[code] = holding
            else:
                self.dossier.holders.pop(code, None)
        self.dossier.review_withdrawal()
        return recalled


def _miss(version: Version, code: str) -> None:
    version.copies[code] = replace(version.copies[code], missed=True)
    version.state = SignalState.UNDELIVERED


def _after_copy(before: Holding | None, version: Version, code: str) -> Holding:
    copy = version.copies[code]
    holding = Holding(
        copy.type,
        ended=version.ends,
        told=version.type == INTREKKING and not copy.missed,
        unread_since=(before and before.unread_since) or (copy.created_at if code == NZA else None),
    )
    if copy.type != OPVOLGING or version.ends:  # which takes back an earlier request
        return holding
    if before:
        holding = replace(holding, owed_since=before.owed_since, asked_since=before.asked_since)
    return holding.asked(copy.created_at)
