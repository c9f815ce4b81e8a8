"""Makes a signal's history of the files in an archive, which may have each message several times.

Every hop stamps its own VerzendDatumTijd, so copies of one version differ in time, and a slow copy
can be later than the first copy of the next version.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from functools import cached_property

from lxml import etree

from common.domain import routing
from common.domain.dossier import Dossier
from common.domain.states import SignalState
from common.standard.findings import Place
from common.standard.message import INTREKKING, NIEUW, SLUITING, Envelope, Signal
from common.standard.model.times import instant

_SLOWEST_COPY, _SLOWEST_RECEIPT = 86_400, 600  # seconds
_RANKS = {NIEUW: 0, SLUITING: 2, INTREKKING: 3}


@dataclass
class Filed:
    """One signal in one file."""

    signal: Signal
    envelope: Envelope
    file: str
    places: dict[str, Place]  # of its FraudeID's elements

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
    def hop(self) -> tuple[str, str]:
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

    first: Filed
    hops: set[tuple[str, str]] = field(default_factory=set)
    assigned: dict[str, str] = field(default_factory=dict)  # whom NZa chose

    @property
    def addressees(self) -> set[str]:
        return {receiver for router, receiver in self.hops if router != receiver}


def once_each(copies: Iterable[Filed]) -> list[Once]:
    """Merges the copies of one signal's versions, or of one holder's follow-ups, oldest first."""
    found: list[Once] = []
    last_on: dict[tuple[str, str], int] = {}
    for copy in _in_order(copies):
        candidates = range(last_on.get(copy.hop, 0), len(found))
        index = next(
            (n for n in candidates if _is_copy(copy, found[n], found[n] is found[-1])), len(found)
        )
        if index == len(found):
            found.append(Once(copy))
        elif copy.digest != found[index].first.digest:
            found[index].assigned |= routing.named_in(copy.signal)
        found[index].hops.add(copy.hop)
        last_on[copy.hop] = index
    return found


def credit(receipts: Iterable[Filed], versions: list[Once]) -> None:
    """Takes from receipts whom NZa chose for a held version. In doubt, that version stays held."""
    answered: set[int] = set()
    for receipt in sorted(receipts, key=lambda each: each.sent):
        earlier = [each for each in versions if each.first.sent <= receipt.sent]
        held = [each for each in earlier if each.first.is_held and answers(receipt, each.first)]
        routed = (each for each in earlier if not each.first.is_held and id(each) not in answered)
        if own := next((each for each in routed if answers(receipt, each.first)), None):
            answered.add(id(own))
            continue
        is_clear = held and (
            len(held) == 1 or receipt.sent - held[-1].first.sent > _SLOWEST_RECEIPT
        )
        if is_clear and held[-1] is earlier[-1]:
            held[-1].assigned |= routing.named_in(receipt.signal, "Ontvangers")


def who_got(version: Once, dossier: Dossier) -> tuple[SignalState, dict[str, str]]:
    """Returns its state before any assignment, and those who hold it according to the files."""
    signal = version.first.signal
    state, receivers, _ = routing.who_gets(signal, dossier)
    if version.first.is_held:
        return state, version.assigned
    named = routing.named_in(signal)
    return state, receivers | {code: named[code] for code in named if code in version.addressees}


def is_known(filed: Filed, stored: list[tuple[datetime, str]]) -> bool:
    """Says whether it is a copy of one of these, which are times and digests, oldest first."""
    same = [when for when, digest in stored if digest == filed.digest]
    is_near = any(abs(when - filed.moment).total_seconds() <= _SLOWEST_COPY for when in same)
    return is_near or (bool(stored) and stored[-1][1] == filed.digest)


def is_too_old(filed: Filed, stored: list[tuple[datetime, str]]) -> bool:
    """Says whether it belongs before the latest of these. A history only grows at its end."""
    return bool(stored) and filed.moment < stored[-1][0]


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
    """Sorts by time. In a tie a Nieuw is first and an ending last, but a file keeps its order."""
    ranks: dict[str, int] = {}

    def key(copy: Filed) -> tuple[Decimal, int]:
        ranks[copy.file] = max(ranks.get(copy.file, 0), _RANKS.get(copy.signal.type, 1))
        return copy.sent, ranks[copy.file]

    return sorted(copies, key=key)


def _is_copy(copy: Filed, once: Once, is_latest: bool) -> bool:
    if not is_latest and (copy.hop in once.hops or copy.sent - once.first.sent > _SLOWEST_COPY):
        return False  # the sender has gone back to what it said before
    return has_content_of(copy, once.first)


def _unaddressed(signal: Signal) -> str:
    tree = signal.parse()
    etree.strip_elements(tree, "OntvangerBekend", "Ontvangers")
    return Signal.of(tree).digest()
