"""Searches the words of all versions. They are encrypted, so this reads through every one."""

import re
from typing import NamedTuple

from sqlalchemy import select

from common.standard.message import Signal
from common.standard.model.query import words_in
from common.standard.model.summary import summarise
from common.store import tables
from common.store.data_key import DataKey, place_of
from common.store.session import Session
from common.store.writes import Row

Hits = list[tuple[int, int]]  # each as a signal's number and a version
_T = tables.search


class Index(NamedTuple):
    """The rows by which a version is found, and the columns by which its signal is counted."""

    search: Row
    identifiers: list[Row]
    counted: Row


def index_of(number: int, version: int, signal: Signal, key: DataKey) -> Index:
    found, which = summarise(signal.tree), {"number": number, "version": version}
    return Index(
        which | {"type": signal.type, "words": found.words},
        [which | {"source": s, "value": key.hash(value)} for s, value in found.identifiers],
        {"care": found.care, "incidents": found.incidents},
    )


class Words:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._found: dict[tuple[str, int | None], Hits] = {}

    def matching(self, text: str, number: int | None = None) -> Hits:
        """Finds the versions that have all words of a text, in one signal or in all."""
        if (text, number) not in self._found:
            found = self.of(number) if (wanted := words_in(text)) else []
            for spellings in wanted:
                search = re.compile("|".join(map(re.escape, spellings))).search
                found = [row for row in found if search(row[2])]
            self._found[text, number] = [(signal, version) for signal, version, _ in found]
        return self._found[text, number]

    def of(self, number: int | None) -> list[tuple[int, int, str]]:
        query = select(_T.c.number, _T.c.version, _T.c.words)
        rows = self._session.execute(query.where(_T.c.number == number) if number else query)
        decrypt, column = self._session.key.decrypt_text, place_of(_T, "words")
        return [(n, nth, decrypt(words, f"{column} {n} {nth}")) for n, nth, words in rows.all()]
