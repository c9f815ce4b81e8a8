"""The journal as one partner sees it: the deliveries that it has still to collect."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, literal_column, select

from common.store import tables
from common.store.entries import Task
from common.store.session import Session

_J, _S = tables.journal, tables.journal_subjects
# Literals, so that a prepared statement can use the partial indexes.
_TO_COLLECT = _J.c.task == literal_column("'collect'")
_PENDING = _J.c.state == literal_column("'pending'")
_PARKED = _J.c.state == literal_column("'parked'")


@dataclass(frozen=True)
class Item:
    seq: int
    id: str
    created_at: datetime
    kind: str


class Mailbox:
    def __init__(self, session: Session) -> None:
        self._session = session

    def items(self, organisation: str, after: int, limit: int) -> list[Item]:
        query = select(_J.c.seq, _J.c.id, _J.c.created_at, _J.c.kind)
        query = query.where(_J.c.target == organisation, _TO_COLLECT, _PENDING, _J.c.seq > after)
        query = query.where(_J.c.seq.not_in(self._held_up(organisation)))
        return [Item(*row) for row in self._session.execute(query.order_by(_J.c.seq).limit(limit))]

    def body(self, organisation: str, entry_id: str) -> bytes | None:
        query = select(_J.c.body).where(_delivery(organisation, entry_id), _PENDING)
        return self._session.execute(query).scalar()

    def find(self, organisation: str, entry_id: str) -> tuple[int, str, str] | None:
        """Its seq, state and submission, locked."""
        query = select(_J.c.seq, _J.c.state, _J.c.submission_id).with_for_update()
        row = self._session.execute(query.where(_delivery(organisation, entry_id))).first()
        return None if row is None else (row.seq, row.state, row.submission_id)

    def _held_up(self, organisation: str) -> set[int]:
        """Those behind a parked delivery about the same signal, and those behind them in turn."""
        theirs = select(_J.c.seq, _S.c.subject).join(_S, _S.c.seq == _J.c.seq)
        theirs = theirs.where(_J.c.target == organisation, _TO_COLLECT)
        parked = self._session.execute(theirs.where(_PARKED)).all()
        if not parked:
            return set()
        subjects: dict[int, set[str]] = {}
        for seq, subject in (*parked, *self._session.execute(theirs.where(_PENDING))):
            subjects.setdefault(seq, set()).add(subject)
        held, blocked = {seq for seq, _ in parked}, set[str]()
        for seq in sorted(subjects):
            if seq in held or subjects[seq] & blocked:
                held.add(seq)
                blocked |= subjects[seq]
        return held


def _delivery(organisation: str, entry_id: str) -> ColumnElement[bool]:
    """Also one that goes by queue: its `fetch` header can arrive before we have the confirm."""
    is_theirs = (_J.c.target == organisation) & (_J.c.addressee == organisation)
    return (_J.c.id == entry_id) & is_theirs & (_J.c.task != Task.STEP)
