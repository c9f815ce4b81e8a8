"""Gathers a transaction's writes, so that PostgreSQL gets them in one round trip.

Each column travels as an array, so the statement has the same text for any number of rows.
"""

import re
from datetime import datetime
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sqlalchemy import (
    JSON,
    Column,
    Connection,
    Dialect,
    Executable,
    LargeBinary,
    Table,
    Update,
    select,
    text,
)
from sqlalchemy.dialects import postgresql, sqlite

from common.store.bulk import as_json
from common.store.data_key import DataKey
from common.store.tables import ENCRYPTED

Row = dict[str, Any]
_CONTROL = re.compile(r"\\[bfnrtu]")


class _Shape(NamedTuple):
    table: Table
    names: tuple[str, ...]
    parent: Table | None


class Writes:
    """Rows to write. No query sees them before `send`. A table takes one `insert` and `update`."""

    def __init__(self, connection: Connection, key: DataKey) -> None:
        self._connection, self._key = connection, key
        self._inserts: list[tuple[Table, list[Row], Table | None]] = []
        self._updates: list[tuple[Update, Row]] = []
        self._afterwards: list[tuple[Update, list[Row]]] = []

    def insert(self, table: Table, rows: list[Row], parent: Table | None = None) -> None:
        """Encrypts and adds rows. With a `parent`, `seq` is an index into the insert before."""
        if table.name in ENCRYPTED:
            rows = [self._key.encrypted(table, row) for row in rows]
        if rows:
            self._inserts.append((table, rows, parent))

    def update(self, statement: Update, **parameters: Any) -> None:
        """Changes rows that were there before. A parameter's name is shared by all updates."""
        self._updates.append((statement, parameters))

    def update_each(self, statement: Update, rows: list[Row]) -> None:
        """Runs a statement for each row, after all other writes."""
        if rows:
            self._afterwards.append((statement, rows))

    def send(self) -> None:
        if self._connection.dialect.name == "sqlite":
            self._one_by_one()
        elif self._inserts or self._updates:
            self._at_once()
        for statement, rows in self._afterwards:
            self._connection.execute(statement, rows)
        self._inserts, self._updates, self._afterwards = [], [], []

    def _one_by_one(self) -> None:
        execute, count = self._connection.execute, 0
        for table, rows, parent in self._inserts:
            if parent is not None:  # there is one writer at a time, so its rows are the last
                last = select(parent.c.seq).order_by(parent.c.seq.desc()).limit(count)
                seqs = sorted(execute(last).scalars())
                rows = [row | {"seq": seqs[row["seq"]]} for row in rows]
            execute(
                insert_if_absent(table, "sqlite") if _may_exist(table) else table.insert(), rows
            )
            count = len(rows)
        for statement, parameters in self._updates:
            execute(statement, parameters)

    def _at_once(self) -> None:
        shapes, parameters = [], {}
        for table, rows, parent in self._inserts:
            for name in (names := tuple(rows[0])):
                values = [row[name] for row in rows]
                parameters[f"{table.name}_{name}"] = _array(values, table.c[name])
            shapes.append(_Shape(table, names, parent))
        for _, given in self._updates:
            parameters |= given
        updates = tuple(statement for statement, _ in self._updates)
        self._connection.execute(_one(tuple(shapes), updates, self._connection.dialect), parameters)


def _array(values: list[Any], column: Column[Any]) -> list[Any] | str:
    """Returns an array's literal where it can, as psycopg would convert value by value."""
    if isinstance(column.type, JSON):
        values = [*map(as_json, values)]
    elif isinstance(next(filter(None, values), None), datetime):
        written = {each: each and each.isoformat() for each in {*values}}
        values = [written[each] for each in values]
    elif isinstance(column.type, LargeBinary) and values.count(None) < len(values):
        return values
    literal = as_json(values)
    # A JSON list reads as an array, but for how it escapes control characters.
    return values if _CONTROL.search(literal) else f"{{{literal[1:-1]}}}"


@lru_cache(maxsize=256)
def _one(shapes: tuple[_Shape, ...], updates: tuple[Update, ...], dialect: Dialect) -> Executable:
    parents = {shape.parent for shape in shapes}
    inserts = [
        text(_insert(shape, dialect) + (" RETURNING seq" if shape.table in parents else ""))
        .columns()
        .cte(f"new_{shape.table.name}")
        for shape in shapes
    ]
    return select().add_cte(*inserts, *(statement.cte() for statement in updates))


def _insert(shape: _Shape, dialect: Dialect) -> str:
    table, names, parent = shape
    arrays = (f"CAST(:{table.name}_{n} AS {table.c[n].type.compile(dialect)}[])" for n in names)
    conflicts = "ON CONFLICT DO NOTHING" if _may_exist(table) else ""
    values = dict(zip(names, names, strict=True))
    if parent is not None:
        values["seq"] = f"(ARRAY(SELECT seq FROM new_{parent.name} ORDER BY seq))[seq + 1]"
    return (
        f"INSERT INTO {table.name} ({', '.join(names)}) SELECT {', '.join(values.values())} "
        f"FROM unnest({', '.join(arrays)}) AS given ({', '.join(names)}) {conflicts}"
    )


@cache
def insert_if_absent(table: Table, dialect: str) -> Executable:
    return (sqlite.insert if dialect == "sqlite" else postgresql.insert)(
        table
    ).on_conflict_do_nothing()


def _may_exist(table: Table) -> bool:
    """Says whether a row that is there already is simply not added again."""
    return bool(table.info.get("may_exist"))
