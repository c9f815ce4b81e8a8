"""Makes a signal's history of the files in an archive, which may have each message several times.

Every hop stamps its own VerzendDatumTijd, so copies of one version differ in time, and a slow copy
can be later than the first copy of the next version. But each hop keeps their order. So this goes
by what passed each hop, and never by how far apart two copies are.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from lxml import etree

from common.domain import routing
from common.domain.dossier import Dossier, FollowUp, Version
from common.domain.organisations import ZN, Organisations
from common.domain.states import SignalState
from common.standard.findings import Place
from common.standard.message import INTREKKING, NIEUW, OPVOLGING, SLUITING, Envelope, Signal
from common.standard.model.times import instant

HIGHEST_NUMBER = 10**17 - 1  # a SignaalNummer has 18 digits, and the next signals need theirs
_RANKS = {NIEUW: 0, SLUITING: 2, INTREKKING: 3}
_OUR_NAME = re.compile(r"(?:^|[/\\])(\d{10})_\d{3}_\d{3}\.xml$")
Hop = tuple[str, str]  # RouteerderID and OntvangerID; both empty if that is not known
Lane = tuple[Hop, int]  # one envelope can pass between several pairs of organisations


@dataclass
class Filed:
    """One signal in one file."""

    signal: Signal
    envelope: Envelope
    file: str
    places: dict[str, Place]  # of its FraudeID's elements
    stored: Version | FollowUp | None = None  # if it stands for a copy that the register has had

    @cached_property
    def sent(self) -> Decimal:
        return instant(self.envelope.sent)

    @property
    def moment(self) -> datetime:
        """Its VerzendDatumTijd, within the years that every database and page can take."""
        return datetime.fromtimestamp(min(max(float(self.sent), 0), 2**35), UTC)

    @cached_property
    def digest(self) -> str:
        return self.signal.digest()

    @property
    def hop(self) -> Hop:
        return self.envelope.router, self.envelope.receiver

    @property
    def is_held(self) -> bool:
        return self.signal.leaves_receivers_to_nza()

    def is_from_nza(self) -> bool:
        """Says whether this is a receiver's copy or a receipt, and so has the register's values."""
        return self.envelope.router != self.envelope.receiver


@dataclass
class Once:
    """A version or a follow-up, with all its copies."""

    copies: list[Filed] = field(default_factory=list)
    lanes: set[Lane] = field(default_factory=set)
    assigned: dict[str, str] = field(default_factory=dict)  # whom NZa chose

    @property
    def first(self) -> Filed:
        return self.copies[0]

    @property
    def stored(self) -> Version | FollowUp | None:
        return next((each.stored for each in self.copies if each.stored), None)

    @property
    def addressees(self) -> set[str]:
        return {receiver for (router, receiver), _ in self.lanes if router != receiver}


class _Late(NamedTuple):
    """A file that has what an earlier version had. The sender may also have gone back to that."""

    copy: Filed
    lane: Lane
    version: Once
    later: list[Once]


def once_each(copies: Iterable[Filed], members: Organisations) -> tuple[list[Once], list[Filed]]:
    """Merges the copies of one signal's versions, or of one holder's follow-ups, oldest first.

    It also returns the files of which nothing shows whether they are a late copy or a new version.
    """
    ordered, new = _in_order(copies), set[int]()
    while True:
        found, late = _merged(ordered, new, members)
        doubtful = [each for each in late if not _is_surely_a_copy(each, members)]
        if (sure := next((e.copy for e in doubtful if _is_surely_new(e, members)), None)) is None:
            return _with_latest_share_last(found), [each.copy for each in doubtful]
        new.add(id(sure))


def credit(receipts: Iterable[Filed], versions: list[Once]) -> None:
    """Takes from receipts whom NZa chose for a held version. In doubt, that version stays held."""
    answered: set[int] = set()
    for receipt in sorted(receipts, key=lambda each: each.sent):
        earlier = [each for each in versions if each.first.sent <= receipt.sent]
        held = [each for each in earlier if each.first.is_held and answers(receipt, each.first)]
        routed = (each for each in earlier if not each.first.is_held and id(each) not in answered)
        if own := next((each for each in routed if answers(receipt, each.first)), None):
            answered.add(id(own))
        elif len(held) == 1 and held[0] is earlier[-1]:
            held[0].assigned |= routing.named_in(receipt.signal, "Ontvangers")


def who_got(version: Once, dossier: Dossier) -> tuple[SignalState, dict[str, str]]:
    """Returns its state before any assignment, and those who hold it according to the files."""
    signal = version.first.signal
    state, receivers, _ = routing.who_gets(signal, dossier)
    if version.first.is_held:
        return state, version.assigned
    named = routing.named_in(signal)
    return state, receivers | {code: named[code] for code in named if code in version.addressees}


def answers(receipt: Filed, version: Filed) -> bool:
    """Says whether a receipt may be this version's. It does not say so itself."""
    listed = routing.named_in(receipt.signal, "Ontvangers").keys()
    is_named = version.is_held or listed <= routing.named_in(version.signal).keys()
    return is_named and receipt.envelope.reference == version.envelope.reference


def has_content_of(copy: Filed, version: Filed) -> bool:
    """Says whether they are the same, but for the receivers that NZa filled in."""
    if copy.digest == version.digest:
        return True
    return version.is_held and _unaddressed(copy.signal) == _unaddressed(version.signal)


