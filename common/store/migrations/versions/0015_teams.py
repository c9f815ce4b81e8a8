"""Adds invitations, and the handlers of cases with their notes."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    for name in ("invitation", "invited_by"):
        op.add_column("users", sa.Column(name, sa.Text))
    for name in ("invited_until", "last_login_at", "changed_at"):
        op.add_column("users", sa.Column(name, _MOMENT))
    op.execute(
        "UPDATE users SET changed_at = coalesce(disabled_at, created_at), last_login_at = "
        "(SELECT max(at) FROM audit WHERE action = 'logged-in' AND actor = 'user:' || users.name "
        "AND action NOT IN ('submitted', 'delivered'))"
    )
    op.create_table(
        "handlers",
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("organisation", sa.Text, primary_key=True),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("since", _MOMENT, nullable=False),
    )
    op.create_table(
        "notes",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("organisation", sa.Text, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Index("notes_signal", "number"),
    )
