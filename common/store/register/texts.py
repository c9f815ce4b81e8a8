"""Reads through all that may name a person. The search index has too little for that."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import Executable, Table, select, text

from common.domain.states import SubmissionState
from common.errors import Damaged
from common.standard.message import Signal
from common.store import tables
from common.store.content import ContentStore
from common.store.register import vouchers
from common.store.session import Session

_D, _S = tables.drafts.c, tables.submissions.c
_AT_ONCE = 100


class Stored(NamedTuple):
    owner: int | str  # a signal's number, or a draft's id
    organisation: str
    version: int | None  # for a follow-up, the one that it followed
    signal: Signal | None  # unless it is damaged


class Texts:
    def __init__(self, session: Session, content: ContentStore) -> None:
        self._session, self._content = session, content

    def versions(self) -> Iterator[Stored]:
        return self._of_register(tables.versions)

    def follow_ups(self) -> Iterator[Stored]:
        return self._of_register(tables.follow_ups)

    def drafts(self) -> Iterator[Stored]:
        rows = self._rows(select(_D.id, _D.organisation, _D.sha256).where(_D.sha256.is_not(None)))
        return (Stored(row.id, row.organisation, None, each) for row, each in self._loaded(rows))

    def unregistered(self) -> list[tuple[str, str | None, str]]:
        """Lists what was refused or is under way: each one's id, sender and state."""
        wanted = text(f"({tables.KEEPS_REFUSED}) OR state = '{SubmissionState.RECEIVED}'")
        return self._rows(select(_S.id, _S.sender, _S.state).where(wanted))

    def _of_register(self, table: Table) -> Iterator[Stored]:
        for row, signal in self._loaded(self._rows(vouchers.rows_of(table))):
            is_its_own = row.voucher == vouchers.voucher_of(row._mapping, self._session.key)
            yield Stored(row.number, row.sender, row.version, signal if is_its_own else None)

    def _loaded(self, rows: list[Any]) -> Iterator[tuple[Any, Signal | None]]:
        for some in (rows[n : n + _AT_ONCE] for n in range(0, len(rows), _AT_ONCE)):
            small = self._content.get_many({row.sha256 for row in some})
            for row in some:
                try:
                    yield row, Signal(small.get(row.sha256) or self._content.get(row.sha256))
                except Damaged:
                    yield row, None

    def _rows(self, query: Executable) -> list[Any]:
        self._session.allow_scans()
        return list(self._session.execute(query))
