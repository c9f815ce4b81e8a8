"""Adds what serves the rights of the people in a signal."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("signals", sa.Column("awaits_officer_since", _MOMENT))
    op.add_column(
        "versions", sa.Column("waits", sa.Boolean, nullable=False, server_default=sa.false())
    )
    where = sa.text("awaits_officer_since IS NOT NULL")
    op.create_index(
        "signals_awaiting", "signals", ["number"], postgresql_where=where, sqlite_where=where
    )
    op.create_table(
        "restrictions",
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("is_in_force", sa.Boolean, nullable=False),
        sa.Column("changed_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "redactions",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("marks", sa.Text),
        sa.Column("concerns_zn", sa.Boolean, nullable=False),
        sa.Column("is_in_force", sa.Boolean, nullable=False),
        sa.Column("changed_at", _MOMENT, nullable=False),
        sa.Index("redactions_signal", "number"),
    )
    op.create_table(
        "notices",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("organisation", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("confirmed_at", _MOMENT),
        sa.Column("text", sa.Text),
        sa.Column("changed_at", _MOMENT, nullable=False),
        sa.Index("notices_signal", "number"),
        sa.Index("notices_open", "confirmed_at", "organisation"),
    )
    op.create_table(
        "requests",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("closed_at", _MOMENT),
        sa.Column("details", sa.Text, nullable=False),
        sa.UniqueConstraint("id", name="requests_id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "reviews",
        sa.Column("request_id", sa.Text, primary_key=True),
        sa.Column("hit", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger),
        sa.Column("details", sa.Text, nullable=False),
    )
    op.create_table(
        "attachment_texts",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("obstacle", sa.Text),
        sa.Column("passages", sa.LargeBinary, nullable=False),
    )
