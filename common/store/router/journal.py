"""The journal: each message's outbox and inbox, which also says whose turn it is.

A row says that a message is genuine and whether it is done. It can be rendered to be published
again, but a step works from what its queue delivered.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Select, Text, and_, bindparam, case, cast, func, null, select

from common.domain.states import Leg
from common.link.protocol import LARGE_BYTES
from common.standard.message import Message, Signal
from common.standard.parsing import attachments
from common.store import tables
from common.store.bulk import among
from common.store.content import ContentStore
from common.store.renderer import Renderer
from common.store.router import entries, entry_rows
from common.store.router.entries import Content, Entry, EntryState, Task
from common.store.router.entry_rows import ENTRIES
from common.store.router.outline import Outline
from common.store.router.totals import Totals
from common.store.session import Session
from common.store.tables import in_state

_J, _S = tables.journal, tables.journal_subjects
_mine, _other, _copy = _S.alias("mine"), _S.alias("other"), _J.alias("copy")
_earlier, _parked = _J.alias("earlier"), _J.alias("parked")
_PENDING, _PARKED = in_state(_J, EntryState.PENDING), in_state(_J, EntryState.PARKED)

# The whole of the chain's ordering. An entry waits for the one before it about the same signal in
# its lane, a submission for its sender's previous one, and a receipt for its copies. These are
# scalar subqueries because PostgreSQL may answer a NOT EXISTS by reading the whole journal.
_BEFORE_IN_LANE = (
    select(func.max(_other.c.seq))
    .where(_other.c.subject == _mine.c.subject, _other.c.lane == _mine.c.lane)
    .where(_other.c.seq < _mine.c.seq)
    .correlate(_mine)
    .scalar_subquery()
)
_AHEAD = (
    select(func.aggregate_strings(cast(_BEFORE_IN_LANE, Text), " "))
    .select_from(_mine)
    .where(_mine.c.seq == _J.c.seq)
    .correlate(_J)
    .scalar_subquery()
)
_SENDER_IS_HELD_UP = (
    select(_parked.c.seq)
    .where(in_state(_parked, EntryState.PARKED))
    .where(_parked.c.worker == _J.c.worker, _parked.c.sender == _J.c.sender)
    .correlate(_J)
    .limit(1)
    .scalar_subquery()
    .is_not(None)
)
_SENT_BEFORE = case(
    (_J.c.sender.is_(None) | _J.c.is_large, null()),
    (_SENDER_IS_HELD_UP, null()),  # one that is parked holds up only its own signals
    else_=select(_earlier.c.seq)
    .where(_earlier.c.worker == _J.c.worker, _earlier.c.sender == _J.c.sender)
    .where(in_state(_earlier, EntryState.PENDING), _earlier.c.handed_over_at.is_(None))
    .where(_earlier.c.seq < _J.c.seq, ~_earlier.c.is_large)
    .order_by(_earlier.c.seq.desc())
    .correlate(_J)
    .limit(1)
    .scalar_subquery(),
)
_COPY_UNDER_WAY = (
    select(_copy.c.seq)
    .where(_copy.c.receipt_id == _J.c.id, _copy.c.task != Task.COLLECT.value)
    .where(in_state(_copy, EntryState.PENDING) | in_state(_copy, EntryState.PARKED))
    .correlate(_J)
    .limit(1)
    .scalar_subquery()
)
WITH_AHEAD = ENTRIES.add_columns(_AHEAD, _SENT_BEFORE, _COPY_UNDER_WAY)
_IS_FIRST = and_(_AHEAD.is_(None), _SENT_BEFORE.is_(None), _COPY_UNDER_WAY.is_(None))

# Saying "pending" in a way that no index serves makes the planner look these up by their ids.
_STILL_PENDING = _J.c.state.concat("") == EntryState.PENDING.value
_BY_ID = WITH_AHEAD.where(among(_J.c.id), _J.c.worker == bindparam("worker"), _STILL_PENDING)
_CLAIM = _BY_ID.where(_J.c.task == bindparam("task")).with_for_update(skip_locked=True, of=_J)

_THEIRS = and_(
    _J.c.worker == bindparam("worker"),
    _J.c.task == bindparam("task"),
    _PENDING,
    _J.c.seq <= bindparam("up_to"),
    ~among(_J.c.id, name="skipped"),
    ~among(_J.c.queue, name="skipped"),
)
_OLDEST = select(_J.c.seq).where(_THEIRS, _IS_FIRST).order_by(_J.c.seq).limit(1).correlate(None)


def _starting_at(first: Select[int]) -> Select[*tuple[Any, ...]]:
    return WITH_AHEAD.where(_THEIRS, _J.c.seq >= first.scalar_subquery()).limit(bindparam("limit"))


_WAITING = _starting_at(_OLDEST)
_CLAIM_WAITING = _starting_at(_OLDEST.with_for_update(skip_locked=True, of=_J)).with_for_update(
    skip_locked=True, of=_J
)

_RECEIPTS_DUE = ENTRIES.where(among(_J.c.id), _STILL_PENDING, _COPY_UNDER_WAY.is_(None))
_FORWARDED = (
    select(_J.c.receipt_id, _J.c.addressee, _J.c.task, _J.c.state, _J.c.finished_at)
    .where(among(_J.c.receipt_id))
    .order_by(_J.c.seq)
)

_IS_REPORT = _J.c.leg == Leg.REPORT.value
_IS_XML = _J.c.leg.in_([each.value for each in Leg if each.is_xml])
_CROSSES = _J.c.source != _J.c.target
_FINISH = (
    _J.update()
    .where(among(_J.c.seq))
    .values(
        state=EntryState.DONE.value,
        finished_at=bindparam("now"),
        digest=None,
        form=None,
        # What never left a router is not needed again, and nor is a report.
        outline=case((_CROSSES | (_J.c.task != Task.STEP.value), _J.c.outline)),
        json=case((~_IS_REPORT, _J.c.json)),
    )
)
_FINISH_AT_ZN = _FINISH.values(
    outline=null(), json=null()
)  # it keeps nothing that it has passed on
_LEAVE_LANE = _S.update().where(among(_S.c.seq)).values(lane=None)


class Journal:
    def __init__(
        self, session: Session, totals: Totals, content: ContentStore, renderer: Renderer
    ) -> None:
        self._session, self._totals = session, totals
        self._content, self._renderer = content, renderer
        self.added: list[tuple[Entry, Content]] = []
        self.finished: list[Entry] = []

    def add(self, entry: Entry, content: Content, positions: Sequence[int] = ()) -> None:
        """Adds an entry for XML whose signals stand at these positions, or for JSON."""
        body = entries.body_of(content)
        entry.digest, entry.size = entries.digest_of(body), len(body)
        if isinstance(content, bytes):
            entry.json = content
        else:
            outline = self._renderer.outline_of(content, entry.submission_id, positions)
            entry.outline, entry.stored_outline = outline, outline.as_json()
            entry.kind, entry.addressee = outline.kind, outline.envelope.receiver
            entry.sender = outline.envelope.sender if entry.leg is Leg.SUBMITTED else None
        if entry.task is Task.LINK:
            attached = self._content.sizes(attachments.claims_in(body)).values()
            entry.is_large = len(body) + sum(attached) > LARGE_BYTES
        self.added.append((entry, content))

    def claim(self, worker: str, task: Task, ids: Collection[str]) -> list[Entry]:
        """Locks those of these entries that are this worker's to do, and that no replica has."""
        return entry_rows.load(self._session, _CLAIM, worker=worker, task=task.value, among=ids)

    def waiting(
        self,
        worker: str,
        task: Task,
        limit: int,
        skipped: Collection[str] = (),
        up_to: int | None = None,
        lock: bool = False,
    ) -> list[Entry]:
        """Returns the oldest entries whose turn it is, without the `skipped` ids and queues."""
        query = _CLAIM_WAITING if lock else _WAITING
        wanted = {"worker": worker, "task": task.value, "limit": limit, "skipped": skipped}
        wanted["up_to"] = 2**62 if up_to is None else up_to
        return entries.in_turn(entry_rows.load(self._session, query, **wanted))

    def receipts_due(self, ids: Collection[str]) -> list[Entry]:
        """Returns those of these receipts whose copies have all arrived or were given up."""
        return entry_rows.load(self._session, _RECEIPTS_DUE, among=ids) if ids else []

    def bodies(self, wanted: list[Entry]) -> Iterator[tuple[Entry, bytes]]:
        """Renders entries, a batch at a time. `genuine` finds out whether one is damaged."""
        return self._renderer.bodies(wanted)

    def body(self, entry: Entry) -> bytes:
        """Renders an unfinished entry, or raises `Damaged`."""
        return entries.genuine(entry, next(self.bodies([entry]))[1])

    def forwarded(self, receipt_ids: Collection[str]) -> dict[str, dict[str, datetime]]:
        """Returns for each receipt when NZa sent the copies that it waited for, by receiver."""
        found: dict[str, dict[str, datetime]] = defaultdict(dict)
        for row in self._session.execute(_FORWARDED, {"among": receipt_ids}):
            if row.state == EntryState.DISCARDED:
                found[row.receipt_id].pop(row.addressee, None)
            elif row.task == Task.STEP:
                found[row.receipt_id][row.addressee] = row.finished_at
        return found

    def finish(self, done: Iterable[Entry]) -> None:
        for entry in done:
            self.finished.append(entry)
            sent = "delivered" if entry.leg.is_xml else "reported"
            self._totals.count(entry.worker, "handled" if entry.task is Task.STEP else sent)

    def discard(self, entry: Entry, reason: str) -> None:
        ending = {"state": EntryState.DISCARDED.value, "finished_at": self._session.now}
        content = {} if self._session.site.has_register else {"outline": None}
        self._take_out_of_lane(entry, reason=reason, digest=None, json=None, **ending, **content)
        self._totals.count(entry.worker, EntryState.DISCARDED)

    def leave_to_collect(self, entry: Entry) -> None:
        """Keeps a delivery in the mailbox, after its queue was told where to fetch it."""
        self._take_out_of_lane(entry, task=Task.COLLECT.value)

    def withhold(self, entry: Entry) -> None:
        entry.state = EntryState.WITHHELD
        self._take_out_of_lane(entry, state=entry.state.value)

    def put_back(self, entry: Entry, task: Task) -> None:
        """Undoes `withhold`. It has its old place in line, and its wait is no transit time."""
        entry.state, entry.task, entry.started_at = EntryState.PENDING, task, None
        self._change(entry, state=entry.state.value, task=task.value, started_at=None)
        entry_rows.enter_lane(self._session, entry)

    def detach_receipt(self, entry: Entry) -> None:
        """Lets an entry be discarded without its receiver being left off the receipt."""
        self._change(entry, receipt_id=None)

    def set_outline(self, entry: Entry, outline: Outline) -> None:
        """Leaves less of a message. What its queue has of it is then no longer genuine."""
        entry.outline = outline if outline.references else None
        entry.stored_outline = entry.outline and outline.as_json()
        self._change(entry, outline=entry.stored_outline)
        if entry.unfinished and entry.outline:
            ((_, body),) = self.bodies([entry])
            self._change(entry, digest=entries.digest_of(body) if body else None, size=len(body))
            staying = self._content.subjects_at(entry.submission_id, entry.positions)
            self._session.execute(
                _S.delete().where(_S.c.seq == entry.seq, ~among(_S.c.subject, staying))
            )

    def set_json(self, entry: Entry, json: bytes) -> None:
        """Changes a report that has yet to be confirmed, and so may have left under its id."""
        self._change(entry, json=json, digest=entries.digest_of(json), size=len(json))
        self.reissue(entry)

    def as_submitted(self, submission_id: str) -> tuple[Message | None, dict[int, Signal]]:
        """Returns what is left of the message that a partner sent, and its signals by position."""
        theirs = ENTRIES.where(_J.c.submission_id == submission_id, _J.c.outline.is_not(None))
        first = theirs.where(_J.c.leg == Leg.SUBMITTED.value).limit(1)
        for entry, body in self.bodies(entry_rows.load(self._session, first)):
            if body:
                message = Message.from_bytes(body)
                return message, dict(zip(entry.positions, message.signals, strict=True))
        return None, {}

    def reissue(self, entry: Entry) -> None:
        """Gives a delivery or a report a new id. It keeps its place in line."""
        entry.id = self._session.new_id()
        self._change(entry, id=entry.id)

    def publish_again(self, entry: Entry) -> None:
        """Undoes `leave_to_collect`. Its transit was measured when it first arrived."""
        self._change(entry, task=Task.PUBLISH.value, started_at=None)
        entry_rows.enter_lane(self._session, entry)

    def reopen_to_collect(self, entry: Entry, outline: Outline | None, form: str | None) -> None:
        """Puts what is left of a published delivery in the mailbox, in its old place in line."""
        self._change(entry, task=Task.COLLECT.value, started_at=None)
        if outline and outline.references:
            entry.state = EntryState.PENDING
            self._change(entry, state=entry.state.value, finished_at=None, form=form)
            entry_rows.enter_lane(self._session, entry)
            self._content.flush()
            self._session.writes.send()
            self.set_outline(entry, outline)

    def redirect(self, worker: str, partners: Collection[str], task: Task) -> list[Entry]:
        """Moves the deliveries that wait for these partners to their queues or their mailboxes."""
        other = Task.COLLECT if task is Task.PUBLISH else Task.PUBLISH
        # One that its queue has announced is out of its lane, and stays to be fetched.
        in_lane = select(_S.c.seq).where(_S.c.seq == _J.c.seq, _S.c.lane.is_not(None)).limit(1)
        theirs = ENTRIES.where(_J.c.worker == worker, _J.c.task == other.value, _IS_XML)
        theirs = theirs.where(among(_J.c.target, partners), in_lane.scalar_subquery().is_not(None))
        moved = [
            entry
            for state in (_PENDING, _PARKED)
            for entry in entry_rows.load(self._session, theirs.where(state).with_for_update(of=_J))
        ]
        if moved:  # their transit is measured once, when they first arrive
            change = _J.update().where(among(_J.c.seq, [entry.seq for entry in moved]))
            self._session.execute(change, {"task": task.value, "started_at": None})
        return moved

    def drop_reports(self) -> None:
        """Finishes the reports that wait for a queue. Without a broker, a partner asks for them."""
        for state in (_PENDING, _PARKED):
            self.finish(entry_rows.load(self._session, ENTRIES.where(state, _IS_REPORT)))

    def last_seq(self) -> int:
        return self._session.execute(select(func.max(_J.c.seq))).scalar() or 0

    def position(self) -> int:
        """Returns the last seq before every submission that is still under way."""
        under_way = select(_copy.c.submission_id).where(in_state(_copy, EntryState.PENDING))
        first = select(func.min(_J.c.seq)).where(_J.c.submission_id.in_(under_way))
        seq = self._session.execute(first).scalar()
        return self.last_seq() if seq is None else seq - 1

    def crossings(self, after: int, limit: int) -> list[Entry]:
        """Returns the messages that passed between two organisations, and that we still have."""
        kept = ENTRIES.where(_IS_XML, _CROSSES, _J.c.outline.is_not(None))
        return entry_rows.load(self._session, kept.where(_J.c.seq > after).limit(limit))

    def flush(self) -> None:
        if seqs := [entry.seq for entry in self.finished]:
            finish = _FINISH if self._session.site.has_register else _FINISH_AT_ZN
            self._session.writes.update(finish, among=seqs, now=self._session.now)
            self._session.writes.update(_LEAVE_LANE, among=seqs)
        entry_rows.insert(self._session, self.added)

    def _change(self, entry: Entry, **values: Any) -> None:
        entry_rows.change(self._session, entry, **values)

    def _take_out_of_lane(self, entry: Entry, **values: Any) -> None:
        self._change(entry, **values)
        self._session.execute(_LEAVE_LANE, {"among": [entry.seq]})
