"""Drops a draft's own secret, as its user's secret signs the tokens of all forms."""

from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.drop_column("drafts", "secret")
