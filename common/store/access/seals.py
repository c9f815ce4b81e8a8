"""The hash chain over the audit trail. Sealing follows behind, so no writer of an event waits."""

import hashlib
import json
import time
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import func, select, text

from common.store import tables
from common.store.session import Session

_A, _S = tables.audit, tables.seals
_OUR_TURN = text("SELECT pg_try_advisory_xact_lock(801803)")
# A transaction has this lock from before its events get their numbers until it has ended.
_WRITERS = text(
    "SELECT virtualtransaction FROM pg_locks WHERE relation = 'audit'::regclass "
    "AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) "
    "AND mode = 'RowExclusiveLock'"
)


class Checkpoint(NamedTuple):
    """An event's number and its seal, which vouches for that event and for all before it."""

    event: int = 0
    digest: str = "0" * 64

    def __str__(self) -> str:
        return f"{self.event}:{self.digest}"

    def extended(self, event: Mapping[Any, Any]) -> "Checkpoint":
        """Seals the next event. This must never change. A column that is added later is null."""
        values = {str(name): value for name, value in event.items() if value is not None}
        written = json.dumps(values, sort_keys=True, default=datetime.isoformat)
        return Checkpoint(
            event["seq"], hashlib.sha256(f"{self.digest}{written}".encode()).hexdigest()
        )


class Seals:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def last(self) -> Checkpoint:
        return Checkpoint(
            *self._execute(select(_S).order_by(_S.c.event.desc()).limit(1)).first() or ()
        )

    def settled(self, patience: float) -> int | None:
        """Returns the number of an event below which no other can still appear.

        On PostgreSQL a lower number may commit later, so this waits for whoever is writing now.
        It returns None if that takes more than `patience` seconds.
        """
        newest = self._execute(select(func.max(_A.c.seq))).scalar() or 0
        if self._session.dialect == "postgresql":
            deadline = time.monotonic() + patience
            writers = set(self._execute(_WRITERS).scalars())
            while writers and (writers := writers & set(self._execute(_WRITERS).scalars())):
                if time.monotonic() > deadline:
                    return None
                time.sleep(0.01)
        return newest

    def seal(self, up_to: int, limit: int) -> Checkpoint | None:
        """Seals up to `limit` events and returns the chain's end, or None if another is sealing."""
        if self._session.dialect == "postgresql" and not self._execute(_OUR_TURN).scalar():
            return None
        last, rows = self.last(), []
        query = select(_A).where(_A.c.seq > last.event, _A.c.seq <= up_to)
        for event in self._execute(query.order_by(_A.c.seq).limit(limit)).mappings():
            rows.append((last := last.extended(self._session.key.decrypted(_A, event)))._asdict())
        self._session.writes.insert(_S, rows)
        return last

    def events(self) -> Iterator[Mapping[Any, Any]]:
        self._session.allow_silence()
        query = select(_A).order_by(_A.c.seq)
        if self._session.dialect == "postgresql":  # SQLite streams by itself, a row at a time
            query = query.execution_options(yield_per=1000)
        return (self._session.key.decrypted(_A, each) for each in self._execute(query).mappings())

    def all(self) -> Iterator[Checkpoint]:
        query = select(_S).order_by(_S.c.event).execution_options(yield_per=1000)
        return (Checkpoint(*row) for row in self._execute(query))
