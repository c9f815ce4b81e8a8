"""Each party's result, how long a signal is held, drafts, and notifications."""

import re
from collections import defaultdict
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_MOMENT = sa.DateTime(timezone=True)
_ENDINGS = ("Sluiting", "Intrekking")
_RESULT = re.compile(rb"<OnderzoekResultaat>([^<]+)<")


def upgrade() -> None:
    _add_columns()
    _add_tables()
    op.drop_index("versions_held")
    op.drop_index("audit_backups")
    for name, indexed, condition in (
        ("signals_held", ["held_since", "number"], "held_since IS NOT NULL"),
        ("holdings_asked", ["receiver", "number", "asked_since"], "asked_since IS NOT NULL"),
        ("notifications_outbox", ["mail_at"], "mail_at IS NOT NULL"),
        ("audit_rare", ["action", "seq"], "action NOT IN ('submitted', 'delivered')"),
    ):
        table, where = name.partition("_")[0], sa.text(condition)
        op.create_index(name, table, indexed, postgresql_where=where, sqlite_where=where)
    metadata = sa.MetaData()
    metadata.reflect(op.get_bind())
    signals = metadata.tables["signals"]
    for number, owner in op.get_bind().execute(sa.select(signals.c.number, signals.c.owner)).all():
        _summarise(number, owner, metadata.tables)


def _add_columns() -> None:
    columns: dict[str, list[sa.Column[Any]]] = {
        "signals": [sa.Column("results", sa.JSON), sa.Column("held_since", _MOMENT)],
        "versions": [
            sa.Column("hides_names", sa.Boolean, nullable=False, server_default=sa.false())
        ],
        "holdings": [sa.Column("asked_since", _MOMENT)],
        "users": [
            sa.Column("email", sa.Text),
            sa.Column("frequency", sa.Text, nullable=False, server_default="at-once"),
            sa.Column("language", sa.Text, nullable=False, server_default="nl"),
            sa.Column("last_sent", sa.Text),
        ],
    }
    for table, added in columns.items():
        for column in added:
            op.add_column(table, column)


def _add_tables() -> None:
    op.create_table(
        "notifications",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("number", sa.BigInteger),
        sa.Column("submission_id", sa.Text),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("is_read", sa.Boolean, nullable=False),
        sa.Column("mail_at", _MOMENT),
        sqlite_autoincrement=True,
    )
    op.create_index("notifications_user", "notifications", ["user_name", "is_read", "number"])
    texts = ("organisation", "type", "state", "key", "secret", "revision", "saved_by")
    op.create_table(
        "drafts",
        sa.Column("id", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in texts),
        sa.Column("saved_at", _MOMENT, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.Column("number", sa.BigInteger),
        sa.Column("base", sa.Integer),
        sa.Column("sent_at", _MOMENT),
        sa.Column("submission_id", sa.Text),
    )
    op.create_table(
        "draft_files",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("draft_id", sa.Text, primary_key=True),
        sa.Column("in_use", sa.Boolean, nullable=False),
    )


def _summarise(number: int, owner: str, tables: Any) -> None:
    """Replays one signal's history for the new columns."""
    execute = op.get_bind().execute

    def rows(name: str, *columns: str) -> Any:
        query = sa.select(*tables[name].c[columns]).filter_by(number=number)
        return execute(query.order_by(*tables[name].primary_key))

    def change(name: str, values: dict[str, Any], **which: Any) -> None:
        execute(tables[name].update().filter_by(number=number, **which).values(values))

    copies: dict[int, list[Any]] = defaultdict(list)
    answers: dict[int, list[Any]] = defaultdict(list)
    for copy in rows("receivers", "version", "receiver", "type", "created_at", "arrived", "missed"):
        copies[copy.version] += [copy] if copy.arrived or not copy.missed else []
    for each in rows("follow_ups", "version", "sender", "given", "created_at", "xml"):
        answers[each.version] += [(each, _RESULT.search(each.xml))] if each.given else []

    results, held_since, was_held, last_type = {}, None, False, None
    asked: dict[str, Any] = {}
    for version in rows("versions", "version", "type", "state", "created_at").all():
        query = sa.select(tables["versions"].c.xml).filter_by(
            number=number, version=version.version
        )
        xml, ends, last_type = execute(query).scalar_one(), version.type in _ENDINGS, version.type
        if b"<Betrokkenen>" not in xml and (ends or b"<NawZichtbaar>Nee<" in xml):
            change("versions", {"hides_names": True}, version=version.version)
        # A version that was held until the next one came is now `registered`.
        is_held = b"<OntvangerBekend>Nee<" in xml and version.state in ("held", "registered")
        held_since = (held_since if was_held else version.created_at) if is_held else None
        was_held, results[owner] = is_held, _RESULT.search(xml)
        for copy in copies[version.version]:
            is_asked = copy.type == "Opvolging" and not ends
            asked[copy.receiver] = (
                (asked.get(copy.receiver) or copy.created_at) if is_asked else None
            )
        for answer, result in answers[version.version]:
            results[answer.sender], asked[answer.sender] = result, None
        held_since = None if ends and version.state != "held" else held_since
        was_held = was_held and held_since is not None

    found = {party: result[1].decode() for party, result in sorted(results.items()) if result}
    outcome = " ".join(map(":".join, found.items())) if last_type != "Intrekking" else ""
    state = execute(sa.select(tables["signals"].c.state).filter_by(number=number)).scalar()
    since = held_since if state == "held" else None
    change("signals", {"results": found, "outcome": outcome or None, "held_since": since})
    for holding in rows("holdings", "receiver", "owed_since", "unread_since").all():
        since = asked.get(holding.receiver)
        if holding.receiver == "001" and not holding.unread_since:  # it could mark it as read
            since = None
        owed = max(holding.owed_since, since) if holding.owed_since and since else None
        change("holdings", {"asked_since": since, "owed_since": owed}, receiver=holding.receiver)
