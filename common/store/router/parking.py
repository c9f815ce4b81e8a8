"""Entries that keep failing, and what it takes to retry one or give it up."""

from collections.abc import Collection, Iterator

from sqlalchemy import case, select

from common.domain.states import Leg
from common.store import tables
from common.store.bulk import among
from common.store.router import entry_rows
from common.store.router.entries import Entry, EntryState, Task
from common.store.router.entry_rows import ENTRIES
from common.store.session import Session
from common.store.tables import in_state
from common.store.writes import Row

_J, _S = tables.journal, tables.journal_subjects
_PENDING, _PARKED = in_state(_J, EntryState.PENDING), in_state(_J, EntryState.PARKED)


class Parking:
    def __init__(self, session: Session) -> None:
        self._session = session

    def record_failures(self, entry_id: str, reason: str, failures: int, most: int) -> int:
        """Returns how often the entry has failed in all. At `most` it is parked."""
        attempts = _J.c.attempts + failures
        state = case((attempts >= most, EntryState.PARKED.value), else_=_J.c.state)
        count = _J.update().where(_J.c.id == entry_id, _PENDING).returning(_J.c.attempts)
        count = count.values(attempts=attempts, state=state, **self._because(reason))
        return self._session.execute(count).scalar() or 0

    def all(self, only: str | None = None) -> list[Entry]:
        query = ENTRIES.where(_PARKED)
        return entry_rows.load(self._session, query.where(_J.c.id == only) if only else query)

    def attempts(self, entry: Entry) -> int:
        query = select(_J.c.attempts).where(_J.c.seq == entry.seq)
        return int(self._session.execute(query).scalar_one())

    def behind(self, entry: Entry) -> set[int]:
        """Returns the seq of all that stands in line behind an entry, also by way of others.

        A message with several signals waits for each of them, and so links them together.
        """
        return self._behind({entry.seq})

    def lock_in_order(self, submission_ids: Collection[str]) -> None:
        """Locks what these have under way and all behind that, oldest first as the link does."""
        unfinished = select(_J.c.seq).where(_J.c.finished_at.is_(None)).order_by(_J.c.seq)
        theirs = unfinished.where(among(_J.c.submission_id, submission_ids))
        seqs = set(self._session.execute(theirs).scalars())
        if seqs:
            wanted = among(_J.c.seq, seqs | self._behind(seqs))
            self._session.execute(unfinished.where(wanted).with_for_update()).all()

    def _behind(self, seqs: set[int]) -> set[int]:
        mine, later = _S.alias(), _S.alias()
        same = (later.c.subject == mine.c.subject) & (later.c.lane == mine.c.lane)
        in_lane = select(later.c.seq).join(mine, same & (later.c.seq > mine.c.seq)).distinct()
        query, found, latest = in_lane.where(among(mine.c.seq)), set[int](), seqs
        while latest := {*self._session.execute(query, {"among": latest}).scalars()} - found:
            found |= latest
        return found

    def take_behind(self, entry: Entry) -> list[Entry]:
        """Locks all that stands in line behind an entry."""
        query = ENTRIES.where(among(_J.c.seq, self.behind(entry)), _J.c.finished_at.is_(None))
        return entry_rows.load(self._session, query.with_for_update())

    def park_uncollected(self, entry_id: str) -> None:
        """Parks what waits in a mailbox or for the link, unless the other site has it."""
        may_stay = _J.c.task.in_([Task.COLLECT.value, Task.LINK.value])
        waiting = _J.update().where(_J.c.id == entry_id, _PENDING, may_stay)
        waiting = waiting.where(_J.c.handed_over_at.is_(None))
        parked = waiting.values(state=EntryState.PARKED.value, **self._because("Not collected"))
        self._session.execute(parked)

    def _because(self, reason: str) -> Row:
        return self._session.key.encrypted(_J, {"reason": reason})

    def unpark(self, entry_id: str) -> None:
        again = _J.update().values(state=EntryState.PENDING.value, attempts=0)
        self._session.execute(again.where(_J.c.id == entry_id, _PARKED))

    def take(self, entry_id: str) -> Entry | None:
        """Locks a parked entry. Returns None if someone has just retried or discarded it."""
        query = ENTRIES.where(_J.c.id == entry_id, _PARKED).with_for_update()
        return next(iter(entry_rows.load(self._session, query)), None)

    def take_routed(self) -> list[Entry]:
        """Locks every copy and follow-up that is under way or withheld."""
        routed = ENTRIES.where(_J.c.finished_at.is_(None), _J.c.leg == Leg.ROUTED.value)
        return entry_rows.load(self._session, routed.with_for_update())

    def take_all_unfinished(self, submission_ids: Collection[str]) -> list[Entry]:
        """Locks all that these submissions have under way, and returns it oldest first."""
        self.lock_in_order(submission_ids)
        found = [e for each in sorted(submission_ids) for e in self.take_unfinished(each)]
        return sorted(found, key=lambda entry: entry.seq)

    def take_unfinished(self, submission_id: str) -> Iterator[Entry]:
        """Locks the unfinished entries of a submission, each in turn."""
        unfinished = (_J.c.submission_id == submission_id) & _J.c.finished_at.is_(None)
        seq: int | None = 0
        # Asked anew each time: a step may move an entry on while we wait for its lock.
        while seq := self._session.execute(
            select(_J.c.seq).where(unfinished, _J.c.seq > seq).order_by(_J.c.seq).limit(1)
        ).scalar():
            query = ENTRIES.where(_J.c.seq == seq, unfinished).with_for_update()
            yield from entry_rows.load(self._session, query)
