"""Users and their logins, and the search index, filled from what the register has."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from common.standard import summary
from common.standard.message import Signal

revision = "0003"
down_revision = "0002"

_MOMENT = sa.DateTime(timezone=True)
_COUNTED = ("month", "care", "incidents", "outcome")


def upgrade() -> None:
    _create_users()
    if op.get_bind().dialect.name == "postgresql":  # a usual message, compressed, stays in its row
        for table in ("journal", "versions", "originals"):
            op.execute(f"ALTER TABLE {table} SET (toast_tuple_target = 3000)")
    for name in ("type", "state", *_COUNTED):
        op.add_column("signals", sa.Column(name, sa.Text))
    op.add_column("receivers", sa.Column("settled_at", _MOMENT))
    op.create_table(
        "search",
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("words", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "identifiers",
        sa.Column("value", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sqlite_with_rowid=False,
    )
    living = sa.text("SELECT number, registered_at FROM signals WHERE erased_at IS NULL")
    for number, registered_at in op.get_bind().execute(living).all():
        _index(number, registered_at)
    op.execute(_SETTLE)
    op.create_index("receivers_recent", "receivers", ["receiver", "created_at", "number"])
    for name in _COUNTED:
        op.create_index(f"signals_{name}", "signals", [name])
    columns, where = ["receiver", "type", "number", "created_at"], sa.text("settled_at IS NULL")
    op.create_index(
        "receivers_open", "receivers", columns, postgresql_where=where, sqlite_where=where
    )


def _create_users() -> None:
    op.create_table(
        "users",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("organisation", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("password_hash", sa.Text, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("disabled_at", _MOMENT),
    )
    op.create_table(
        "logins",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, sa.ForeignKey("users.name"), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("seen_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "guesses",
        sa.Column("name_hash", sa.Text, primary_key=True),
        sa.Column("tries", sa.Integer, nullable=False),
        sa.Column("last_at", _MOMENT, nullable=False),
    )


def _index(number: int, registered_at: str) -> None:
    def run(statement: str, **values: object) -> sa.CursorResult[*tuple[Any, ...]]:
        return op.get_bind().execute(sa.text(statement), values | {"n": number})

    for row in run("SELECT * FROM versions WHERE number = :n ORDER BY version").all():
        found = summary.summarise(Signal(row.xml).parse())
        run("INSERT INTO search VALUES (:n, :v, :t, :w)", v=row.version, t=row.type, w=found.words)
        for source, value in found.identifiers:
            run("INSERT INTO identifiers VALUES (:i, :s, :n, :v)", i=value, s=source, v=row.version)
    said = run(
        "SELECT xml, created_at, version FROM versions WHERE number = :n UNION ALL "
        "SELECT xml, created_at, seq FROM follow_ups WHERE number = :n ORDER BY 2 DESC, 3 DESC"
    )
    outcomes = [summary.outcome_of(Signal(xml).parse()) for xml in said.scalars()]
    run(
        "UPDATE signals SET type = :type, state = :state, month = :month, care = :care, "
        "incidents = :incidents, outcome = :outcome WHERE number = :n",
        type=row.type,
        state=row.state,
        month=summary.month_of(registered_at),
        care=found.care,
        incidents=found.incidents,
        outcome=next(filter(None, outcomes), None),
    )


_SETTLE = """
UPDATE receivers SET settled_at = coalesce(
  (SELECT min(f.created_at) FROM follow_ups f WHERE f.number = receivers.number
     AND f.sender = receivers.receiver AND f.created_at >= receivers.created_at),
  (SELECT min(v.created_at) FROM versions v WHERE v.number = receivers.number
     AND v.version >= receivers.version AND v.type IN ('Sluiting', 'Intrekking')
     AND receivers.receiver != '001'))
"""
