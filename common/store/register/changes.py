"""Finds what a transaction changed in the register, by comparing rows with how they were read."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from sqlalchemy import Table, Update, bindparam

from common.store.session import Session
from common.store.writes import Row

Key = tuple[object, ...]
_PORTION = 1000  # rows; one message can bring 76,000


class Changes:
    """Those of one table, whose rows are known by the columns in `key`."""

    def __init__(self, table: Table, *key: str) -> None:
        self._table, self._key = table, key
        self._stored: dict[Key, Row] = {}

    def remember(self, rows: Iterable[Row]) -> None:
        self._stored.update((self._key_of(row), row) for row in rows)

    def write(self, rows: Iterable[Row], session: Session) -> None:
        """Inserts new rows, updates just the changed columns, and deletes the rows that went."""
        new: list[Row] = []
        changed: dict[tuple[str, ...], list[Row]] = defaultdict(list)
        for row in rows:
            key = self._key_of(row)
            if (before := self._stored.pop(key, None)) is None:
                new.append(row)
                if len(new) == _PORTION:
                    session.writes.insert(self._table, new)
                    session.writes.send()
                    new = []
            elif different := {n: v for n, v in row.items() if n not in before or before[n] != v}:
                stored = session.key.encrypted(self._table, different, **row)
                changed[*different].append(stored | self._parameters(key))
        session.writes.insert(self._table, new)
        for alike in changed.values():
            session.writes.update_each(_update(self._table, self._key), alike)
        for key in self._stored:
            which = (self._table.c[n] == value for n, value in zip(self._key, key, strict=True))
            session.execute(self._table.delete().where(*which))

    def _key_of(self, row: Row) -> Key:
        return tuple(row[name] for name in self._key)

    def _parameters(self, key: Key) -> Row:
        return {f"its_{name}": value for name, value in zip(self._key, key, strict=True)}


@cache
def _update(table: Table, key: tuple[str, ...]) -> Update:
    return table.update().where(*(table.c[name] == bindparam(f"its_{name}") for name in key))