def _in_order(copies: Iterable[Filed]) -> list[Filed]:
    """Sorts by time, and leaves out a file that is there twice.

    In a tie the names that we give files decide. Otherwise a Nieuw is first and an ending last,
    but a file keeps its order, and a sender's own comes before its deliveries.
    """
    ranks: dict[str, int] = {}
    files: dict[tuple[object, ...], Filed] = {}

    def key(copy: Filed) -> tuple[Decimal, str, int, bool]:
        ranks[copy.file] = max(ranks.get(copy.file, 0), _RANKS.get(copy.signal.type, 1))
        name = ours[1] if (ours := _OUR_NAME.search(copy.file)) else ""
        return copy.sent, name, ranks[copy.file], copy.is_from_nza()

    def is_first_file(copy: Filed) -> bool:
        return files.setdefault((copy.envelope, copy.digest), copy).file == copy.file

    return sorted(filter(is_first_file, copies), key=key)


def _merged(
    ordered: list[Filed], new: set[int], members: Organisations
) -> tuple[list[Once], list[_Late]]:
    found, late, last_on = list[Once](), list[_Late](), dict[Lane, int]()
    for copy in ordered:
        lanes = [(copy.hop, each) for each in range(_passes(copy, members))]
        places = (
            (lane, nth)
            for lane in lanes
            for nth in range(last_on.get(lane, -1) + 1, len(found))
            if id(copy) not in new and has_content_of(copy, found[nth].first)
            if lane == lanes[0] or _shares_reference(copy, found[nth])
        )
        is_repeat = bool(found) and has_content_of(copy, found[-1].first)
        lane, nth = next(places, (lanes[0], len(found) - is_repeat))
        if nth == len(found):
            found.append(Once())
        once, last_on[lane] = found[nth], nth
        once.copies.append(copy)
        once.lanes.add(lane)
        if copy.digest != once.first.digest:
            once.assigned |= routing.named_in(copy.signal)
        if once is not found[-1] and not copy.stored:
            late.append(_Late(copy, lane, once, found[nth + 1 :]))
    return found, late


def _with_latest_share_last(found: list[Once]) -> list[Once]:
    """Orders the signals of an ending that gave each holder its own, if only deliveries show it."""

    def ending(once: Once) -> object:
        is_share = _RANKS.get(once.first.signal.type, 1) > 1 and not once.stored
        is_unordered = is_share and all(each.is_from_nza() for each in once.copies)
        return once.first.envelope.reference if is_unordered else id(once)

    def parts(once: Once) -> set[bytes]:
        content = (each for each in once.first.signal.tree if each.tag != "Routering")
        return {etree.tostring(each, with_tail=False) for each in content}

    ordered: list[Once] = []
    for _, group in groupby(found, ending):
        shares = [*group]
        if len(shares) > 1 and ordered:
            shares.sort(key=lambda each: len(parts(each) & parts(ordered[-1])))
        ordered += shares
    return ordered


def _passes(copy: Filed, members: Organisations) -> int:
    """Returns how often a message passes between two organisations under this envelope."""
    sender, router, receiver, *_ = copy.envelope
    is_from_zn, is_for_zn = (c in members and members[c].router == ZN for c in (sender, receiver))
    if copy.signal.type != OPVOLGING:
        return 2 if router == ZN != receiver else 1
    return max(is_from_zn + 2 * is_for_zn if router == ZN else 2 - is_for_zn, 1)


def _stage(hop: Hop, copy: Filed, members: Organisations) -> int:
    """Returns 0 for a sender's own FS801, 1 for ZN's to NZa, and 2 for any other hop."""
    (router, receiver), sender = hop, members.get(copy.envelope.sender)
    if not router or router != receiver or copy.signal.type == OPVOLGING:
        return 2
    return int(sender is None or sender.router != router)


def _is_surely_a_copy(late: _Late, members: Organisations) -> bool:
    copy, lane, version, later = late
    went_on = version.lanes & {each for once in later for each in once.lanes}
    stages = [_stage(hop, copy, members) for hop, _ in went_on if hop[0]]
    is_left_out = lane[1] == 0 and not any(
        each.first.is_held or copy.envelope.receiver in routing.named_in(each.first.signal)
        for each in later
    )
    reference = copy.envelope.reference
    return (
        copy.sent <= later[0].first.sent
        or lane in went_on  # this hop was just slow
        or min(stages, default=2) < _stage(copy.hop, copy, members)  # an earlier hop would show it
        or (bool(stages) and is_left_out and copy.signal.type != OPVOLGING and copy.is_from_nza())
        or (
            reference == version.first.envelope.reference
            and not any(_shares_reference(copy, each) for each in later)
        )
    )


def _is_surely_new(late: _Late, members: Organisations) -> bool:
    """A copy has the reference of its version, and a sender's own file is never a late copy."""
    copy = late.copy
    return not _shares_reference(copy, late.version) or _stage(copy.hop, copy, members) == 0


def _shares_reference(copy: Filed, once: Once) -> bool:
    """The register does not keep the reference of a follow-up."""
    return once.first.envelope.reference in (copy.envelope.reference, "")


def _unaddressed(signal: Signal) -> str:
    tree = signal.parse()
    etree.strip_elements(tree, "OntvangerBekend", "Ontvangers")
    return Signal.of(tree).digest()
