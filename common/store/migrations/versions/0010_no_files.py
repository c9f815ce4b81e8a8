"""The files of the data folder are in the content store, so their lists go."""

from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.drop_table("files")
    op.drop_table("draft_files")
