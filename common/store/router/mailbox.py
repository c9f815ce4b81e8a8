"""The journal as one partner sees it: the deliveries that it has still to collect."""

from sqlalchemy import ColumnElement, literal_column

from common.domain.states import Leg
from common.store import tables
from common.store.bulk import among
from common.store.router import entry_rows
from common.store.router.entries import Entry, EntryState, Task
from common.store.router.entry_rows import ENTRIES
from common.store.router.parking import Parking
from common.store.session import Session

_J = tables.journal
_TO_COLLECT = _J.c.task == literal_column("'collect'")  # a literal, for the partial index


class Mailbox:
    def __init__(self, session: Session) -> None:
        self._session = session

    def items(self, organisation: str, after: int, limit: int) -> list[Entry]:
        """Lists the deliveries in order, without those that wait behind a parked one."""
        theirs = ENTRIES.where(_J.c.target == organisation, _TO_COLLECT)
        parked = entry_rows.load(
            self._session, theirs.where(tables.in_state(_J, EntryState.PARKED))
        )
        held_up = {seq for each in parked for seq in Parking(self._session).behind(each)}
        query = theirs.where(tables.in_state(_J, EntryState.PENDING), _J.c.seq > after)
        return entry_rows.load(self._session, query.where(~among(_J.c.seq, held_up)).limit(limit))

    def find(self, organisation: str, entry_id: str) -> Entry | None:
        """Finds a delivery, and locks it against being confirmed or discarded by another."""
        query = ENTRIES.where(_J.c.id == entry_id, _theirs(organisation)).with_for_update()
        return next(iter(entry_rows.load(self._session, query)), None)

    def on_queue(self, queue: str, entry_id: str) -> Entry | None:
        """Finds and locks the entry of a message on a partner's queue."""
        query = ENTRIES.where(_J.c.id == entry_id, _J.c.queue == queue).with_for_update()
        return next(iter(entry_rows.load(self._session, query)), None)

    def receipts(self, sender: str, submission_id: str) -> list[Entry]:
        """Returns the receipts that a submission led to, collected or not."""
        query = ENTRIES.where(_J.c.submission_id == submission_id, _J.c.target == sender)
        query = query.where(_J.c.leg == Leg.RECEIPT.value, _J.c.task != Task.STEP.value)
        query = query.where(_J.c.outline.is_not(None), _J.c.state != EntryState.DISCARDED.value)
        return entry_rows.load(self._session, query)


def _theirs(organisation: str) -> ColumnElement[bool]:
    """Selects a partner's deliveries. Also by queue, as `fetch` can arrive before our confirm."""
    is_delivery = _J.c.task.in_([Task.PUBLISH.value, Task.COLLECT.value])
    return (_J.c.target == organisation) & (_J.c.addressee == organisation) & is_delivery
