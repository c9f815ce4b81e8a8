"""Finding and counting signals in the register. The results are numbers, never content."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import (
    Column,
    ColumnElement,
    Select,
    Text,
    case,
    cast,
    false,
    func,
    literal,
    select,
    union_all,
)

from common.domain.states import Lifecycle, SignalState
from common.domain.visibility import RESTRICTED, Role
from common.standard.message import INTREKKING
from common.store import tables
from common.store.bulk import among
from common.store.privacy import restrictions
from common.store.register.words import Hits, Words
from common.store.session import Session

_SIGNALS, _SEARCH, _RECEIVERS = tables.signals, tables.search, tables.receivers
_SIGNAL, _HOLDING, _SENT = _SIGNALS.c, tables.holdings.c, _RECEIVERS.c
_TYPES: dict[str, tuple[str, ...]] = {each: each.signal_types for each in Lifecycle}
OVERDUE = "overdue"
_RESTRICTED, _AWAITING = restrictions.IN_FORCE, _SIGNALS.alias("awaiting").c
# Says in SQL what `Dossier.is_frozen` says.
_FROZEN = _RESTRICTED.union(
    select(_AWAITING.number).where(_AWAITING.awaits_officer_since.is_not(None))
)
Query = Select[*tuple[Any, ...]]


@dataclass(frozen=True)
class Wanted:
    text: str = ""
    organisation: str = ""  # the owner, or for who sees all of a signal also a receiver
    state: str = ""  # a version's, or open, closed, withdrawn or overdue
    since: str = ""  # AanleverDatumTijd, as we stamp it
    until: str = ""
    number: int | None = None
    role: str = ""  # a `Role`, or empty for both
    # These go by the latest version, so they find nothing that the viewer only received.
    care: str = ""
    incident: str = ""
    result: str = ""
    party: str = ""  # whose result
    late_by: str = ""  # the receiver whose follow-up is overdue

    @property
    def is_by_content(self) -> bool:
        """Whether a signal is found would say something of its content."""
        return bool(self.text or self.care or self.incident or self.result or self.party)


@dataclass(frozen=True)
class Scope:
    """Among which signals a viewer searches."""

    due: datetime  # a follow-up that was asked for before this is overdue
    receiver: str | None = None  # none for a case worker, who sees everything
    itself: Collection[str] = ()  # with those that have merged into it
    mandates: Collection[str] = ()
    reads_restricted: bool = False  # as a privacy officer does


class Search:
    def __init__(self, session: Session) -> None:
        self._session, self._execute, self._words = session, session.execute, Words(session)

    def numbers(self, scope: Scope, wanted: Wanted, before: int, limit: int) -> list[int]:
        """Finds signals, newest first."""
        self._session.allow_scans()
        found: list[int] = []
        for query in _queries(scope, wanted, self._words):
            (number,) = query.selected_columns
            query = query.where(number < literal(before, _SIGNAL.number.type)).distinct()
            found += self._execute(query.order_by(number.desc()).limit(limit)).scalars()
        return sorted(found, reverse=True)[:limit]

    def count(self, scope: Scope, wanted: Wanted) -> int:
        self._session.allow_scans()
        return sum(
            self._execute(select(func.count()).select_from(each.distinct().subquery())).scalar_one()
            for each in _queries(scope, wanted, self._words)
        )

    def tallies(self, names: Sequence[str], scope: Scope, wanted: Wanted) -> list[Counter[str]]:
        """Counts for each column the signals that have each value, which may list several codes."""
        self._session.allow_scans()
        columns: list[ColumnElement[Any]] = [_SIGNAL[name] for name in names]
        if self._execute(select(_FROZEN.exists())).scalar():  # of these, only the month counts
            is_open = ~_SIGNAL.number.in_(_FROZEN)
            columns = [c if c is _SIGNAL.month else case((is_open, c)) for c in columns]
        rows = select(*columns).where(*_of_signal(scope, wanted))
        # Without a filter, each column's index has the answer. With one, read the table only once.
        how = "NOT MATERIALIZED" if rows.whereclause is None else "MATERIALIZED"
        counts = [
            select(literal(nth), values, func.count()).where(values.is_not(None)).group_by(values)
            for nth, values in enumerate(rows.cte().prefix_with(how).c)  # a tombstone has none
        ]
        found = [Counter[str]() for _ in names]
        for nth, value, count in self._execute(union_all(*counts)):
            found[nth][value] = count
        return found

    def late(self, scope: Scope, wanted: Wanted) -> list[tuple[str, int, datetime]]:
        """Returns for each receiver how many follow-ups it is late with, and since when."""
        self._session.allow_scans()
        query = select(_HOLDING.receiver, func.count(), func.min(_HOLDING.owed_since))
        query = query.where(_HOLDING.owed_since < scope.due).group_by(_HOLDING.receiver)
        if conditions := [*_in_period(wanted), *_concerns(wanted.organisation)]:
            query = query.join(_SIGNALS).where(*conditions)
        return [(*row,) for row in self._execute(query)]

    def became_late(self, scope: Scope, since: datetime) -> list[tuple[int, Role, datetime]]:
        """Lists the requests since then that are overdue: to the viewer, and of its own signals."""
        self._session.allow_scans()
        asked, owed = _HOLDING.asked_since, _HOLDING.owed_since
        queries = {
            Role.RECEIVER: select(_HOLDING.number, asked).where(
                asked.between(since, scope.due), _HOLDING.receiver == scope.receiver
            ),
            Role.REPORTER: select(_HOLDING.number, owed)
            .join(_SIGNALS)
            .where(owed.between(since, scope.due), _is_reporter(scope)),
        }
        return [
            (number, role, at)
            for role, query in queries.items()
            for number, at in self._execute(query.where(~_HOLDING.number.in_(_RESTRICTED)))
        ]

    def worklist(self, skip: int, limit: int) -> list[tuple[int, datetime]]:
        """Lists what is held and what NZa has not dealt with, and since when. Oldest first."""
        self._session.allow_scans()
        held, unread = _SIGNAL.held_since, _HOLDING.unread_since
        both = union_all(
            select(_SIGNAL.number, held).where(held.is_not(None)),
            select(_HOLDING.number, unread).where(unread.is_not(None)),
        ).subquery()
        since = func.min(both.c.held_since)
        query = select(both.c.number, since).group_by(both.c.number).order_by(since, both.c.number)
        return [(*row,) for row in self._execute(query.offset(skip).limit(limit))]

    def worklist_size(self) -> int:
        held = select(_SIGNAL.number).where(_SIGNAL.held_since.is_not(None))
        both = held.union(select(_HOLDING.number).where(_HOLDING.unread_since.is_not(None)))
        return self._execute(select(func.count()).select_from(both.subquery())).scalar_one()

    def followed_up_by(self, code: str) -> list[int]:
        self._session.allow_scans()
        answers = tables.follow_ups.c
        return sorted(
            {*self._execute(select(answers.number).where(answers.sender == code)).scalars()}
        )

    def latest_received(self, receiver: str, limit: int) -> list[int]:
        rows, query = limit, _arrived(receiver)
        query = query.order_by(_SENT.created_at.desc(), _SENT.number.desc())
        while True:  # a signal has a row for each version
            found = self._execute(query.limit(rows := rows * 4)).scalars().all()
            if len(numbers := list(dict.fromkeys(found))) >= limit or len(found) < rows:
                return numbers[:limit]

    def held(self) -> tuple[int, datetime | None]:
        """Returns how many signals wait for NZa, and since when the oldest does."""
        query = select(func.count(), func.min(_SIGNAL.held_since))
        count, oldest = self._execute(query.where(_SIGNAL.held_since.is_not(None))).one()
        return count, oldest

    def newest(self, scope: Scope, before: int, limit: int) -> list[int]:
        """Lists the signals that an organisation reported, and those that have arrived for it."""
        living = select(_SIGNAL.number).where(_SIGNAL.latest.is_not(None))
        queries = [living.where(_SIGNAL.owner == owner) for owner in scope.itself]
        queries += [living.where(_sent_for_another(scope))] if scope.mandates else []
        numbers: set[int] = set()
        for query in (*queries, _arrived(scope.receiver or "").distinct()):
            (column,) = query.selected_columns
            page = query.where(column < before).order_by(column.desc()).limit(limit)
            numbers.update(self._execute(page).scalars())
        return sorted(numbers, reverse=True)[:limit]

    def sharing(self, identifiers: Collection[tuple[str, str]]) -> dict[tuple[str, str], list[int]]:
        """Returns for each source and value the signals that have it, newest first."""
        rows, found = tables.identifiers.c, defaultdict(list)
        hashes = {value: self._session.key.hash(value) for _, value in identifiers}
        query = select(rows.source, rows.value, rows.number).distinct()
        query = query.where(among(rows.value, hashes.values()), ~rows.number.in_(_FROZEN))
        for source, value, number in self._execute(query.order_by(rows.number.desc())):
            found[source, value].append(number)
        return {(source, value): found[source, hashes[value]] for source, value in identifiers}

    def outdated(self, identifier: tuple[str, str], numbers: Collection[int]) -> dict[int, str]:
        """Returns those of these signals that are withdrawn, or no longer have this identifier."""
        rows, version = tables.identifiers.c, tables.versions.c
        has_it = select(func.max(rows.version)).where(rows.number == _SIGNAL.number)
        source, value = identifier[0], self._session.key.hash(identifier[1])
        has_it = has_it.where(rows.source == source, rows.value == value)
        naming = select(func.max(version.version))
        naming = naming.where(version.number == _SIGNAL.number, ~version.hides_names)
        query = select(
            _SIGNAL.number, _SIGNAL.type, has_it.scalar_subquery() < naming.scalar_subquery()
        )
        return {
            number: Lifecycle.WITHDRAWN if kind == INTREKKING else "corrected"
            for number, kind, is_corrected in self._execute(
                query.where(among(_SIGNAL.number, numbers))
            )
            if kind == INTREKKING or is_corrected
        }


def _queries(scope: Scope, wanted: Wanted, words: Words) -> list[Query]:
    """Returns the queries for what the viewer reported and for what it received. None overlap."""
    hits = words.matching(wanted.text, wanted.number) if wanted.text else None
    queries = [_reported(scope, wanted, hits)] if wanted.role != Role.RECEIVER else []
    by_latest = wanted.care or wanted.incident or wanted.result or wanted.party
    if scope.receiver and wanted.role != Role.REPORTER and not by_latest:
        queries.append(_received(scope.receiver, scope, wanted, hits))
    return queries


def _reported(scope: Scope, wanted: Wanted, hits: Hits | None) -> Query:
    """Searches all versions of a signal."""
    query = select(_SIGNAL.number).where(_SIGNAL.latest.is_not(None), *_of_signal(scope, wanted))
    if wanted.is_by_content and not (scope.receiver or scope.reads_restricted):
        query = query.where(~_SIGNAL.number.in_(_FROZEN))
    return query if hits is None else query.where(among(_SIGNAL.number, {n for n, _ in hits}))


def _of_signal(scope: Scope, wanted: Wanted) -> list[ColumnElement[bool]]:
    """Returns the conditions for one who sees all of a signal. Lists and figures share them."""
    found = _in_period(wanted)
    if scope.receiver:
        found.append(_is_reporter(scope))
    holding = select(_HOLDING.number)
    if wanted.state == OVERDUE:
        late = holding.join(_SIGNALS).where(
            _HOLDING.owed_since < scope.due, *_concerns(wanted.organisation)
        )
        late = late.where(_HOLDING.receiver == wanted.late_by) if wanted.late_by else late
        found.append(_SIGNAL.number.in_(late.correlate(None)))
    elif wanted.organisation:
        theirs = holding.where(_HOLDING.receiver == wanted.organisation)
        found.append((_SIGNAL.owner == wanted.organisation) | _SIGNAL.number.in_(theirs))
    if wanted.state in _TYPES:
        found.append(_SIGNAL.type.in_(_TYPES[wanted.state]))
    elif wanted.state == SignalState.HELD:  # as a subquery, the planner starts with these few
        held = _SIGNALS.alias().c
        found.append(_SIGNAL.number.in_(select(held.number).where(held.held_since.is_not(None))))
    elif wanted.state == RESTRICTED:
        is_case_worker = not (scope.receiver or scope.reads_restricted)
        found.append(_SIGNAL.number.in_(_FROZEN if is_case_worker else _RESTRICTED))
    elif wanted.state not in ("", OVERDUE):
        found.append(_SIGNAL.state == wanted.state)
    found += [_lists(_SIGNAL.care, f" {wanted.care} ")] if wanted.care else []
    found += [_lists(_SIGNAL.incidents, f" {wanted.incident} ")] if wanted.incident else []
    if wanted.result or wanted.party:
        pair = f"{wanted.party and ' '}{wanted.party}:{wanted.result}{wanted.result and ' '}"
        found.append(_lists(_SIGNAL.outcome, pair))
    return found


def _received(receiver: str, scope: Scope, wanted: Wanted, hits: Hits | None) -> Query:
    """Searches what has arrived for a receiver. Nothing may depend on any other version."""
    query = _arrived(receiver)
    if hits is not None:
        version = cast(_SENT.number, Text).concat(" ").concat(cast(_SENT.version, Text))
        query = query.where(among(version.self_group(), [f"{n} {nth}" for n, nth in hits]))
        query = query.where(~_SENT.number.in_(_RESTRICTED))
    query = query.join(_SIGNALS, _SIGNAL.number == _SENT.number)
    query = query.where(~_is_reporter(scope), *_in_period(wanted))
    if wanted.organisation and (wanted.organisation, wanted.state) != (receiver, OVERDUE):
        query = query.where(_SIGNAL.owner == wanted.organisation)
    if wanted.state in _TYPES:
        theirs, each = _RECEIVERS.alias(), _SEARCH.alias()
        latest = (
            select(each.c.type)
            .join(theirs, (theirs.c.number == each.c.number) & (theirs.c.version == each.c.version))
            .where(each.c.number == _SENT.number, theirs.c.receiver == receiver, theirs.c.arrived)
            .order_by(each.c.version.desc())
        )
        return query.where(latest.limit(1).scalar_subquery().in_(_TYPES[wanted.state]))
    if wanted.state == RESTRICTED:
        return query.where(_SENT.number.in_(_RESTRICTED))
    if wanted.state == OVERDUE:
        late = (_HOLDING.receiver == receiver) & (_HOLDING.asked_since < scope.due)
        return query.where(_SENT.number.in_(select(_HOLDING.number).where(late)))
    return query if wanted.state in ("", SignalState.ROUTED) else query.where(false())


def _concerns(code: str) -> list[ColumnElement[bool]]:
    """Returns the condition for a follow-up that this organisation owes, or is owed."""
    return [(_HOLDING.receiver == code) | (_SIGNAL.owner == code)] if code else []


def _is_reporter(scope: Scope) -> ColumnElement[bool]:
    """Says in SQL what `visibility.is_reporter` says."""
    is_owner = _SIGNAL.owner.in_(scope.itself)
    return is_owner | _sent_for_another(scope) if scope.mandates else is_owner


def _sent_for_another(scope: Scope) -> ColumnElement[bool]:
    version = tables.versions.c
    sent = select(version.number).where(version.sender.in_(scope.itself))
    return _SIGNAL.owner.in_(scope.mandates) & _SIGNAL.number.in_(sent)


def _arrived(receiver: str) -> Query:
    return select(_SENT.number).where(_SENT.receiver == receiver, _SENT.arrived)


def _in_period(wanted: Wanted) -> list[ColumnElement[bool]]:
    """Returns the conditions on when a signal was registered, and under which number."""
    return [
        *([_SIGNAL.registered_at >= wanted.since] if wanted.since else []),
        *([_SIGNAL.registered_at < wanted.until] if wanted.until else []),
        *([] if wanted.number is None else [_SIGNAL.number == wanted.number]),
    ]


def _lists(column: Column[str], part: str) -> ColumnElement[bool]:
    return literal(" ").concat(column).concat(" ").contains(part, autoescape=True)
