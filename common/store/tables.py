"""The tables as they are today. A change here needs a migration; a test compares the two."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    DateTime,
    Dialect,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    text,
)

REVISION = "0001"


class Moment(TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which forgets the zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


metadata = MetaData()
_SERIAL = BigInteger().with_variant(Integer, "sqlite")
_PENDING = text("state = 'pending'")
_PARKED = text("state = 'parked'")
_UNCOLLECTED = text("task = 'collect' AND state = 'pending'")
_AWAITED = text("receipt_id IS NOT NULL")

# What a partner sent, and its report.
submissions = Table(
    "submissions",
    metadata,
    Column("id", Text, primary_key=True),
    Column("sender", Text),  # null only for a file that `run` could not read
    Column("digest", Text),  # SHA-256 of the bytes; null if they were not read to their end
    Column("received_at", Moment, nullable=False),
    Column("state", Text, nullable=False),
    Column("findings", JSON, nullable=False),
    Column("signals", JSON, nullable=False),
    Column("lines", JSON, nullable=False),
    Column("askers", JSON, nullable=False),
    UniqueConstraint("sender", "digest", name="submissions_once"),
    Index("submissions_recent", "sender", "received_at", "id"),
)

# The bytes as they were sent. A large original is a file, named by the submission's digest.
originals = Table(
    "originals",
    metadata,
    Column("submission_id", ForeignKey("submissions.id"), primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

# Who refers to each file: a signal of a submission, or with an empty subject its original.
files = Table(
    "files",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("submission_id", ForeignKey("submissions.id"), primary_key=True),
    Column("subject", Text, primary_key=True),
)

# Every message between steps and to a partner: the queue, outbox, mailbox and timeline.
journal = Table(
    "journal",
    metadata,
    Column("seq", _SERIAL, primary_key=True),
    Column("id", Text, nullable=False),
    Column("submission_id", ForeignKey("submissions.id"), nullable=False),
    Column("queue", Text, nullable=False),
    Column("worker", Text, nullable=False),  # the step that handles it, or that sends it out
    Column("task", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("target", Text, nullable=False),
    Column("kind", Text, nullable=False),  # FS801, FS802 or report
    Column("addressee", Text),  # the envelope's OntvangerID
    Column("routes", JSON, nullable=False),
    Column("receipt_id", Text),
    Column("correlation_id", LargeBinary),
    Column("body", LargeBinary),
    Column("created_at", Moment, nullable=False),
    Column("finished_at", Moment),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("reason", Text),  # why it failed or was discarded
    UniqueConstraint("id", name="journal_id"),
    Index("journal_submission", "submission_id"),
    Index(
        "journal_pending", "worker", "task", "seq", postgresql_where=_PENDING, sqlite_where=_PENDING
    ),
    Index(
        "journal_mailbox", "target", "seq", postgresql_where=_UNCOLLECTED, sqlite_where=_UNCOLLECTED
    ),
    Index("journal_parked", "seq", postgresql_where=_PARKED, sqlite_where=_PARKED),
    Index("journal_receipt", "receipt_id", postgresql_where=_AWAITED, sqlite_where=_AWAITED),
    sqlite_autoincrement=True,
)

# Which signals an entry holds. While it is unfinished, `lane` says where it stands in line.
journal_subjects = Table(
    "journal_subjects",
    metadata,
    Column("seq", BigInteger, ForeignKey("journal.seq"), primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("lane", Text),
    Index("journal_order", "subject", "lane", "seq"),
)

# One row. Whoever decides about a submission or a signal locks it first.
counter = Table("counter", metadata, Column("next_number", BigInteger, nullable=False))

signals = Table(
    "signals",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("key", Text, nullable=False),
    Column("owner", Text, nullable=False),
    Column("kenmerk", Text, nullable=False),
    Column("registered_at", Text, nullable=False),  # AanleverDatumTijd
    UniqueConstraint("key", name="signals_key"),
    Index("signals_owner", "owner", "number"),
)

versions = Table(
    "versions",
    metadata,
    Column("number", ForeignKey("signals.number"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("type", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("sender", Text, nullable=False),
    Column("submission_id", ForeignKey("submissions.id"), nullable=False),
    Column("position", Integer, nullable=False),  # among the submission's signals, from 0
    Column("created_at", Moment, nullable=False),
    Column("reference", Text, nullable=False),  # AfzenderReferentieNummer
    Column("xml", LargeBinary, nullable=False),
)

# Who was routed which version.
receivers = Table(
    "receivers",
    metadata,
    Column("number", BigInteger, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("receiver", Text, primary_key=True),
    Column("type", Text, nullable=False),  # OntvangstType
    Column("created_at", Moment, nullable=False),
    ForeignKeyConstraint(["number", "version"], ["versions.number", "versions.version"]),
    Index("receivers_signals", "receiver", "number"),
)

follow_ups = Table(
    "follow_ups",
    metadata,
    Column("seq", _SERIAL, primary_key=True),
    Column("number", ForeignKey("signals.number"), nullable=False),
    Column("sender", Text, nullable=False),
    Column("addressee", Text, nullable=False),
    Column("submission_id", ForeignKey("submissions.id"), nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("xml", LargeBinary, nullable=False),
    Index("follow_ups_signal", "number"),
    sqlite_autoincrement=True,
)

tokens = Table(
    "tokens",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False),  # SHA-256 of the token, which is itself not kept
    Column("organisation", Text, nullable=False),
    Column("label", Text),
    Column("created_at", Moment, nullable=False),
    Column("expires_at", Moment),
    Column("revoked_at", Moment),
    UniqueConstraint("digest", name="tokens_digest"),
)
