"""The audit trail: who did what, and when. The database refuses to change or delete an event."""

import socket
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple, get_args

from sqlalchemy import (
    ColumnElement,
    CompoundSelect,
    RowMapping,
    TextClause,
    func,
    literal_column,
    select,
    text,
    union,
)

from common.domain.organisations import code_of
from common.errors import Damaged
from common.store import tables
from common.store.router.entries import number_subject
from common.store.session import Session
from common.store.writes import Row

Action = Literal[
    "submitted", "delivered", "fetched", "collected", "viewed", "listed", "exported",
    "assigned", "declined", "noted", "retried", "discarded", "sent-again",
    "erased", "purged", "hold-placed", "hold-released", "backed-up", "restored", "next-number",
    "restricted", "released", "party-erased", "attachment-erased", "erased-again", "let-back-in",
    "correction-asked", "notice-confirmed",
    "request-opened", "request-changed", "request-extended", "request-reviewed", "request-closed",
    "request-reopened", "request-purged", "extracted",
    "imported", "rewound", "drafted", "draft-deleted",
    "key-rotated", "token-created", "token-revoked",
    "handed-over", "note-added", "user-invited", "user-joined", "user-roles", "user-enabled",
    "user-added", "user-disabled", "user-password", "user-email", "user-reset",
    "factor-added", "factor-removed", "code-asked", "logged-in", "person-searched",
    "login-failed", "token-refused", "access-refused", "unrecorded",
]  # fmt: skip
ACTIONS: tuple[str, ...] = get_args(Action)

_A, _J, _S = tables.audit, tables.journal, tables.journal_subjects
_SUBMITTED = _A.c.action == literal_column("'submitted'")  # a literal, for the partial index


class Actor(NamedTuple):
    name: str  # as in token:ID, queue:in.008, user:NAME or command:LOGIN
    organisation: str | None = None
    # Where it acts from: a client's address, host:NAME, or link:ID if ZN says who it is.
    origin: str = f"host:{socket.gethostname()}"

    @property
    def is_over_link(self) -> bool:
        return self.origin.startswith("link:")


@dataclass(frozen=True)
class Event:
    seq: int
    at: datetime
    action: str
    actor: str
    organisation: str | None
    signals: list[int]
    submission_id: str | None
    message_id: str | None
    detail: str | None  # ours: codes, ids and states
    reason: str | None  # as a person gave it
    origin: str | None  # both are null in an event from before revision 0008
    result: str | None


@dataclass(frozen=True)
class Filter:
    signal: int | None = None
    actor: str | None = None  # its whole name, the part after the colon, or an organisation
    since: datetime | None = None
    until: datetime | None = None
    action: str | None = None


