"""Gives versions and follow-ups other content, from which a party or an attachment is gone.

The chain's database role may not update what a row refers to, so each is deleted and added again.
"""

from collections.abc import Mapping

from sqlalchemy import ColumnElement, Table, and_, select

from common.standard.message import Signal
from common.store import tables
from common.store.register import vouchers, words
from common.store.session import Session
from common.store.writes import Row

_WITH_CONTENT = (tables.versions, tables.follow_ups)


class Replacing:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def contents_of(self, submission_id: str) -> set[tuple[int, str]]:
        """Returns the position and the content of each that a submission brought."""
        return {
            vouchers.reference_in(row, self._session.key)[:2]
            for table in _WITH_CONTENT
            for row in self._rows(table, table.c.submission_id == submission_id)
        }

    def replace(self, submission_id: str, new: Mapping[str, tuple[str, Signal]]) -> None:
        """Takes by the name of each old content the name of the new one, and that signal."""
        for table in _WITH_CONTENT:
            for row in self._rows(table, table.c.submission_id == submission_id):
                if row["sha256"] in new:
                    row["sha256"], signal = new[row["sha256"]]
                    row["voucher"] = vouchers.voucher_of(row, self._session.key)
                    if table is tables.versions:
                        self._replace_version(row, signal)
                    else:
                        self._execute(table.delete().where(table.c.seq == row["seq"]))
                        self._execute(table.insert(), row)

    def _replace_version(self, row: Row, signal: Signal) -> None:
        def its(table: Table) -> ColumnElement[bool]:
            return and_(table.c.number == row["number"], table.c.version == row["version"])

        copies = self._rows(tables.receivers, its(tables.receivers))
        for table in (tables.search, tables.identifiers, tables.receivers, tables.versions):
            self._execute(table.delete().where(its(table)))
        index = words.index_of(row["number"], row["version"], signal, self._session.key)
        for table, rows in (
            (tables.versions, [row]),
            (tables.receivers, copies),
            (tables.search, [self._session.key.encrypted(tables.search, index.search)]),
            (tables.identifiers, index.identifiers),
        ):
            if rows:
                self._execute(table.insert(), rows)

    def _rows(self, table: Table, which: ColumnElement[bool]) -> list[Row]:
        return [dict(row) for row in self._execute(select(table).where(which)).mappings()]
