"""The journal: every message of the chain, and the order in which they may be handled."""

import uuid
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Any

from sqlalchemy import BindParameter, Select, bindparam, case, exists, func, literal_column, select

from common.standard.message import Message, Signal
from common.standard.profile import MB, Kind
from common.store import tables
from common.store.session import Row, Session

BATCH_BYTES = 4 * MB

Routes = list[dict[str, str]]  # for each signal of a message: receiver to OntvangstType


class Task(StrEnum):
    """What finishes an entry."""

    STEP = "step"  # a step handles it
    PUBLISH = "publish"  # the broker confirms it on a partner's queue
    COLLECT = "collect"  # the partner takes it from its mailbox


def new_id() -> str:
    return uuid.uuid4().hex


def number_subject(number: int | None) -> str:
    return f"#{number}"


def subject_of(kind: Kind, signal: Signal) -> str:
    """A Nieuw has no number yet, and a follow-up need not name the owner."""
    return signal.key if kind is Kind.FS801 else number_subject(signal.number)


@dataclass(kw_only=True)
class Entry:
    queue: str
    submission_id: str
    content: Message | bytes  # bytes are a report, as JSON
    source: str  # the organisation that hands it over
    target: str  # the organisation that gets it
    task: Task = Task.STEP
    routes: Routes = field(default_factory=list)
    receipt_id: str | None = None  # the receipt that waits for this entry
    correlation_id: bytes | None = None
    lane: str | None = None  # entries keep their order per lane, which is the queue unless set
    id: str = field(default_factory=new_id)
    # The journal fills in the rest.
    seq: int = 0
    state: str = "pending"
    attempts: int = 0
    reason: str | None = None
    created_at: datetime | None = None

    @property
    def message(self) -> Message:
        assert isinstance(self.content, Message)
        return self.content

    @property
    def signals(self) -> tuple[Signal, ...]:
        return self.content.signals if isinstance(self.content, Message) else ()

    @cached_property
    def subjects(self) -> set[str]:
        if not isinstance(self.content, Message):
            return {self.submission_id}
        return {subject_of(self.content.kind, signal) for signal in self.content.signals}

    def body(self) -> bytes:
        return self.content.to_bytes() if isinstance(self.content, Message) else self.content


_J, _S = tables.journal, tables.journal_subjects
_mine, _earlier, _copy = _S.alias("mine"), _S.alias("earlier"), _J.alias("copy")

# A literal, so that a prepared statement can use the partial index.
_PENDING = _J.c.state == literal_column("'pending'")
_PARKED = _J.c.state == literal_column("'parked'")
_FIRST_IN_LANE = (
    select(func.min(_earlier.c.seq))
    .where(_earlier.c.subject == _mine.c.subject, _earlier.c.lane == _mine.c.lane)
    .scalar_subquery()
)
# The whole of the chain's ordering. An entry waits while an earlier one about the same signal
# stands in its lane, and a receipt waits while one of its copies is under way.
_WAITS = exists().where(_mine.c.seq == _J.c.seq, _mine.c.seq > _FIRST_IN_LANE) | exists().where(
    _copy.c.receipt_id == _J.c.id,
    _copy.c.state.in_([literal_column("'pending'"), literal_column("'parked'")]),
    _copy.c.task != Task.COLLECT,
)
# As a CASE, the planner cannot turn it into a join over all that is waiting.
_READY = _PENDING & (case((_WAITS, 0), else_=1) == 1)

_IS_XML = _J.c.addressee.is_not(None)
_CROSSES = _J.c.source != _J.c.target
_SIZE = func.length(_J.c.body)
_ENTRIES = select(
    *(column for column in _J.c if column.name != "body"),
    _SIZE.label("size"),
    case((_SIZE < 32_768, _J.c.body)).label("small_body"),  # large ones are fetched one by one
).order_by(_J.c.seq)
_CLAIM = (
    _ENTRIES.where(_J.c.worker == bindparam("worker"), _J.c.task == bindparam("task"), _READY)
    .limit(bindparam("limit"))
    .with_for_update(skip_locked=True, of=_J)
)
_INSERT = _J.insert().returning(_J.c.id, _J.c.seq)
_GIVEN: BindParameter[list[int]] = bindparam("seqs", expanding=True)
_FINISH = (
    _J.update()
    .where(_J.c.seq.in_(_GIVEN))
    .values(
        state="done",
        finished_at=bindparam("now"),
        # What never left a router is not kept: it would be one more copy of personal data.
        body=case((_IS_XML & (_CROSSES | (_J.c.task != Task.STEP)), _J.c.body)),
    )
)
_LEAVE_LANE = _S.update().where(_S.c.seq.in_(_GIVEN)).values(lane=None)


