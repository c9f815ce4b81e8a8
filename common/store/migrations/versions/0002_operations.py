"""The audit trail, tombstones, legal holds and retention."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("signals", sa.Column("erased_at", _MOMENT))
    op.add_column("signals", sa.Column("legal_hold", sa.Text))
    op.add_column("submissions", sa.Column("purged_at", _MOMENT))
    op.create_index("files_submission", "files", ["submission_id"])
    _partial("versions_held", "versions", ["number"], "state = 'held'")
    published = "task = 'publish' AND state = 'done'"
    _partial("journal_published", "journal", ["queue", "finished_at", "seq"], published)

    op.create_table(
        "audit",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("at", _MOMENT, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("organisation", sa.Text),
        sa.Column("number", sa.BigInteger),
        sa.Column("numbers", sa.Text),
        sa.Column("submission_id", sa.Text),
        sa.Column("message_id", sa.Text),
        sa.Column("detail", sa.Text),
        sa.Column("reason", sa.Text),
        sqlite_autoincrement=True,
    )
    _partial("audit_signal", "audit", ["number"], "number IS NOT NULL")
    _partial("audit_several", "audit", ["seq"], "numbers IS NOT NULL")
    _partial("audit_submitted", "audit", ["submission_id"], "action = 'submitted'")
    for statement in _APPEND_ONLY[op.get_bind().dialect.name]:
        op.execute(statement)


def _partial(name: str, table: str, columns: list[str], condition: str) -> None:
    where = sa.text(condition)
    op.create_index(name, table, columns, postgresql_where=where, sqlite_where=where)


_APPEND_ONLY = {
    "sqlite": [
        f"CREATE TRIGGER audit_no_{change.lower()} BEFORE {change} ON audit "
        "BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END"
        for change in ("UPDATE", "DELETE")
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE EXCEPTION 'the audit trail is append-only'; END $$",
        "CREATE TRIGGER audit_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit "
        "FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse()",
    ],
}
