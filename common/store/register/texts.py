"""Reads through all that may name a person. The search index has too little for that."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Executable, Table, select, text

from common.domain.states import SubmissionState
from common.store import tables
from common.store.register import vouchers
from common.store.renderer import Renderer
from common.store.router.outline import Reference
from common.store.session import Session

_D, _S = tables.drafts.c, tables.submissions.c


class Texts:
    def __init__(self, session: Session, renderer: Renderer) -> None:
        self._session, self._renderer = session, renderer

    def versions(self) -> Iterator[tuple[int, int, str, bytes]]:
        """Yields each one's signal, number, sender and XML."""
        return self._with_xml(tables.versions)

    def follow_ups(self) -> Iterator[tuple[int, int, str, bytes]]:
        """Yields each one's signal, the version that it followed, its sender and its XML."""
        return self._with_xml(tables.follow_ups)

    def drafts(self) -> Iterator[tuple[str, str, bytes]]:
        """Yields each one's id, organisation and XML."""
        rows = self._rows(select(_D.id, _D.organisation, _D.sha256).where(_D.sha256.is_not(None)))
        signals = self._renderer.signals([Reference(0, row.sha256) for row in rows])
        return ((r.id, r.organisation, each.xml) for r, each in zip(rows, signals, strict=True))

    def unregistered(self) -> list[tuple[str, str | None, str]]:
        """Lists what was refused or is under way: each one's id, sender and state."""
        wanted = text(f"({tables.KEEPS_REFUSED}) OR state = '{SubmissionState.RECEIVED}'")
        return self._rows(select(_S.id, _S.sender, _S.state).where(wanted))

    def _with_xml(self, table: Table) -> Iterator[tuple[int, int, str, bytes]]:
        rows, key = self._rows(vouchers.rows_of(table)), self._session.key
        signals = self._renderer.signals([vouchers.reference_in(r._mapping, key) for r in rows])
        return ((r.number, r.version, r.sender, s.xml) for r, s in zip(rows, signals, strict=True))

    def _rows(self, query: Executable) -> list[Any]:
        self._session.allow_scans()
        return list(self._session.execute(query))
