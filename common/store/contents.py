"""Reads through all that may name a person. The search index has too little for that."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Executable, select, text

from common.domain.states import SubmissionState
from common.store import tables
from common.store.session import Session

_V, _F, _D, _S = tables.versions.c, tables.follow_ups.c, tables.drafts.c, tables.submissions.c


class Contents:
    def __init__(self, session: Session) -> None:
        self._session = session

    def versions(self) -> Iterator[tuple[int, int, str, bytes]]:
        """Yields each one's signal, number, sender and XML."""
        return self._rows(select(_V.number, _V.version, _V.sender, _V.xml))

    def follow_ups(self) -> Iterator[tuple[int, int, str, bytes]]:
        """Yields each one's signal, the version that it followed, its sender and its XML."""
        return self._rows(select(_F.number, _F.version, _F.sender, _F.xml))

    def drafts(self) -> Iterator[tuple[str, str, bytes]]:
        """Yields each one's id, organisation and XML."""
        return self._rows(select(_D.id, _D.organisation, _D.content).where(_D.content != b""))

    def unregistered(self) -> list[tuple[str, str | None, str]]:
        """Lists what was refused or is under way: each one's id, sender and state."""
        wanted = text(f"({tables.KEEPS_REFUSED}) OR state = '{SubmissionState.RECEIVED}'")
        return [*self._rows(select(_S.id, _S.sender, _S.state).where(wanted))]

    def _rows(self, query: Executable) -> Iterator[Any]:
        self._session.allow_scans()
        return iter(self._session.execute(query.execution_options(yield_per=20)))
