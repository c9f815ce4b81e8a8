"""The journal: every message of the chain, and the order in which they may be handled."""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import (
    Select,
    and_,
    bindparam,
    case,
    func,
    select,
)

from common.standard.message import Message
from common.standard.profile import MB
from common.store import bulk, tables
from common.store.bulk import among
from common.store.entries import Entry, Routes, Task
from common.store.session import Row, Session
from common.store.tables import in_state

BATCH_BYTES, _PORTION_BYTES = 4 * MB, MB // 4

_J, _S = tables.journal, tables.journal_subjects
_mine, _earlier, _copy = _S.alias("mine"), _S.alias("earlier"), _J.alias("copy")

_PENDING, _PARKED = in_state(_J, "pending"), in_state(_J, "parked")
_FIRST_IN_LANE = (
    select(func.min(_earlier.c.seq))
    .where(_earlier.c.subject == _mine.c.subject, _earlier.c.lane == _mine.c.lane)
    .scalar_subquery()
)
_AHEAD = select(_mine.c.seq).where(_mine.c.seq == _J.c.seq, _mine.c.seq > _FIRST_IN_LANE)
_COPIES_UNDER_WAY = select(_copy.c.seq).where(
    _copy.c.receipt_id == _J.c.id,
    _copy.c.state.in_(["pending", "parked"]),
    _copy.c.task != Task.COLLECT,
)
# The whole of the chain's ordering. An entry waits while an earlier one about the same signal
# stands in its lane, and a receipt waits while one of its copies is under way. These are scalar
# subqueries because PostgreSQL may answer a NOT EXISTS by reading the whole journal.
_READY = and_(
    _PENDING,
    *(query.limit(1).scalar_subquery().is_(None) for query in (_AHEAD, _COPIES_UNDER_WAY)),
)

