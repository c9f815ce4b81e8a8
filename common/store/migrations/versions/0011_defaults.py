"""Brings what is stored in line with the safe defaults."""

import re
import secrets
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def _table(name: str, *columns: str, **typed: sa.types.TypeEngine[Any]) -> sa.TableClause:
    return sa.table(name, *map(sa.column, columns), *(sa.column(*each) for each in typed.items()))


_MOMENT = sa.DateTime(timezone=True)
_SIGNALS = _table("signals", "number", "latest", "state", reporters=sa.JSON(), held_since=_MOMENT)
_VERSIONS = _table(
    "versions",
    *("number", "version", "type", "state", "sender", "sha256", "submission_id", "position"),
    created_at=_MOMENT,
    nza_must_tell=sa.Boolean(),
)


def upgrade() -> None:
    _respell_index()
    _forget_future_times()
    _hold_withdrawals()
    _note_who_has_sent_by_queue()
    _add_secrets()
    op.add_column("drafts", _flag("is_shared"))
    op.add_column("submissions", _flag("by_form"))
    op.add_column("submissions", sa.Column("filed", sa.JSON))
    op.execute(
        "UPDATE notifications SET is_read = true, mail_at = NULL WHERE kind = 'held' "
        "AND number NOT IN (SELECT number FROM signals WHERE held_since IS NOT NULL)"
    )


def _flag(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())


def _respell_index() -> None:
    """Adds to each version's words the spelling that stands for ij and y, and for ü and ue."""

    def respelt(word: str) -> str:
        plain = re.sub("([aou])e", r"\1", word := word.replace("ij", "y"))
        return plain if len(plain) >= 5 else word

    search = _table("search", "number", "version", "words")
    for number, version, words in op.get_bind().execute(sa.select(search)).all():
        if more := dict.fromkeys(w for w in map(respelt, words.split()) if w not in words.split()):
            which = (search.c.number == number) & (search.c.version == version)
            op.execute(search.update().where(which).values(words=f"{words}{' '.join(more)} "))


def _forget_future_times() -> None:
    """A VerzendDatumTijd that lay in the future would now refuse its sender's next version."""
    connection, signal, version = op.get_bind(), _SIGNALS.c, _VERSIONS.c
    last = sa.select(version.number, version.sender, sa.func.max(version.created_at))
    came_in = {
        (number, sender): at if at.tzinfo else at.replace(tzinfo=UTC)
        for number, sender, at in connection.execute(last.group_by(version.number, version.sender))
    }

    def is_past(sent: str, at: datetime | None) -> bool:
        written = datetime.fromisoformat(sent.replace("T24:00:00", "T23:59:59"))
        zone = written.tzinfo or ZoneInfo("Europe/Amsterdam")
        return at is not None and written.replace(tzinfo=zone) <= at

    for number, reporters in connection.execute(sa.select(signal.number, signal.reporters)).all():
        kept = {
            code: sent if sent and is_past(sent, came_in.get((number, code))) else None
            for code, sent in (reporters or {}).items()
        }
        if reporters and kept != reporters:
            op.execute(_SIGNALS.update().where(signal.number == number).values(reporters=kept))


def _hold_withdrawals() -> None:
    """Puts on the worklist each withdrawal that was left to NZa and has not reached everyone."""
    op.add_column("versions", _flag("nza_must_tell"))
    connection, signal, version = op.get_bind(), _SIGNALS.c, _VERSIONS.c
    contents = _table("contents", "sha256", "piece", data=sa.LargeBinary()).c
    holdings = _table("holdings", "number", told=sa.Boolean()).c
    latest = sa.select(_VERSIONS).where(version.type == "Intrekking", version.state != "registered")
    latest = latest.where(version.number == signal.number, version.version == signal.latest)
    for each in connection.execute(latest).all():
        pieces = sa.select(contents.data).where(contents.sha256 == each.sha256)
        xml = b"".join(connection.execute(pieces.order_by(contents.piece)).scalars())
        if b"<OntvangerBekend>Nee<" not in xml:
            continue
        untold = sa.select(holdings.number).where(holdings.number == each.number, ~holdings.told)
        is_held = connection.execute(untold).first() is not None
        state = each.state
        if state in ("declined", "held"):
            state = "held" if is_held else "registered"
            _report(each.submission_id, each.position, state)
        which = (version.number == each.number) & (version.version == each.version)
        op.execute(_VERSIONS.update().where(which).values(nza_must_tell=True, state=state))
        change = _SIGNALS.update().where(signal.number == each.number)
        op.execute(change.values(state=state, held_since=each.created_at if is_held else None))


def _report(submission_id: str, position: int, state: str) -> None:
    submissions = _table("submissions", "id", signals=sa.JSON())
    which = submissions.c.id == submission_id
    signals = op.get_bind().execute(sa.select(submissions.c.signals).where(which)).scalar_one()
    signals[position].pop("reason", None)
    signals[position]["state"] = state
    op.execute(submissions.update().where(which).values(signals=signals))


def _note_who_has_sent_by_queue() -> None:
    """Only a submission that came by queue gets its report in the journal."""
    users = op.create_table("broker_users", sa.Column("organisation", sa.Text, primary_key=True))
    journal = _table("journal", "target", "leg").c
    senders = sa.select(journal.target).where(journal.leg == "report").distinct()
    op.execute(users.insert().from_select(["organisation"], senders))


def _add_secrets() -> None:
    op.execute("DELETE FROM logins")
    op.add_column("logins", sa.Column("seed", sa.Text))
    op.add_column("users", sa.Column("secret", sa.Text))
    users = _table("users", "name", "secret")
    for name in op.get_bind().execute(sa.select(users.c.name)).scalars().all():
        op.execute(users.update().where(users.c.name == name).values(secret=secrets.token_hex()))
