"""Reads through all that may name a person. The search index has too little for that."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Executable, null, select, text

from common.domain.states import SubmissionState
from common.store import tables
from common.store.renderer import Renderer
from common.store.router.outline import Reference
from common.store.session import Session

_V, _F, _D, _S = tables.versions.c, tables.follow_ups.c, tables.drafts.c, tables.submissions.c


class Texts:
    def __init__(self, session: Session, renderer: Renderer) -> None:
        self._session, self._renderer = session, renderer

    def versions(self) -> Iterator[tuple[int, int, str, bytes]]:
        """Yields each one's signal, number, sender and XML."""
        return self._with_xml(
            select(_V.sha256, _V.number, _V.stamp, _V.number, _V.version, _V.sender)
        )

    def follow_ups(self) -> Iterator[tuple[int, int, str, bytes]]:
        """Yields each one's signal, the version that it followed, its sender and its XML."""
        return self._with_xml(
            select(_F.sha256, _F.number, _F.stamp, _F.number, _F.version, _F.sender)
        )

    def drafts(self) -> Iterator[tuple[str, str, bytes]]:
        """Yields each one's id, organisation and XML."""
        query = select(_D.sha256, null(), null(), _D.id, _D.organisation)
        return self._with_xml(query.where(_D.sha256.is_not(None)))

    def unregistered(self) -> list[tuple[str, str | None, str]]:
        """Lists what was refused or is under way: each one's id, sender and state."""
        wanted = text(f"({tables.KEEPS_REFUSED}) OR state = '{SubmissionState.RECEIVED}'")
        return self._rows(select(_S.id, _S.sender, _S.state).where(wanted))

    def _with_xml(self, query: Executable) -> Iterator[Any]:
        """Replaces the first three columns, which refer to content, by that content at the end."""
        rows = self._rows(query)
        signals = self._renderer.signals([Reference(0, *row[:3]) for row in rows])
        return ((*row[3:], signal.xml) for row, signal in zip(rows, signals, strict=True))

    def _rows(self, query: Executable) -> list[Any]:
        self._session.allow_scans()
        return list(self._session.execute(query))
