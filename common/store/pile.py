"""Sorts an import's signals by number on disk, so that any archive fits in memory."""

import pickle
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common.domain.archive import Filed
from common.errors import Outage

_TABLES = """
PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE;
CREATE TABLE filed (number INTEGER, pickled BLOB);
CREATE INDEX by_number ON filed (number);
CREATE TABLE given (key TEXT PRIMARY KEY, is_from_nza, number, registered_at) WITHOUT ROWID;
"""
_GIVE = """
INSERT INTO given VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
SET (is_from_nza, number, registered_at) = (excluded.is_from_nza, excluded.number,
    excluded.registered_at)
WHERE excluded.is_from_nza >= is_from_nza
"""


class Pile:
    """Its file has no name, so nobody else can read or change it, and a crash leaves nothing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        with tempfile.NamedTemporaryFile(dir=folder) as file:
            self._database = sqlite3.connect(file.name)
            self._database.executescript(_TABLES)

    def close(self) -> None:
        self._database.close()

    def add(self, number: int | None, filed: Filed) -> None:
        self._run("INSERT INTO filed VALUES (?, ?)", number, pickle.dumps(filed))

    def numbers(self) -> Iterator[int]:
        query = "SELECT DISTINCT number FROM filed WHERE number NOT NULL ORDER BY number"
        return (number for (number,) in self._run(query))

    def under(self, number: int | None) -> Iterator[Filed]:
        """Yields what has this number, or none, in the order in which it was added."""
        query = "SELECT pickled FROM filed WHERE number IS ? ORDER BY rowid"
        return (pickle.loads(pickled) for (pickled,) in self._run(query, number))

    def note_given(self, filed: Filed, number: int, registered_at: str) -> None:
        """Remembers what the register gave a signal. What NZa sent outranks what a sender wrote."""
        self._run(_GIVE, filed.signal.key, filed.is_from_nza(), number, registered_at)

    def given(self, key: str) -> tuple[int, str] | None:
        query = "SELECT number, registered_at FROM given WHERE key = ?"
        found: tuple[int, str] | None = self._run(query, key).fetchone()
        return found

    def _run(self, statement: str, *parameters: Any) -> sqlite3.Cursor:
        try:
            return self._database.execute(statement, parameters)
        except sqlite3.OperationalError as problem:
            raise Outage(f"Cannot write in {self._folder}: {problem}.") from None
