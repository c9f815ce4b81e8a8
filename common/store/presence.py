"""When a gateway was last seen to answer, so that `doctor` and the metrics can miss it."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import select

from common.store import tables
from common.store.session import Session
from common.store.writes import insert_if_absent

_T = tables.presence


class Sighting(NamedTuple):
    at: datetime | None  # none once it has stopped
    is_reachable: bool  # it listens beyond loopback


class Presence:
    def __init__(self, session: Session) -> None:
        self._session = session

    def last(self) -> Sighting | None:
        row = self._session.execute(select(_T.c.seen_at, _T.c.is_reachable)).first()
        return Sighting(*row) if row else None

    def note(self, sighting: Sighting) -> None:
        values = {"seen_at": sighting.at, "is_reachable": sighting.is_reachable}
        if not self._session.execute(_T.update(), values).rowcount:
            insert = insert_if_absent(_T, self._session.dialect)
            self._session.execute(insert, {"name": "gateway", **values})

    def forget(self) -> None:
        self._session.execute(_T.delete())
