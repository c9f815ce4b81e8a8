"""What a site stores about its link: what has to cross, what has crossed, and how it is doing."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, bindparam, literal_column, select

from common.broker.names import NZA_LINK, ZN_LINK
from common.domain.sites import SiteName
from common.domain.states import Leg
from common.errors import SetupError
from common.store import tables
from common.store.bulk import among
from common.store.renderer import Renderer
from common.store.router import entry_rows
from common.store.router.entries import Entry, EntryState, Task, digest_of, in_turn
from common.store.router.entry_rows import ENTRIES
from common.store.router.journal import WITH_AHEAD
from common.store.session import Session
from common.store.tables import in_state
from common.store.writes import Row

_J, _INBOX, _LINK = tables.journal, tables.inbox, tables.link
_CROSSES = _J.c.task == literal_column("'link'")  # a literal, for the partial index
_PENDING = in_state(_J, EntryState.PENDING)
_OURS = (_J.c.worker == bindparam("queue")) & _CROSSES & _PENDING & (_J.c.seq > bindparam("after"))
_OF_SIZE = _OURS & (_J.c.is_large == bindparam("is_large"))
_UNSENT = WITH_AHEAD.where(_OF_SIZE, _J.c.handed_over_at.is_(None), ~among(_J.c.id, name="skipped"))
_UNSENT = _UNSENT.limit(bindparam("limit"))
_UNANSWERED = ENTRIES.where(_OF_SIZE, _J.c.handed_over_at < bindparam("since")).limit(
    bindparam("limit")
)
_ALL_UNANSWERED = ENTRIES.where(_OURS, _J.c.handed_over_at.is_not(None)).with_for_update(
    skip_locked=True
)
_HANDED_OVER = ENTRIES.where(
    among(_J.c.seq), _J.c.handed_over_at.is_not(None), _J.c.finished_at.is_(None)
)
_BY_ID = ENTRIES.where(among(_J.c.id), _J.c.task.concat("") == Task.LINK.value)  # by no other index
_TAKE = _BY_ID.where(_J.c.finished_at.is_(None)).with_for_update()
_RECEIVED = select(_INBOX.c.id).where(among(_INBOX.c.id))


@dataclass(frozen=True)
class LinkState:
    reached_at: datetime | None = None
    problem: str | None = None
    rewind_to: datetime | None = None


class Link:
    def __init__(self, session: Session, renderer: Renderer) -> None:
        self._session, self._execute, self._renderer = session, session.execute, renderer
        self._new: list[Row] = []
        self.queue = NZA_LINK if session.site.has_register else ZN_LINK

    def due(self, is_large: bool, skipped: Collection[str], limit: int) -> list[Entry]:
        """Returns the oldest entries that have yet to cross, and that wait for no other.

        One may follow a hand-over that awaits its report. That then comes along, so that NZa can
        say whether it still has it.
        """
        wanted = {"queue": self.queue, "is_large": is_large, "skipped": skipped, "limit": limit}
        after = 0
        while unsent := self._load(_UNSENT, after=after, **wanted):
            ahead = {seq for entry in unsent for seq in entry.ahead} - {e.seq for e in unsent}
            handed_over = self._load(_HANDED_OVER, among=ahead) if ahead else []
            going = [entry for entry in in_turn(handed_over + unsent) if not entry.handed_over_at]
            if going:
                followed = {seq for entry in going for seq in entry.ahead}
                return [entry for entry in handed_over if entry.seq in followed] + going
            if len(unsent) < limit:
                break
            after = unsent[-1].seq
        return []

    def unanswered(self, is_large: bool, since: datetime, after: int, limit: int) -> list[Entry]:
        """Returns the hand-overs from before this time that still await their report."""
        wanted = {"is_large": is_large, "since": since, "after": after, "limit": limit}
        return self._load(_UNANSWERED, queue=self.queue, **wanted)

    def find(self, entry_id: str) -> Entry | None:
        return next(iter(self._load(_BY_ID, among=[entry_id])), None)

    def take(self, ids: Collection[str]) -> list[Entry]:
        """Locks those of these entries that are unfinished."""
        return self._load(_TAKE, among=[*ids]) if ids else []

    def set_handed_over(self, entries: list[Entry], at: datetime | None) -> None:
        if entries:
            theirs = _J.update().where(among(_J.c.seq, [entry.seq for entry in entries]))
            self._execute(theirs, {"handed_over_at": at, "reason": None})

    def undo_hand_overs(self) -> None:
        """Has all that awaits its report cross again. The other site drops what it still has."""
        self.set_handed_over(self._load(_ALL_UNANSWERED, queue=self.queue, after=0), None)

    def set_reason(self, ids: Collection[str], reason: str) -> None:
        for entry in self.take(ids):
            self._change(entry, reason=reason)

    def received(self, ids: Collection[str]) -> set[str]:
        """Returns those that have come over the link before."""
        self._session.lock()
        return set(self._execute(_RECEIVED, {"among": ids}).scalars())

    def receive(self, message_id: str) -> None:
        self._new.append({"id": message_id, "received_at": self._session.now})

    def note_erased(self, number: int) -> None:
        """Remembers that NZa has erased a signal, of which a copy may still be on its way."""
        self._session.lock()
        self.receive(f"erased {number}")

    def erased_among(self, numbers: Collection[int]) -> set[int]:
        found = self.received([f"erased {number}" for number in numbers])
        return {int(each.split()[1]) for each in found}

    def flush(self) -> None:
        self._session.writes.insert(_INBOX, self._new)

    def reopen(self, since: datetime) -> int:
        """Puts what has crossed since this time back in line, and returns how much that is."""
        self._session.lock()  # against an erasure
        crossed = ENTRIES.where(_CROSSES, _J.c.finished_at >= since, in_state(_J, EntryState.DONE))
        found = self._load(crossed.where(_J.c.outline.is_not(None) | _J.c.json.is_not(None)))
        for entry, body in self._renderer.bodies(found):
            again = {"state": EntryState.PENDING.value, "digest": digest_of(body) if body else None}
            first = entry.first_crossed_at or entry.finished_at
            self._change(entry, finished_at=None, started_at=None, first_crossed_at=first, **again)
            entry_rows.enter_lane(self._session, entry)
        return len(found)

    def adopt(self, partners: Collection[str]) -> None:
        """Has the deliveries that wait for these partners of the other site cross the link."""
        waiting = ENTRIES.where(_J.c.task.in_([Task.PUBLISH.value, Task.COLLECT.value]))
        waiting = waiting.where(among(_J.c.target, partners), _J.c.leg != Leg.REPORT.value)
        for state in (_PENDING, in_state(_J, EntryState.PARKED)):
            for entry in self._load(waiting.where(state).with_for_update()):
                entry.queue = self.queue
                crossing = {"task": Task.LINK.value, "is_large": True}  # for all that we know
                self._change(entry, queue=self.queue, worker=self.queue, **crossing)
                entry_rows.enter_lane(self._session, entry)

    def state(self) -> LinkState:
        row = self._execute(select(*_LINK.c["reached_at", "problem", "rewind_to"])).first()
        return LinkState(*row) if row else LinkState()

    def set_state(self, **values: datetime | str | None) -> None:
        self._execute(_LINK.update().values(**values))

    def _change(self, entry: Entry, **values: Any) -> None:
        entry_rows.change(self._session, entry, **values)

    def _load(self, query: Any, **parameters: Any) -> list[Entry]:
        return entry_rows.load(self._session, query, **parameters)


def ask_to_rewind(connection: Connection, since: datetime) -> None:
    """Notes that NZa must offer again what ZN took since then, unless it owes more already."""
    is_earlier = _LINK.c.rewind_to.is_(None) | (_LINK.c.rewind_to > since)
    connection.execute(_LINK.update().where(is_earlier).values(rewind_to=since))


def site_of(connection: Connection) -> str:
    """Returns the site for which this database was set up."""
    return connection.scalar(select(_LINK.c.site)) or "both"


def set_site(connection: Connection, site: SiteName, database: str) -> None:
    """Makes it this site's database, unless that would strand messages or misplace the register."""
    if (was := site_of(connection)) == site:
        return

    def has(query: Any) -> bool:
        return connection.execute(query.limit(1)).first() is not None

    if has(select(_INBOX)) or has(select(_J.c.seq).where(_CROSSES)):
        raise SetupError(f'The link has been used with {database}. Set site = "{was}".')
    if site == "zn" and has(select(tables.signals.c.number)):
        raise SetupError(
            f"There is a register in {database}, and that is NZa's alone. Give ZN a database of "
            "its own: see 'Two installations' in the operator's guide."
        )
    theirs = _J.c.worker.like("zn.%" if site == "nza" else "nza.%")
    stays = (_J.c.task != Task.COLLECT.value) & _J.c.finished_at.is_(None)
    if site != "both" and has(select(_J.c.seq).where(theirs, stays)):
        raise SetupError(
            f"The other router has unfinished or parked messages in {database}. Run with site = "
            '"both" until `signaalketen doctor` finds none.'
        )
    connection.execute(_LINK.delete())
    if site != "both":
        connection.execute(_LINK.insert(), {"site": site})
