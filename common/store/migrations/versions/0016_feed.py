"""Adds the feed of changes, which fills itself when it is first read."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.create_table(
        "feed",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("organisation", sa.Text, nullable=False),
        sa.Column("number", sa.BigInteger),
        *(sa.Column(name, sa.Text) for name in ("kind", "subject", "state")),
        sa.Index("feed_order", "organisation", "seq"),
        sqlite_autoincrement=True,
    )
