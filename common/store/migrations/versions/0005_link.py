"""The link between two installations."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("submissions", sa.Column("hand_over", sa.Text))
    op.add_column("journal", sa.Column("handed_over_at", _MOMENT))
    op.add_column(
        "tokens", sa.Column("link", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("audit", sa.Column("origin", sa.Text))
    where = sa.text("task = 'link'")
    op.create_index(
        "journal_link", "journal", ["finished_at"], postgresql_where=where, sqlite_where=where
    )
    op.create_table(
        "inbox",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("received_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "link",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("reached_at", _MOMENT),
        sa.Column("problem", sa.Text),
        sa.Column("rewind_to", _MOMENT),
    )