_IS_XML = _J.c.kind != "report"
_CROSSES = _J.c.source != _J.c.target
_STORED = (
    "id",
    "submission_id",
    "queue",
    "source",
    "target",
    "routes",
    "receipt_id",
    "correlation_id",
)
_NAMES = (*_STORED, "task", "seq", "kind", "created_at")
_SMALL_BODY = case((func.length(_J.c.body) < 32_768, _J.c.body))  # large ones come one by one
_ENTRIES = select(*_J.c[*_NAMES], _SMALL_BODY).order_by(_J.c.seq)
_CLAIM = (
    _ENTRIES.where(_J.c.worker == bindparam("worker"), _J.c.task == bindparam("task"), _READY)
    .limit(bindparam("limit"))
    .with_for_update(skip_locked=True, of=_J)
)
_READY_AMONG = _ENTRIES.where(among(_J.c.id), _READY)
_FORWARDED = (
    select(_J.c.receipt_id, _J.c.addressee, _J.c.task, _J.c.state, _J.c.finished_at)
    .where(among(_J.c.receipt_id))
    .order_by(_J.c.seq)
)
_FINISH = (
    _J.update()
    .where(among(_J.c.seq))
    .values(
        state="done",
        finished_at=bindparam("now"),
        # What never left a router is not kept: it would be one more copy of personal data.
        body=case((_IS_XML & (_CROSSES | (_J.c.task != Task.STEP)), _J.c.body)),
    )
)
_LEAVE_LANE = _S.update().where(among(_S.c.seq)).values(lane=None)
_FINISH_AND_LEAVE = {
    "sqlite": [_FINISH, _LEAVE_LANE],
    "postgresql": [_FINISH.add_cte(_LEAVE_LANE.cte())],
}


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
        entries = self._batch(query, worker=worker, task=task.value, limit=limit)
        self._receipts.update(entry.id for entry in entries)
        return entries

    def ready(self, ids: Collection[str]) -> list[Entry]:
        return self._batch(_READY_AMONG, among=ids)

    def finish(self, seqs: list[int]) -> None:
        if seqs:
            for statement in _FINISH_AND_LEAVE[self._session.dialect]:
                self._session.execute(statement, {"among": seqs, "now": self._session.now})

    def leave_to_collect(self, entry: Entry) -> None:
        """For a delivery that is announced on its queue and stays here to be fetched."""
        self._change(entry, task=Task.COLLECT)
        self._session.execute(_LEAVE_LANE, {"among": [entry.seq]})

    def record_failure(self, entry_id: str, reason: str, tries: int) -> int:
        """Returns how often it has failed now. At `tries` it is parked."""
        state = case((_J.c.attempts + 1 >= tries, "parked"), else_="pending")
        count = _J.update().where(_J.c.id == entry_id, _PENDING).returning(_J.c.attempts)
        count = count.values(attempts=_J.c.attempts + 1, reason=reason, state=state)
        return self._session.execute(count).scalar() or 0

    def parked(self, only: str | None = None) -> list[Row]:
        """Reads no body: that may be just what is wrong with it."""
        behind = (
            select(func.count(_earlier.c.seq.distinct()))
            .where(_mine.c.seq == _J.c.seq, _earlier.c.seq > _mine.c.seq)
            .where(_earlier.c.subject == _mine.c.subject, _earlier.c.lane == _mine.c.lane)
        )
        query = select(
            *(_J.c.id, _J.c.submission_id, _J.c.queue, _J.c.source.label("from")),
            *(_J.c.addressee.label("to"), _J.c.created_at.label("since"), _J.c.attempts),
            *(_J.c.reason.label("error"), behind.scalar_subquery().label("waiting_behind")),
        ).where(_PARKED)
        query = query if only is None else query.where(_J.c.id == only)
        return [dict(row) for row in self._session.execute(query.order_by(_J.c.seq)).mappings()]

    def park_uncollected(self, entry_id: str) -> None:
        waiting = _J.update().where(_J.c.id == entry_id, _PENDING, _J.c.task == Task.COLLECT)
        self._session.execute(waiting.values(state="parked", reason="Not collected"))

    def do_without_broker(self) -> None:
        """Deliveries for a queue go to the mailbox instead. A report is not sent, but asked for."""
        self._session.execute(tables.submissions.update().values(askers=[]))
        unsent = (_J.c.task == Task.PUBLISH, _PENDING | _PARKED)
        self._session.execute(_J.update().where(*unsent, _IS_XML).values(task=Task.COLLECT))
        self.finish([*self._session.execute(select(_J.c.seq).where(*unsent)).scalars()])

    def unpark(self, entry_id: str) -> None:
        again = _J.update().values(state="pending", attempts=0)
        self._session.execute(again.where(_J.c.id == entry_id, _PARKED))

    def take_parked(self, entry_id: str) -> Entry | None:
        """Locked. None if someone else has retried or discarded it just now."""
        found = self._batch(_ENTRIES.where(_J.c.id == entry_id, _PARKED).with_for_update())
        return next(iter(found), None)

    def discard(self, entry: Entry, reason: str) -> None:
        self._change(entry, state="discarded", reason=reason, finished_at=self._session.now)
        self._session.execute(_LEAVE_LANE, {"among": [entry.seq]})

    def routed(self, subject: str) -> Iterator[Entry]:
        """The unfinished entries that carry a signal to receivers, each locked in turn."""
        # Only the lanes of routed entries name a receiver.
        unfinished = select(_S.c.seq).where(_S.c.subject == subject, _S.c.lane.like("%/%"))
        seq: int | None = 0
        # Asked anew each time: a step may move an entry on while we wait for its lock.
        while seq := self._session.execute(
            unfinished.where(_S.c.seq > seq).order_by(_S.c.seq).limit(1)
        ).scalar():
            yield from self._batch(
                _ENTRIES.where(_J.c.seq == seq, _PENDING | _PARKED).with_for_update()
            )

    def rewrite(self, entry: Entry, message: Message, routes: Routes) -> None:
        self._change(entry, body=message.to_bytes(), routes=routes)

    def subjects(self, entry: Entry) -> set[str]:
        return set(
            self._session.execute(select(_S.c.subject).where(_S.c.seq == entry.seq)).scalars()
        )

    def forwarded(self, receipt_id: str) -> dict[str, datetime]:
        """When NZa sent each copy that a receipt waited for, by receiver."""
        if receipt_id not in self._forwarded:
            wanted = (self._receipts | {receipt_id}) - self._forwarded.keys()
            self._forwarded.update({each: {} for each in wanted})
            for row in self._session.execute(_FORWARDED, {"among": wanted}):
                if row.state == "discarded":
                    self._forwarded[row.receipt_id].pop(row.addressee, None)
                elif row.task == Task.STEP:
                    self._forwarded[row.receipt_id][row.addressee] = row.finished_at
        return self._forwarded[receipt_id]

    def position(self) -> int:
        """The last seq before every submission that is still under way."""
        under_way = select(_copy.c.submission_id).where(in_state(_copy, "pending"))
        first = select(func.min(_J.c.seq) - 1).where(_J.c.submission_id.in_(under_way))
        last = select(func.max(_J.c.seq))
        either = func.coalesce(first.scalar_subquery(), last.scalar_subquery(), 0)
        return int(self._session.execute(select(either)).scalar_one())

    def hops(self, after: int, limit: int) -> list[Entry]:
        """Messages that passed between two organisations."""
        kept = _ENTRIES.where(_IS_XML, _CROSSES, _J.c.body.is_not(None))
        return self._batch(kept.where(_J.c.seq > after).limit(limit))

    def flush(self) -> None:
        for group in self._in_portions():
            rows = [row for _, row in group]
            seqs = dict(map(tuple, bulk.insert(self._session.connection, _J, rows, ("id", "seq"))))
            subjects: list[Row] = []
            for entry, _ in group:
                entry.seq = seqs[entry.id]
                lane = entry.lane
                subjects += [{"seq": entry.seq, "subject": s, "lane": lane} for s in entry.subjects]
            self._session.insert(_S, subjects)
        self._added.clear()

    def _in_portions(self) -> Iterator[list[tuple[Entry, Row]]]:
        """On their way to the database, bodies are in memory several times over."""
        group: list[tuple[Entry, Row]] = []
        size = 0
        for entry, by in self._added:
            group.append((entry, row := self._row(entry, by)))
            size += len(row["body"])
            if size > _PORTION_BYTES:
                yield group
                group, size = [], 0
        if group:
            yield group

    def _row(self, entry: Entry, by: str) -> Row:
        return {
            **{name: getattr(entry, name) for name in _STORED},
            "task": entry.task.value,
            "state": "pending",
            "worker": entry.queue if entry.task is Task.STEP else by,
            "kind": "report" if entry.is_report else entry.message.kind.name,
            "addressee": None if entry.is_report else entry.message.envelope.receiver,
            "body": entry.body(),
            "created_at": self._session.now,
        }

    def _change(self, entry: Entry, **values: Any) -> None:
        self._session.execute(_J.update().where(_J.c.seq == entry.seq).values(**values))

    def _batch(self, query: Select[*tuple[Any, ...]], **parameters: Any) -> list[Entry]:
        """The first entries of a query, about BATCH_BYTES at most."""
        entries, size = [], 0
        for *values, body in self._session.execute(query, parameters).all():
            row = dict(zip(_NAMES, values, strict=True))
            if body is None:
                large = select(_J.c.body).where(_J.c.seq == row["seq"])
                body = self._session.execute(large).scalar_one()
            if body is None:  # finished in the meantime
                continue
            row["task"], row["is_report"] = Task(row["task"]), row.pop("kind") == "report"
            entries.append(Entry(content=body, **row))
            if (size := size + len(body)) > BATCH_BYTES:
                break
        return entries
