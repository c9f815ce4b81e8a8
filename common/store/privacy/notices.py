"""The notices to a signal's owner and holders. NZa has all of them, and ZN those for insurers."""

from collections.abc import Callable, Collection
from dataclasses import fields, replace
from typing import Any

from sqlalchemy import ColumnElement, func, select, true

from common.domain.notices import Notice, NoticeKind
from common.store import tables
from common.store.bulk import among
from common.store.session import Session

_T, _N = tables.notices, tables.notices.c
_NOTICES = select(*_N[*(each.name for each in fields(Notice))]).order_by(_N.created_at, _N.id)
_IS_OPEN = _N.confirmed_at.is_(None)


class Notices:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def add(self, notices: Collection[Notice]) -> None:
        self._session.lock()
        more = {"changed_at": self._session.now}
        if rows := [self._session.key.encrypted(_T, vars(each) | more) for each in notices]:
            self._execute(_T.insert(), rows)

    def find(self, notice_id: str) -> Notice | None:
        self._session.lock()
        return next(iter(self._load(_N.id == notice_id)), None)

    def about(self, numbers: Collection[int] | None) -> list[Notice]:
        """Lists those about these signals, or with None all of them."""
        return self._load(true() if numbers is None else among(_N.number, numbers))

    def to(self, organisations: Collection[str]) -> list[Notice]:
        return self._load(among(_N.organisation, organisations))

    def unconfirmed(
        self, organisations: Collection[str] | None, limit: int, skip: int = 0
    ) -> list[Notice]:
        """Lists those of these organisations, or with None everyone's. The oldest come first."""
        return self._load(_open_for(organisations), limit, skip)

    def count_unconfirmed(self, organisations: Collection[str] | None) -> int:
        return self._execute(select(func.count()).where(_open_for(organisations))).scalar_one()

    def confirm(self, notice_id: str) -> None:
        now = self._session.now
        theirs = _T.update().where(_N.id == notice_id, _IS_OPEN)
        self._execute(theirs, {"confirmed_at": now, "changed_at": now})

    def rewrite_texts(self, number: int, rewritten: Callable[[str], str]) -> None:
        for each in self._load((_N.number == number) & _N.text.is_not(None)):
            text = {"text": rewritten(each.text or "")}
            stored = self._session.key.encrypted(_T, text, id=each.id)
            self._execute(_T.update().where(_N.id == each.id), stored)

    def erase_texts(self, numbers: Collection[int]) -> None:
        theirs = _T.update().where(among(_N.number, numbers), _N.text.is_not(None))
        self._execute(theirs, {"text": None})

    def _load(
        self, which: ColumnElement[bool], limit: int | None = None, skip: int = 0
    ) -> list[Notice]:
        rows: Any = self._execute(_NOTICES.where(which).offset(skip).limit(limit)).mappings()
        found = (Notice(**self._session.key.decrypted(_T, row)) for row in rows)
        return [replace(each, kind=NoticeKind(each.kind)) for each in found]


def _open_for(organisations: Collection[str] | None) -> ColumnElement[bool]:
    return _IS_OPEN if organisations is None else _IS_OPEN & among(_N.organisation, organisations)
