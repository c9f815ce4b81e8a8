"""Statements about many rows whose text is the same for any number of them.

PostgreSQL then parses and plans each once, and no limit on the number of parameters applies.
"""

import json
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from sqlalchemy import JSON, ColumnElement, Connection, Dialect, Row, Table, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import UserDefinedType

as_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def among(column: ColumnElement[Any], values: Collection[Any] | None = None) -> ColumnElement[bool]:
    """As `column.in_(values)`. Without values it takes them from the parameter `among`."""
    given = _PARAMETER if values is None else bindparam(None, values, _List())
    return column.bool_op("")(_Among(given))


class _List(UserDefinedType[Collection[Any]]):
    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Any:
        return (lambda values: as_json([*values])) if dialect.name == "sqlite" else list


_PARAMETER = bindparam("among", type_=_List())


class _Among(FunctionElement[Any]):
    inherit_cache = True


@compiles(_Among)
def _compile(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    on_sqlite = compiler.dialect.name == "sqlite"
    form = "IN (SELECT value FROM json_each({}))" if on_sqlite else "= ANY({})"
    return form.format(compiler.process(element.clauses, **options))


def insert(
    connection: Connection,
    table: Table,
    rows: list[dict[str, Any]],
    returning: tuple[str, ...] = (),
) -> Sequence[Row[*tuple[Any, ...]]]:
    """In their order. On PostgreSQL each column travels as one array."""
    if connection.dialect.name == "sqlite":
        statement = table.insert().returning(*table.c[*returning]) if returning else table.insert()
        result = connection.execute(statement, rows)
    else:
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        columns = {name: all_ for name, all_ in columns.items() if all_.count(None) < len(rows)}
        text, json_columns = _from_arrays(table, tuple(columns), returning, connection.dialect)
        columns.update({name: [*map(as_json, columns[name])] for name in json_columns})
        result = connection.exec_driver_sql(text, tuple(columns.values()))
    return result.all() if returning else ()


@cache
def _from_arrays(
    table: Table, names: tuple[str, ...], returning: tuple[str, ...], dialect: Dialect
) -> tuple[str, list[str]]:
    arrays = ", ".join(f"%b::{table.c[name].type.compile(dialect)}[]" for name in names)
    text = f"INSERT INTO {table.name} ({', '.join(names)}) SELECT * FROM unnest({arrays})"
    text += f" RETURNING {', '.join(returning)}" * bool(returning)
    return text, [name for name in names if isinstance(table.c[name].type, JSON)]
