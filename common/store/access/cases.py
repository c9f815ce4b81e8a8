"""Who handles a signal within an organisation, and the notes of its users."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, select, true

from common.store import tables
from common.store.bulk import among
from common.store.session import Session
from common.store.writes import insert_if_absent

_HANDLERS, _NOTES = tables.handlers, tables.notes
_H, _N = _HANDLERS.c, _NOTES.c


@dataclass(frozen=True)
class Note:
    id: str
    number: int
    organisation: str
    author: str
    created_at: datetime
    text: str


class Cases:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def handlers(self, organisation: str, numbers: Collection[int]) -> dict[int, str]:
        query = select(_H.number, _H.user_name).where(_H.organisation == organisation)
        return dict(self._execute(query.where(among(_H.number, numbers))).all())

    def of(self, user: str) -> list[int]:
        """Lists a user's cases, the one that it has had longest first."""
        query = select(_H.number).where(_H.user_name == user).order_by(_H.since, _H.number)
        return list(self._execute(query).scalars())

    def hand(self, organisation: str, number: int, user: str | None) -> None:
        self._execute(
            _HANDLERS.delete().where(_H.organisation == organisation, _H.number == number)
        )
        if user:
            row = {"number": number, "organisation": organisation, "user_name": user}
            self._execute(_HANDLERS.insert(), row | {"since": self._session.now})

    def take_from(self, user: str) -> None:
        self._execute(_HANDLERS.delete().where(_H.user_name == user))

    def notes(self, organisation: str, number: int) -> list[Note]:
        return self._load((_N.number == number) & (_N.organisation == organisation))

    def all_notes(self) -> list[Note]:
        self._session.allow_scans()
        return self._load(true())

    def add_note(self, note: Note) -> bool:
        """Returns whether it is new, and no second click."""
        is_new = not self._load(_N.id == note.id)
        stored = self._session.key.encrypted(_NOTES, vars(note))
        self._execute(insert_if_absent(_NOTES, self._session.dialect), stored)
        return is_new

    def rewrite_notes(self, number: int, rewritten: Callable[[str], str]) -> None:
        for note in self._load(_N.number == number):
            if (text := rewritten(note.text)) != note.text:
                stored = self._session.key.encrypted(_NOTES, vars(note) | {"text": text})
                self._execute(_NOTES.update().where(_N.id == note.id), stored)

    def erase(self, numbers: Collection[int]) -> None:
        for table in (_HANDLERS, _NOTES):
            self._execute(table.delete().where(among(table.c.number, numbers)))

    def _load(self, which: ColumnElement[bool]) -> list[Note]:
        rows = self._execute(select(_NOTES).where(which).order_by(_N.created_at, _N.id)).mappings()
        return [Note(**self._session.key.decrypted(_NOTES, row)) for row in rows]
