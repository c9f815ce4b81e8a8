"""Second factors, the result of an audit event, and the seals on the audit trail."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_APPEND_ONLY = {
    "sqlite": [
        f"CREATE TRIGGER seals_no_{change.lower()} BEFORE {change} ON seals "
        "BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END"
        for change in ("UPDATE", "DELETE")
    ],
    "postgresql": [
        "CREATE TRIGGER seals_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON seals "
        "FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse()"
    ],
}


def upgrade() -> None:
    for name in ("totp_secret", "recovery_codes", "sso_subject"):
        op.add_column("users", sa.Column(name, sa.Text))
    op.add_column("users", sa.Column("totp_step", sa.BigInteger))
    op.add_column(
        "logins",
        sa.Column("has_second_factor", sa.Boolean, nullable=False, server_default=sa.false()),
    )
    op.add_column("audit", sa.Column("result", sa.Text))
    op.create_table(
        "seals",
        sa.Column("event", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("digest", sa.Text, nullable=False),
    )
    for statement in _APPEND_ONLY[op.get_bind().dialect.name]:
        op.execute(statement)
