"""People's requests, and the officer's reviews of what was found. All of it is encrypted."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Table, select, true

from common.domain.requests import Request, Review
from common.store import as_json, tables
from common.store.bulk import among
from common.store.session import Session
from common.store.writes import Row

T = TypeVar("T")
_REQUESTS, _REVIEWS = tables.requests, tables.reviews
_Q, _V = _REQUESTS.c, _REVIEWS.c


class Requests:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def all(self, is_closed: bool | None = None) -> list[Request]:
        which = _Q.closed_at.is_not(None) if is_closed else _Q.closed_at.is_(None)
        return self._load(true() if is_closed is None else which)

    def find(self, request_id: str) -> Request | None:
        self._session.lock()
        return next(iter(self._load(_Q.id == request_id)), None)

    def add(self, request: Request) -> None:
        """Stores it, and gives it the next number."""
        row = self._row(_REQUESTS, request, id=request.id)
        request.number = self._execute(_REQUESTS.insert().returning(_Q.seq), row).scalar_one()

    def save(self, request: Request) -> None:
        row = self._row(_REQUESTS, request, id=request.id, closed_at=request.closed_at)
        self._execute(_REQUESTS.update().where(_Q.id == request.id), row)

    def closed_before(self, moment: datetime) -> dict[str, int]:
        """Returns the number of each by its id."""
        return dict(self._execute(select(_Q.id, _Q.seq).where(_Q.closed_at < moment)).all())

    def remove(self, ids: Collection[str]) -> None:
        self._execute(_REVIEWS.delete().where(among(_V.request_id, ids)))
        self._execute(_REQUESTS.delete().where(among(_Q.id, ids)))

    def reviews(self, request_id: str) -> dict[str, Review]:
        rows = self._execute(select(_REVIEWS).where(_V.request_id == request_id)).mappings()
        return {row["hit"]: self._details(_REVIEWS, Review, row) for row in rows}

    def review(self, request_id: str, hit: str, number: int | None, review: Review) -> None:
        self._execute(_REVIEWS.delete().where(_V.request_id == request_id, _V.hit == hit))
        row = self._row(_REVIEWS, review, request_id=request_id, hit=hit, number=number)
        self._execute(_REVIEWS.insert(), row)

    def forget_reviews(self, numbers: Collection[int]) -> None:
        """Deletes those about these signals, as they quote what is being erased."""
        self._execute(_REVIEWS.delete().where(among(_V.number, numbers)))

    def _row(self, table: Table, details: object, **row: object) -> Row:
        return self._session.key.encrypted(table, row | {"details": as_json.written(details)})

    def _details(self, table: Table, kind: type[T], row: Mapping[Any, Any]) -> T:
        return as_json.read(kind, self._session.key.decrypted(table, row)["details"])

    def _load(self, which: ColumnElement[bool]) -> list[Request]:
        rows = self._execute(select(_REQUESTS).where(which).order_by(_Q.seq)).mappings()
        return [replace(self._details(_REQUESTS, Request, r), number=r["seq"]) for r in rows]