class Audit:
    def __init__(self, session: Session, actor: Actor) -> None:
        self._session, self.actor = session, actor
        self._rows: list[Row] = []

    def record(
        self,
        action: Action,
        signals: Iterable[int | None] = (),
        *,
        by: Actor | None = None,
        submission_id: str | None = None,
        message_id: str | None = None,
        detail: str | None = None,
        reason: str | None = None,
        is_refused: bool = False,
    ) -> None:
        """Adds an event, which commits with what it records or not at all."""
        actor, numbers = by or self.actor, sorted({each for each in signals if each})
        self._rows.append(
            {
                "at": self._session.now,
                "action": action,
                "actor": actor.name,
                "organisation": actor.organisation,
                "number": numbers[0] if len(numbers) == 1 else None,
                "numbers": f" {' '.join(map(str, numbers))} " if len(numbers) > 1 else None,
                "submission_id": submission_id,
                "message_id": message_id,
                "detail": detail,
                "reason": reason,
                "origin": actor.origin,
                "result": "refused" if is_refused else "ok",
            }
        )

    def events(
        self, wanted: Filter, beyond: int | None, limit: int, newest_first: bool = False
    ) -> list[Event]:
        """Returns a page of events. `beyond` is the seq of the last event on the page before."""
        # A Nieuw has no number yet when it is submitted, so that comes from its report.
        report = select(tables.submissions.c.signals).where(
            tables.submissions.c.id == _A.c.submission_id, _SUBMITTED
        )
        query = select(_A, report.scalar_subquery().label("reported"))
        if beyond is not None:
            query = query.where(_A.c.seq < beyond if newest_first else _A.c.seq > beyond)
        if wanted.signal is not None:
            query = query.where(_A.c.seq.in_(self._about(wanted.signal)))
        if wanted.actor is not None:
            self._session.allow_scans()  # no index has the actor
            names = [f"{way}{wanted.actor}" for way in ("", "user:", "token:", "command:")]
            is_named = _A.c.actor.in_([*names, *map(str.lower, names)])
            query = query.where(is_named | (_A.c.organisation == (code_of(wanted.actor) or "")))
        if wanted.action is not None:
            query = query.where(*_of_action(wanted.action))
        if wanted.since is not None:
            query = query.where(_A.c.at >= wanted.since)
        if wanted.until is not None:
            query = query.where(_A.c.at < wanted.until)
        query = query.order_by(_A.c.seq.desc() if newest_first else _A.c.seq).limit(limit)
        rows = self._session.execute(query).mappings()
        return [self._event(row, wanted.signal) for row in rows]

    def latest(self, number: int, *actions: Action) -> Event | None:
        query = select(_A).where(_A.c.number == number, _A.c.action.in_(actions))
        row = self._session.execute(query.order_by(_A.c.seq.desc()).limit(1)).mappings().first()
        return self._event(row, number) if row else None

    def reasons(self) -> list[tuple[int | None, str, str]]:
        """Returns what people gave as a reason, each with its signal and its action."""
        query = select(_A.c.number, _A.c.action, _A.c.reason).where(text(tables.IS_RARE))
        rows = self._session.execute(query.where(_A.c.reason.is_not(None))).mappings()
        return [(*self._session.key.decrypted(_A, row).values(),) for row in rows]

    def last_backup(self) -> datetime | None:
        return self.last("backed-up")

    def last(self, action: Action, until: datetime | None = None) -> datetime | None:
        # With ORDER BY and LIMIT, PostgreSQL may walk back through the whole trail.
        query = select(func.max(_A.c.at)).where(*_of_action(action))
        return self._session.execute(query.where(_A.c.at <= until) if until else query).scalar()

    def fetched(self, message_id: str, number: int | None = None) -> bool:
        """Says whether a partner has fetched this delivery of several signals, or of that one."""
        about = _A.c.number == number if number else _A.c.numbers.is_not(None)
        query = select(_A.c.seq).where(about, _A.c.action == "fetched")
        found = self._session.execute(query.where(_A.c.message_id == message_id).limit(1))
        return found.first() is not None

    def flush(self) -> None:
        self._session.writes.insert(_A, self._rows)

    def _event(self, stored: RowMapping, found_by: int | None) -> Event:
        """Builds an event. A report has no number for a refused signal, but `found_by` has."""
        row = self._session.key.decrypted(_A, stored)
        numbers = {found_by, row.pop("number"), *map(int, (row.pop("numbers") or "").split())}
        report = {"id": row["submission_id"], "signals": row.pop("reported", None)}
        with suppress(Damaged):  # the trail must stay readable
            signals = self._session.key.decrypted(tables.submissions, report)["signals"]
            numbers.update(signal["number"] for signal in signals or ())
        return Event(signals=sorted(filter(None, numbers)), **row)

    def _about(self, number: int) -> CompoundSelect[int]:
        signals = tables.signals
        key = self._session.execute(select(signals.c.key).where(signals.c.number == number))
        subjects = [number_subject(number), *key.scalars()]
        submissions = select(_J.c.submission_id).join(_S).where(_S.c.subject.in_(subjects))
        seqs = select(_A.c.seq)
        return union(
            seqs.where(_A.c.number == number),
            seqs.where(_A.c.numbers.is_not(None), _A.c.numbers.contains(f" {number} ")),
            seqs.where(_SUBMITTED, _A.c.submission_id.in_(submissions)),
        )


def _of_action(action: str) -> list[ColumnElement[bool] | TextClause]:
    """Selects an action. It repeats the index's condition, as SQLite would not work that out."""
    is_rare = f"'{action}'" not in tables.IS_RARE
    return [_A.c.action == action, *([text(tables.IS_RARE)] if is_rare else [])]
