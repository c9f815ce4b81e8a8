"""The journal without its bodies: where messages have been, where they wait, and how many."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Executable, func, literal_column, select

from common.domain.states import Leg
from common.store import tables
from common.store.bulk import among
from common.store.router import entry_rows
from common.store.router.entries import Entry, EntryState, Task
from common.store.router.entry_rows import ENTRIES
from common.store.router.journal import WITH_AHEAD
from common.store.session import Session
from common.store.tables import in_state

_J, _S = tables.journal, tables.journal_subjects
_PUBLISHED = (_J.c.task == literal_column("'publish'")) & in_state(_J, EntryState.DONE)


@dataclass(frozen=True)
class Backlog:
    worker: str
    task: str
    target: str
    state: str
    count: int
    oldest: datetime


class Timeline:
    def __init__(self, session: Session) -> None:
        self._session = session

    def about(self, subjects: Collection[str]) -> list[Entry]:
        """Returns the entries that hold these signals, or the reports of these submissions."""
        seqs = select(_S.c.seq).where(among(_S.c.subject, subjects))
        return self._load(ENTRIES.where(_J.c.seq.in_(seqs)))

    def of_submission(self, submission_id: str) -> list[Entry]:
        return self._load(ENTRIES.where(_J.c.submission_id == submission_id))

    def unanswered(self, submission_ids: Collection[str], besides: Collection[str]) -> set[str]:
        """Returns those submissions that have yet another entry on its way to the register."""
        query = select(_J.c.submission_id).where(among(_J.c.submission_id, submission_ids))
        query = query.where(_J.c.finished_at.is_(None), _J.c.leg == Leg.SUBMITTED.value)
        return set(self._session.execute(query.where(~among(_J.c.id, besides))).scalars())

    def waits_behind(self, entry: Entry) -> Entry | None:
        """Returns what must finish first, however many stand between. A parked one comes first."""
        first, latest = None, {entry.seq}
        seen = set(latest)
        while latest:
            found = self._load(WITH_AHEAD.where(among(_J.c.seq, latest)))
            for each in (each for each in found if each.seq != entry.seq):
                if each.state is EntryState.PARKED:
                    return each
                first = each
            latest = {seq for each in found for seq in each.ahead} - seen
            seen |= latest
        return first

    def oldest_on(self, queue: str, depth: int) -> Entry | None:
        """Returns the first of the last `depth` entries that were published on a queue."""
        latest = select(_J.c.seq, _J.c.finished_at).where(_J.c.queue == queue, _PUBLISHED)
        last = latest.order_by(_J.c.finished_at.desc(), _J.c.seq.desc()).limit(depth).subquery()
        first = select(last.c.seq).order_by(last.c.finished_at, last.c.seq).limit(1)
        return next(iter(self._load(ENTRIES.where(_J.c.seq == first.scalar_subquery()))), None)

    def count_published(self, queue: str) -> int:
        query = select(func.count()).where(_J.c.queue == queue, _PUBLISHED)
        return self._session.execute(query).scalar_one()

    def backlog(self) -> list[Backlog]:
        groups = (_J.c.worker, _J.c.task, _J.c.target, _J.c.state)
        query = select(*groups, func.count(), func.min(_J.c.created_at)).group_by(*groups)
        return [
            Backlog(*row)
            for state in (EntryState.PENDING, EntryState.PARKED)
            for row in self._session.execute(query.where(in_state(_J, state)))
        ]

    def waiting_for_steps(self, workers: list[str], most: int) -> int:
        """Counts what these workers have yet to handle, up to `most`."""
        theirs = among(_J.c.worker, workers) & (_J.c.task == Task.STEP.value)
        waiting = select(_J.c.seq).where(theirs, in_state(_J, EntryState.PENDING)).limit(most)
        count = select(func.count()).select_from(waiting.subquery())
        return self._session.execute(count).scalar_one()

    def _load(self, query: Executable) -> list[Entry]:
        return entry_rows.load(self._session, query)
