"""Which signals are restricted. Both sites know, as both deliver."""

from collections.abc import Collection

from sqlalchemy import select

from common.store import tables
from common.store.bulk import among
from common.store.session import Session

_T, _R = tables.restrictions, tables.restrictions.c
IN_FORCE = select(_R.number).where(_R.is_in_force)
_AMONG = IN_FORCE.where(among(_R.number))


class Restrictions:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute
        self._known: dict[int, bool] = {}
        self._expected: set[int] = set()

    def all(self) -> list[int]:
        return sorted(self._execute(IN_FORCE).scalars())

    def expect(self, numbers: Collection[int]) -> None:
        """Has the next question load these too, in the same query."""
        self._expected.update(numbers)

    def among(self, numbers: Collection[int]) -> set[int]:
        if {*numbers} - self._known.keys():
            wanted = {*numbers, *self._expected} - self._known.keys()
            found = {*self._execute(_AMONG, {"among": wanted}).scalars()}
            self._known |= {number: number in found for number in wanted}
        return {each for each in numbers if self._known[each]}

    def put(self, number: int, is_in_force: bool) -> None:
        self._session.lock()
        self._known[number] = is_in_force
        self._execute(_T.delete().where(_R.number == number))
        row = {"number": number, "is_in_force": is_in_force}
        self._execute(_T.insert(), row | {"changed_at": self._session.now})

    def erase(self, numbers: Collection[int]) -> None:
        theirs = _T.update().where(among(_R.number, numbers), _R.is_in_force)
        self._execute(theirs, {"is_in_force": False, "changed_at": self._session.now})
