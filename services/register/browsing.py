"""Lists and dossiers for people, within what each of them may see."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from common.domain import visibility
from common.domain.holding import Standing
from common.domain.organisations import NZA
from common.domain.visibility import AT_NZA, Role, View
from common.errors import Damaged
from common.standard.message import Signal
from common.standard.model import parties, query
from common.standard.model.summary import summarise
from common.store.access.audit import Event
from common.store.register.dossiers import HIGHEST_NUMBER
from common.store.register.search import Scope, Wanted
from common.store.router.entries import Entry, number_subject
from common.store.transaction import Transaction
from services.register import lookups
from services.register.lookups import due, scope_of
from services.register.remote import at_register
from workers.runtime.chain import Chain

CODED = ("ZorgSoort", "IncidentSoort", "FraudeStatus", "BedragIndicatie")
MOST_RELATED = 8  # that a page lists for one identifier
_MOST_COMPARED, _BYTES_COMPARED = 25, 500_000


@dataclass(frozen=True)
class Opened:
    view: View
    nth: int
    contents: dict[int, Signal]  # of that version, some before it, and the one that has its names
    answers: lookups.Answers
    reason: str | None  # why that version was declined or given up, as its sender's report says
    attachments: list[tuple[str, int | None]]  # of that version: names, and sizes unless missing
    overdue: set[str]
    own_follow_ups: int  # that the viewer's organisation has sent, also those not yet given
    submission_id: str | None  # of that version, if the viewer sent it
    # For a case worker only:
    hops: list[Entry]
    related: dict[tuple[str, str], dict[int, str]]  # by identifier: the others, and if outdated how
    decision: Event | None  # NZa's last, if it is about the current version

    @property
    def names(self) -> list[str]:
        return parties.names(self.contents[self.view.naming(self.nth)].tree)


@dataclass(frozen=True)
class Row:
    """What a list or an export shows of a signal, whose whole content may be megabytes."""

    view: View
    names: list[str]
    identifiers: list[str]
    codes: dict[str, list[str]]  # by element name
    overdue: set[str]
    amount: str | None
    summary: str  # in an export only

    @property
    def signal_number(self) -> int:
        return self.view.signal_number


@dataclass(frozen=True)
class Received:
    type: str  # of the latest version that it was sent
    at: datetime
    state: Standing


@at_register
def find(
    chain: Chain, viewer: str, wanted: Wanted, limit: int, before: int = HIGHEST_NUMBER
) -> list[int]:
    """Searches, newest first, but a number that was typed leads."""
    with chain.transaction(read_only=True) as store:
        return _find(scope_of(chain, viewer), wanted, limit, before, store)


@at_register
def find_and_count(chain: Chain, viewer: str, wanted: Wanted, limit: int) -> tuple[list[int], int]:
    """Also says how many there are in all. Done together, they read the search index once."""
    scope = scope_of(chain, viewer)
    with chain.transaction(read_only=True) as store:
        if len(numbers := _find(scope, wanted, limit, HIGHEST_NUMBER, store)) < limit:
            return numbers, len(numbers)
        total = store.search.count(scope, wanted)
        if (number := query.number_in(wanted.text)) is not None:
            total += store.search.count(scope, replace(wanted, text="", number=number))
            total -= store.search.count(scope, replace(wanted, number=number))
    return numbers, total


def _find(scope: Scope, wanted: Wanted, limit: int, before: int, store: Transaction) -> list[int]:
    numbers = store.search.numbers(scope, wanted, before, limit)
    if (number := query.number_in(wanted.text)) is not None:
        typed = replace(wanted, text="", number=number)
        numbers = store.search.numbers(scope, typed, before, 1) + numbers
    return list(dict.fromkeys(numbers))[:limit]


def find_all(chain: Chain, viewer: str, wanted: Wanted) -> Iterator[list[int]]:
    before, seen = HIGHEST_NUMBER, set[int]()
    while numbers := [n for n in find(chain, viewer, wanted, 500, before=before) if n not in seen]:
        yield numbers
        before = numbers[-1]
        seen.add(numbers[0])  # it may lead out of its turn


def worklist(chain: Chain, skip: int, limit: int) -> dict[int, datetime]:
    with chain.transaction(read_only=True) as store:
        return dict(store.search.worklist(skip, limit))


@at_register
def inbox(chain: Chain, receiver: str, skip: int, limit: int) -> dict[int, Received]:
    """Lists what has arrived for a receiver, the latest first."""
    with chain.transaction(read_only=True) as store:
        numbers = store.search.latest_received(receiver, skip + limit)[skip:]
        histories = store.register.histories(store.register.by_numbers(numbers))
    return {
        view.dossier.number: Received(
            view.dossier.current.type,
            view.dossier.current.copies[receiver].created_at,
            view.dossier.holders[receiver].standing(due(chain)),
        )
        for each in histories
        if (view := visibility.as_receiver(receiver, each))
    }


@at_register
def rows(chain: Chain, viewer: str, numbers: list[int], exported: bool = False) -> list[Row]:
    """Sums up the latest version that the viewer may see of each signal."""
    with chain.transaction(read_only=True) as store:
        seen = lookups.views_of(chain, viewer, store.register.by_numbers(numbers), store)
        found = _rows(chain, viewer, seen, exported, store)
    if seen:
        chain.audit("exported" if exported else "listed", [view.dossier.number for view in seen])
    return found


def _rows(
    chain: Chain, viewer: str, views: list[View], exported: bool, store: Transaction
) -> list[Row]:
    """Loads all their content together. One that is damaged gets a row that says so."""
    readable = [view for view in views if not view.is_closed]
    contents = lookups.contents([(view, view.versions[-1]) for view in readable], store)
    hiding = (view for view in readable if view.versions[-1].hides_names)
    named = [(view, view.versions[view.naming(len(view.versions)) - 1]) for view in hiding]
    earlier = lookups.contents(named, store)

    def row(view: View) -> Row:
        if view.is_closed:
            return _empty_row(view.for_viewer(viewer), set())
        signal = next(contents)
        naming = next(earlier) if view.versions[-1].hides_names else signal
        identifiers = summarise(naming.tree).identifiers if exported else {}
        names, tree = parties.names(naming.tree), signal.tree
        return Row(
            view.for_viewer(viewer),
            names,
            [f"{source} {text}" for (source, _), text in identifiers.items()],
            {tag: [*dict.fromkeys(each.text or "" for each in tree.iter(tag))] for tag in CODED},
            view.dossier.awaited(due(chain)),
            tree.findtext("Dossier/Bedrag"),
            tree.findtext("Dossier/Samenvatting", "") if exported else "",
        )

    try:
        return [*map(row, views)]
    except Damaged:
        if len(views) == 1:
            damaged = replace(views[0].for_viewer(viewer), is_damaged=True)
            return [_empty_row(damaged, views[0].dossier.awaited(due(chain)))]
    return [row for view in views for row in _rows(chain, viewer, [view], exported, store)]


def _empty_row(view: View, overdue: set[str]) -> Row:
    return Row(view, [], [], {tag: [] for tag in CODED}, overdue, None, "")


@at_register
def dossier(chain: Chain, viewer: str, number: int, nth: int | None = None) -> Opened | None:
    with chain.transaction(read_only=True) as store:
        view = lookups.view_of(chain, viewer, number, store)
        nth = len(view.versions) if view and nth is None else nth or 0
        if view is None or not 1 <= nth <= len(view.versions):
            return None
        contents, version, naming = (
            _compared(view, nth, store),
            view.versions[nth - 1],
            view.naming(nth),
        )
        if naming not in contents:
            contents[naming] = next(lookups.contents([(view, view.versions[naming - 1])], store))
        hops, related, decision, reason = [], {}, None, None
        if viewer in AT_NZA:
            hops = store.timeline.about([view.dossier.key, number_subject(number)])
            related = dict(_related(number, contents[naming], store))
            last = store.audit.latest(number, "assigned", "declined", "noted")
            decision = last if last and last.at >= view.dossier.current.created_at else None
        if viewer in (*AT_NZA, version.sender) and view.role is Role.REPORTER:
            report = store.submissions.get(version.submission_id).report
            reason = report.signals[version.position].reason
        answers = lookups.answers(viewer, view, store)
        own = store.register.count_follow_ups(number, NZA if viewer in AT_NZA else viewer)
    attachments = [
        (each.findtext("DocumentNaam", ""), lookups.size_of(chain, each.findtext("Data", "")))
        for each in contents[nth].tree.iter("Bijlage")
    ]
    versions = ", ".join(str(view.versions[n - 1].version) for n in sorted(contents))
    chain.audit("viewed", [number], f"version {versions}")
    return Opened(
        view.for_viewer(viewer),
        nth,
        contents,
        answers,
        reason,
        attachments,
        overdue=view.dossier.awaited(due(chain)),
        own_follow_ups=own,
        submission_id=version.submission_id if viewer == version.sender else None,
        hops=hops,
        related=related,
        decision=decision,
    )


def _compared(view: View, nth: int, store: Transaction) -> dict[int, Signal]:
    """Loads a version and the one before it, and more of them as long as they are small."""
    wanted, found, size = range(nth, max(nth - _MOST_COMPARED - 1, 0), -1), {}, 0
    loaded = lookups.contents([(view, view.versions[n - 1]) for n in wanted], store)
    for n, content in zip(wanted, loaded, strict=True):
        found[n] = content
        if (size := size + len(content.xml)) > _BYTES_COMPARED and n < nth:
            break
    return found


def _related(
    number: int, signal: Signal, store: Transaction
) -> Iterator[tuple[tuple[str, str], dict[int, str]]]:
    written = summarise(signal.tree).identifiers
    for identifier, sharing in store.search.sharing(written).items():
        if others := [each for each in sharing if each != number]:
            outdated = store.search.outdated(identifier, others[:MOST_RELATED])
            yield (identifier[0], written[identifier]), {n: outdated.get(n, "") for n in others}
