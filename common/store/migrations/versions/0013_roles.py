"""Lets a user have several roles."""

from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.execute("ALTER TABLE users RENAME COLUMN role TO roles")
