"""The parties and attachments that were erased from a signal, and must stay out of it."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, select

from common.domain.redaction import Redaction
from common.store import as_json, tables
from common.store.bulk import among
from common.store.session import Session

_T, _R = tables.redactions, tables.redactions.c
IN_FORCE = select(_R.number).where(_R.is_in_force)


class Redactions:
    """A redaction's salt is its id."""

    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def numbers(self, candidates: Collection[int] | None = None) -> list[int]:
        """Lists the signals that have one in force."""
        query = IN_FORCE if candidates is None else IN_FORCE.where(among(_R.number, candidates))
        return sorted({*self._execute(query).scalars()})

    def of(self, number: int, for_zn: bool = False) -> list[Redaction]:
        """Returns those in force."""
        theirs = (_R.number == number) & _R.is_in_force
        return self._load(theirs & _R.concerns_zn if for_zn else theirs)

    def by_ids(self, ids: Collection[str]) -> list[Redaction]:
        return self._load(among(_R.id, ids) & _R.marks.is_not(None))

    def put(self, number: int, redaction: Redaction, concerns_zn: bool) -> None:
        """Adds one, or notes that it was applied again."""
        self._session.lock()
        was = _T.delete().where(_R.id == redaction.salt).returning(_R.concerns_zn)
        row: dict[str, Any] = {
            "id": redaction.salt,
            "number": number,
            "marks": as_json.written(redaction),
            "concerns_zn": bool(self._execute(was).scalar()) or concerns_zn,
            "is_in_force": True,
            "changed_at": self._session.now,
        }
        self._execute(_T.insert(), self._session.key.encrypted(_T, row))

    def lift(self, redactions: Collection[Redaction]) -> None:
        theirs = _T.update().where(among(_R.id, [each.salt for each in redactions]))
        self._execute(theirs, {"is_in_force": False, "changed_at": self._session.now})

    def erase(self, numbers: Collection[int]) -> None:
        theirs = _T.update().where(among(_R.number, numbers), _R.marks.is_not(None))
        ended = {"marks": None, "is_in_force": False, "changed_at": self._session.now}
        self._execute(theirs, ended)

    def _load(self, which: ColumnElement[bool]) -> list[Redaction]:
        rows = self._execute(select(_T).where(which).order_by(_R.id)).mappings()
        plain = (self._session.key.decrypted(_T, row) for row in rows)
        return [as_json.read(Redaction, row["marks"]) for row in plain]