class Journal:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._added: list[tuple[Entry, str]] = []
        self._receipts: set[str] = set()
        self._forwarded: dict[str, dict[str, datetime]] = {}

    def add(self, entries: Iterable[Entry], by: str) -> None:
        """`by` is the worker that sends them, if they go to a partner."""
        self._added.extend((entry, by) for entry in entries)

    def claim(
        self,
        worker: str,
        task: Task,
        limit: int,
        *,
        only: str | None = None,
        except_queues: Collection[str] = (),
    ) -> list[Entry]:
        """The oldest entries whose turn it is, locked against other replicas."""
        query = _CLAIM if only is None else _CLAIM.where(_J.c.id == only)
        if except_queues:
            query = query.where(_J.c.queue.not_in(except_queues))
        entries = self._batch(query, worker=worker, task=task, limit=limit)
        self._receipts.update(entry.id for entry in entries)
        return entries

    def ready(self, ids: Collection[str]) -> list[Entry]:
        return self._batch(_ENTRIES.where(_J.c.id.in_(ids), _READY))

    def finish(self, entries: list[Entry]) -> None:
        if entries:
            given = {"seqs": [entry.seq for entry in entries]}
            self._session.execute(_FINISH, given | {"now": self._session.now})
            self._session.execute(_LEAVE_LANE, given)

    def leave_to_collect(self, entry: Entry) -> None:
        """For a delivery that is announced on its queue and stays here to be fetched."""
        self._change(entry, task=Task.COLLECT)
        self._session.execute(_LEAVE_LANE, {"seqs": [entry.seq]})

    def record_failure(self, entry_id: str, reason: str, tries: int) -> int:
        """Returns how often it has failed now. At `tries` it is parked."""
        state = case((_J.c.attempts + 1 >= tries, "parked"), else_="pending")
        count = _J.update().where(_J.c.id == entry_id, _PENDING).returning(_J.c.attempts)
        count = count.values(attempts=_J.c.attempts + 1, reason=reason, state=state)
        return self._session.execute(count).scalar() or 0

    def forwarded(self, receipt_id: str) -> dict[str, datetime]:
        """When NZa sent each copy that a receipt waited for, by receiver."""
        if receipt_id not in self._forwarded:
            wanted = (self._receipts | {receipt_id}) - self._forwarded.keys()
            self._forwarded.update({each: {} for each in wanted})
            query = select(_J.c.receipt_id, _J.c.addressee, _J.c.task, _J.c.state, _J.c.finished_at)
            query = query.where(_J.c.receipt_id.in_(wanted)).order_by(_J.c.seq)
            for row in self._session.execute(query):
                if row.state == "discarded":
                    self._forwarded[row.receipt_id].pop(row.addressee, None)
                elif row.task == Task.STEP:
                    self._forwarded[row.receipt_id][row.addressee] = row.finished_at
        return self._forwarded[receipt_id]

    def count_parked(self) -> int:
        return self._session.execute(select(func.count()).where(_PARKED)).scalar_one()

    def last_seq(self) -> int:
        return self._session.execute(select(func.max(_J.c.seq))).scalar() or 0

    def hops(self, after: int, limit: int) -> list[Entry]:
        """Messages that passed between two organisations."""
        return self._batch(_ENTRIES.where(_IS_XML, _CROSSES, _J.c.seq > after).limit(limit))

    def flush(self) -> None:
        for group in self._in_portions():
            inserted = self._session.execute(_INSERT, [row for _, row in group])
            seqs = {row.id: row.seq for row in inserted}
            subjects: list[Row] = []
            for entry, _ in group:
                entry.seq = seqs[entry.id]
                lane = entry.lane or entry.queue
                subjects += [{"seq": entry.seq, "subject": s, "lane": lane} for s in entry.subjects]
            self._session.write(_S.insert(), subjects)
        self._added.clear()

    def _in_portions(self) -> Iterator[list[tuple[Entry, Row]]]:
        """Eighteen copies of a large message must not be in memory as bytes all at once."""
        group: list[tuple[Entry, Row]] = []
        size = 0
        for entry, by in self._added:
            group.append((entry, row := self._row(entry, by)))
            size += len(row["body"])
            if size > BATCH_BYTES:
                yield group
                group, size = [], 0
        if group:
            yield group

    def _row(self, entry: Entry, by: str) -> Row:
        content = entry.content
        return {
            **{name: getattr(entry, name) for name in _STORED},
            "worker": entry.queue if entry.task is Task.STEP else by,
            "addressee": content.envelope.receiver if isinstance(content, Message) else None,
            "body": entry.body(),
            "created_at": self._session.now,
        }

    def _change(self, entry: Entry, **values: Any) -> None:
        self._session.execute(_J.update().where(_J.c.seq == entry.seq).values(**values))

    def _batch(self, query: Select[*tuple[Any, ...]], **parameters: Any) -> list[Entry]:
        """The first entries of a query, about BATCH_BYTES at most."""
        entries, size = [], 0
        for row in self._session.execute(query, parameters).mappings().all():
            body = row["small_body"]
            if body is None:
                large = select(_J.c.body).where(_J.c.seq == row["seq"])
                body = self._session.execute(large).scalar_one()
            if body is None:  # finished in the meantime
                continue
            stored = {name: row[name] for name in (*_STORED, *_FILLED_IN)}
            stored["task"] = Task(row["task"])
            content = body if row["addressee"] is None else Message.from_bytes(body)
            entries.append(Entry(content=content, **stored))
            size += row["size"]
            if size > BATCH_BYTES:
                break
        return entries


_STORED = (
    *("id", "submission_id", "queue", "task", "state", "source", "target"),
    *("routes", "receipt_id", "correlation_id"),
)
_FILLED_IN = ("seq", "attempts", "reason", "created_at")
