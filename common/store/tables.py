"""The tables as they are today. A change here needs a migration; a test compares the two."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    DateTime,
    Dialect,
    ForeignKey,
    ForeignKeyConstraint,
    FromClause,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
    literal_column,
    text,
    true,
)

REVISION = "0017"
ENCRYPTED_SINCE = "0012"

# The columns that are stored encrypted, each with the columns that tie a value to its row. A text
# or JSON is then in base64.
ENCRYPTED: dict[str, dict[str, tuple[str, ...]]] = {
    "contents": {"data": ("sha256", "piece")},
    "submissions": dict.fromkeys(("findings", "signals", "reply_to"), ("id",)),
    "journal": dict.fromkeys(("outline", "json", "correlation_id"), ("submission_id",))
    | {"reason": ()},
    "signals": {"legal_hold": ("number",)},
    "versions": {"reference": ("number", "version")},
    "search": {"words": ("number", "version")},
    "users": {"totp_secret": ("name",)},
    "redactions": {"marks": ("id", "number")},
    "notices": {"text": ("id",)},
    "notes": {"text": ("id", "number", "organisation")},
    "requests": {"details": ("id",)},
    "reviews": {"details": ("request_id", "hit")},
    "attachment_texts": {"passages": ("sha256",)},
    "audit": {"reason": ()},  # its seal ties it to its place
}


class Moment(TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which forgets the zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Names(TypeDecorator[tuple[str, ...]]):
    """A few names, stored with spaces between them."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: tuple[str, ...] | None, dialect: Dialect) -> str:
        return " ".join(value or ())

    def process_result_value(self, value: str | None, dialect: Dialect) -> tuple[str, ...]:
        return (*(value or "").split(),)


metadata = MetaData()
KEEPS_REFUSED = "state IN ('rejected', 'partial') AND purged_at IS NULL"
IS_RARE = "action NOT IN ('submitted', 'delivered')"
_OF_DRAFTS = ("id", "organisation", "type", "state", "key", "revision", "saved_by")
_SERIAL = BigInteger().with_variant(Integer, "sqlite")


def _partial(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, postgresql_where=text(where), sqlite_where=text(where))


def in_state(table: FromClause, state: str) -> ColumnElement[bool]:
    """Compares the state to a literal, so that a prepared statement can use a partial index."""
    return table.c.state == literal_column(f"'{state}'")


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
    Column("reply_to", JSON, nullable=False),
    Column("sent", Text),  # its VerzendDatumTijd
    Column("purged_at", Moment),  # when the content of what was refused in it was removed
    Column("hand_over", Text),
    Column("by_form", Boolean, nullable=False, server_default=false()),  # and not as a file
    Column(
        "filed", JSON
    ),  # if it was imported: the router, receiver and time of each of its copies
    UniqueConstraint("sender", "digest", name="submissions_once"),
    Index("submissions_recent", "sender", "received_at", "id"),
    _partial("submissions_refused", "received_at", where=KEEPS_REFUSED),
)

# One row: the data key, locked with the installation's key.
keyring = Table(
    "keyring",
    metadata,
    Column("fingerprint", Text, primary_key=True),
    Column("locked", LargeBinary, nullable=False),
)

# The content store. `content.py` is the only code that changes these two.
contents = Table(
    "contents",
    metadata,
    Column("sha256", Text, primary_key=True),  # of the whole
    Column("piece", Integer, primary_key=True, autoincrement=False),
    Column("size", BigInteger, nullable=False),  # of the whole
    Column("data", LargeBinary, nullable=False),
    info={"may_exist": True},
)

content_uses = Table(
    "content_uses",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("owner", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("subject", Text, nullable=False),
    Index("content_uses_owner", "owner"),
    sqlite_with_rowid=False,
    info={"may_exist": True},
)

# Hashes of what a partner calls a submission: each message_id, and its AfzenderReferentieNummer.
labels = Table(
    "labels",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("submission_id", Text, primary_key=True),  # no foreign key, which the door would pay for
    Index("labels_submission", "submission_id"),
    info={"may_exist": True},
    sqlite_with_rowid=False,
)

# Every message to a step or a partner. `router/entries.py` explains the columns.
journal = Table(
    "journal",
    metadata,
    Column("seq", _SERIAL, primary_key=True),
    Column("id", Text, nullable=False),
    Column("submission_id", ForeignKey("submissions.id"), nullable=False),
    Column("queue", Text, nullable=False),
    Column("worker", Text, nullable=False),
    Column("task", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("target", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("addressee", Text),
    Column("leg", Text),
    Column("digest", Text),
    Column("started_at", Moment),
    Column("receipt_id", Text),
    Column("correlation_id", LargeBinary),
    Column("json", LargeBinary),
    Column("created_at", Moment, nullable=False),
    Column("finished_at", Moment),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("reason", Text),
    Column("handed_over_at", Moment),
    Column("first_crossed_at", Moment),
    Column("form", Text),
    Column("outline", Text),
    Column("size", Integer),
    Column("sender", Text),
    Column("is_large", Boolean, nullable=False, server_default=false()),
    UniqueConstraint("id", name="journal_id"),
    Index("journal_submission", "submission_id"),
    _partial("journal_pending", "worker", "task", "seq", where="state = 'pending'"),
    _partial("journal_mailbox", "target", "seq", where="task = 'collect' AND state = 'pending'"),
    _partial("journal_parked", "seq", where="state = 'parked'"),
    _partial(
        "journal_sender",
        *("worker", "sender", "seq"),
        where="state = 'pending' AND sender IS NOT NULL AND handed_over_at IS NULL",
    ),
    _partial("journal_link", "finished_at", where="task = 'link'"),
    _partial("journal_receipt", "receipt_id", where="receipt_id IS NOT NULL"),
    _partial(
        "journal_published",
        *("queue", "finished_at", "seq"),
        where="task = 'publish' AND state = 'done'",
    ),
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

# The ids of what came over the link, so that a repeat changes nothing, and what NZa has erased.
inbox = Table(
    "inbox",
    metadata,
    Column("id", Text, primary_key=True),
    Column("received_at", Moment, nullable=False),
    info={"may_exist": True},
)

# One row, unless the site is `both`: whose installation this is, and how its link is doing.
link = Table(
    "link",
    metadata,
    Column("site", Text, primary_key=True),
    Column("reached_at", Moment),  # when the two sites last spoke
    Column("problem", Text),  # why nothing crosses now
    Column("rewind_to", Moment),  # ZN was restored to this time, and NZa does not know yet
)

# The tries at a message that were begun and never ended, by an entry's id or a file's hash.
tries = Table(
    "tries",
    metadata,
    Column("key", Text, primary_key=True),
    Column("count", Integer, nullable=False),
    Column("last_at", Moment, nullable=False),
)

# Every code that the settings have added, so that old signals keep their labels.
codes = Table(
    "codes",
    metadata,
    Column("list", Text, primary_key=True),
    Column("code", Text, primary_key=True),
    Column("label", Text, nullable=False),
)

# What the metrics count. Each transaction adds a row, and housekeeping sums them into one.
totals = Table("totals", metadata, Column("counts", JSON, nullable=False))

# One row. Whoever decides about a submission or a signal locks it first.
counter = Table(
    "counter",
    metadata,
    Column("next_number", BigInteger, nullable=False),
    Column("given_out", BigInteger),  # the high-water mark, once a worker has found it to be higher
)

# The organisations that have a broker account, have sent by queue or have had a consumer.
broker_users = Table(
    "broker_users",
    metadata,
    Column("organisation", Text, primary_key=True),
    info={"may_exist": True},
)

presence = Table(
    "presence",
    metadata,
    Column("name", Text, primary_key=True),
    Column("seen_at", Moment),
    Column("is_reachable", Boolean, nullable=False),
)

signals = Table(
    "signals",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("key", Text, nullable=False),
    Column("owner", Text, nullable=False),
    Column("kenmerk", Text, nullable=False),
    Column("registered_at", Text, nullable=False),  # AanleverDatumTijd
    Column("first_digest", Text),
    Column("latest", Integer),  # its current version
    Column("reporters", JSON),
    Column("results", JSON),
    Column("held_since", Moment),
    Column("erased_at", Moment),  # then the row is a tombstone, without kenmerk or versions
    Column("legal_hold", Text),  # why it may not be erased
    Column("lost_holders", Text),  # who had a version that a restore has lost
    Column("awaits_officer_since", Moment),  # a version has brought back what was erased
    # For filters and charts, from its latest version. A tombstone has none of these.
    *(Column(name, Text) for name in ("type", "state", "month", "care", "incidents")),
    Column("outcome", Text),  # the results that stand, each as party:code
    *(Index(f"signals_{name}", name) for name in ("month", "care", "incidents", "outcome")),
    UniqueConstraint("key", name="signals_key"),
    Index("signals_owner", "owner", "number"),
    _partial("signals_living", "registered_at", where="erased_at IS NULL"),
    _partial("signals_held", "held_since", "number", where="held_since IS NOT NULL"),
    _partial("signals_awaiting", "number", where="awaits_officer_since IS NOT NULL"),
    _partial("signals_legal_hold", "number", where="legal_hold IS NOT NULL"),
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
    Column("sha256", Text),  # its content
    Column("stamp", Text),  # the AanleverDatumTijd that the register stamped on it, with its number
    Column("hides_names", Boolean, nullable=False, server_default=false()),
    Column("nza_must_tell", Boolean, nullable=False, server_default=false()),
    Column("waits", Boolean, nullable=False, server_default=false()),
    Column("voucher", Text),  # a keyed hash, which ties it to its content
    Index("versions_submission", "submission_id", "position"),
)

# The copies: who was routed which version.
receivers = Table(
    "receivers",
    metadata,
    Column("number", BigInteger, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("receiver", Text, primary_key=True),
    Column("type", Text, nullable=False),  # OntvangstType
    Column("created_at", Moment, nullable=False),
    Column("arrived", Boolean, nullable=False, server_default=true()),
    Column("missed", Boolean, nullable=False, server_default=false()),
    ForeignKeyConstraint(["number", "version"], ["versions.number", "versions.version"]),
    Index("receivers_signals", "receiver", "number"),
    Index("receivers_recent", "receiver", "created_at", "number"),
)

# The result of the rules in `common/domain/holding.py`, for each holder of each signal.
holdings = Table(
    "holdings",
    metadata,
    Column("number", ForeignKey("signals.number"), primary_key=True),
    Column("receiver", Text, primary_key=True),
    Column("type", Text, nullable=False),
    *(Column(name, Boolean, nullable=False) for name in ("ended", "told", "answered")),
    Column("owed_since", Moment),
    Column("unread_since", Moment),
    Column("asked_since", Moment),
    _partial(
        "holdings_asked", "receiver", "number", "asked_since", where="asked_since IS NOT NULL"
    ),
    _partial("holdings_owed", "receiver", "number", "owed_since", where="owed_since IS NOT NULL"),
    _partial("holdings_unread", "number", "unread_since", where="unread_since IS NOT NULL"),
)

# The search index: a row for each version, narrow enough to read through all of them.
search = Table(
    "search",
    metadata,
    Column("number", BigInteger, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("type", Text, nullable=False),
    Column("words", Text, nullable=False),
    sqlite_with_rowid=False,
)

identifiers = Table(
    "identifiers",
    metadata,
    Column("value", Text, primary_key=True),  # as a keyed hash
    Column("source", Text, primary_key=True),
    Column("number", BigInteger, primary_key=True),
    Column("version", Integer, primary_key=True),
    sqlite_with_rowid=False,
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
    Column("sha256", Text),  # its content
    Column("stamp", Text),  # the AanleverDatumTijd that the register stamped on it, with its number
    Column("version", Integer),
    Column("position", Integer),
    Column("given", Boolean, nullable=False, server_default=true()),
    Column("voucher", Text),
    Index("follow_ups_signal", "number"),
    Index("follow_ups_submission", "submission_id", "position"),
    sqlite_autoincrement=True,
)

# The next three are at both sites, and in the ledger. Their rows are never deleted, so that the
# later of two `changed_at` always says how things stand.
restrictions = Table(
    "restrictions",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("is_in_force", Boolean, nullable=False),
    Column("changed_at", Moment, nullable=False),
)

# Each party or attachment that was erased from a signal, as the hashes by which it is known again.
redactions = Table(
    "redactions",
    metadata,
    Column("id", Text, primary_key=True),
    Column("number", BigInteger, nullable=False),
    Column("marks", Text),  # until the signal is erased
    Column("concerns_zn", Boolean, nullable=False),  # it has passed through ZN
    Column("is_in_force", Boolean, nullable=False),
    Column("changed_at", Moment, nullable=False),
    Index("redactions_signal", "number"),
)

# What a signal's owner and holders are told of it, and have to confirm.
notices = Table(
    "notices",
    metadata,
    Column("id", Text, primary_key=True),
    Column("organisation", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("number", BigInteger, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("confirmed_at", Moment),
    Column("text", Text),  # what a reporter is asked to correct
    Column("changed_at", Moment, nullable=False),
    Index("notices_signal", "number"),
    Index("notices_open", "confirmed_at", "organisation"),
)

# What each organisation was told of changes. Of what it no longer sees, only the id stays.
feed = Table(
    "feed",
    metadata,
    Column("seq", _SERIAL, primary_key=True),
    Column("id", Text, nullable=False),  # the cursor
    Column("organisation", Text, nullable=False),
    Column("number", BigInteger),
    *(Column(name, Text) for name in ("kind", "subject", "state")),
    Index("feed_order", "organisation", "seq"),
    sqlite_autoincrement=True,
)

# People's requests, with `common/domain/requests.py` as their details.
requests = Table(
    "requests",
    metadata,
    Column("seq", _SERIAL, primary_key=True),
    Column("id", Text, nullable=False),
    Column("closed_at", Moment),
    Column("details", Text, nullable=False),
    UniqueConstraint("id", name="requests_id"),
    sqlite_autoincrement=True,
)

# What the officer made of each hit of a request.
reviews = Table(
    "reviews",
    metadata,
    Column("request_id", Text, primary_key=True),
    Column("hit", Text, primary_key=True),
    Column("number", BigInteger),  # of its signal, with which it is erased
    Column("details", Text, nullable=False),
)

# The text of an attachment, read once. It goes with that attachment.
attachment_texts = Table(
    "attachment_texts",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("obstacle", Text),  # why not all of it could be read
    Column("passages", LargeBinary, nullable=False),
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
    Column("link", Boolean, nullable=False, server_default=false()),  # it opens only the link
    UniqueConstraint("digest", name="tokens_digest"),
)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("organisation", Text, nullable=False),
    Column("roles", Names, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("disabled_at", Moment),
    Column("email", Text),
    Column("frequency", Text, nullable=False, server_default="at-once"),  # of e-mail
    Column("language", Text, nullable=False, server_default="nl"),  # of e-mail
    Column("last_sent", Text),  # the submission of the last signal that the user wrote
    Column("totp_secret", Text),
    Column("totp_step", BigInteger),  # of the last code that was used
    Column("recovery_codes", Text),  # the SHA-256 of each unused one, with spaces between them
    Column("sso_subject", Text),  # a hash of who the provider said that this is, the first time
    Column("secret", Text),  # signs the tokens with which a form outlives its login
    Column("invitation", Text),  # the SHA-256 of the secret in its link, until that is used
    Column("invited_until", Moment),
    Column("invited_by", Text),
    Column("last_login_at", Moment),
    Column("changed_at", Moment),  # of its access, so that the ledger keeps the later of two
)

# Who has a case within an organisation, and what its users have noted. Both are at its own site.
handlers = Table(
    "handlers",
    metadata,
    Column("number", BigInteger, primary_key=True),
    Column("organisation", Text, primary_key=True),
    Column("user_name", Text, nullable=False),
    Column("since", Moment, nullable=False),
)

notes = Table(
    "notes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("number", BigInteger, nullable=False),
    Column("organisation", Text, nullable=False),
    Column("author", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("text", Text, nullable=False),
    Index("notes_signal", "number"),
)

# What each user is told. It is also the outbox for e-mail.
notifications = Table(
    "notifications",
    metadata,
    Column("seq", _SERIAL, primary_key=True),
    Column("user_name", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("number", BigInteger),
    Column("submission_id", Text),  # or the id of a request, a user or a token that it is about
    Column("created_at", Moment, nullable=False),
    Column("is_read", Boolean, nullable=False),
    Column("mail_at", Moment),  # when it is due, or due again; null if there is nothing to mail
    Index("notifications_user", "user_name", "is_read", "number"),
    _partial("notifications_outbox", "mail_at", where="mail_at IS NOT NULL"),
    sqlite_autoincrement=True,
)

# Signals that are being written in the console. `router/drafts.py` explains the columns.
drafts = Table(
    "drafts",
    metadata,
    *(Column(name, Text, primary_key=name == "id", nullable=False) for name in _OF_DRAFTS),
    Column("saved_at", Moment, nullable=False),
    Column("sha256", Text),  # its content, while it has any
    Column("number", BigInteger),
    Column("base", Integer),
    Column("sent_at", Moment),
    Column("submission_id", Text),
    Column("is_shared", Boolean, nullable=False, server_default=false()),
)

logins = Table(
    "logins",
    metadata,
    Column("digest", Text, primary_key=True),  # SHA-256 of the cookie
    Column("name", ForeignKey("users.name"), nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("seen_at", Moment, nullable=False),
    Column("has_second_factor", Boolean, nullable=False, server_default=false()),
    Column("seed", Text),  # of the key and the recovery codes that this login may set up
)

# Tries to log in that failed, under a short hash of what `login_throttle.py` counts them by.
guesses = Table(
    "guesses",
    metadata,
    Column("name_hash", Text, primary_key=True),
    Column("tries", Integer, nullable=False),
    Column("last_at", Moment, nullable=False),
)

# Append-only, by triggers. It has no foreign keys, as it outlives what it is about.
audit = Table(
    "audit",
    metadata,
    Column("seq", _SERIAL, primary_key=True),
    Column("at", Moment, nullable=False),
    Column("action", Text, nullable=False),
    Column("actor", Text, nullable=False),
    Column("organisation", Text),
    Column("number", BigInteger),  # the signal, if it is about one
    Column("numbers", Text),  # or several, each between spaces
    Column("submission_id", Text),
    Column("message_id", Text),
    Column("detail", Text),
    Column("reason", Text),
    Column("origin", Text),
    Column("result", Text),
    _partial("audit_signal", "number", where="number IS NOT NULL"),
    _partial("audit_rare", "action", "seq", where=IS_RARE),
    _partial("audit_several", "seq", where="numbers IS NOT NULL"),
    _partial("audit_submitted", "submission_id", where="action = 'submitted'"),
    sqlite_autoincrement=True,
)

# The hash chain over the audit trail, which is append-only too.
seals = Table(
    "seals",
    metadata,
    Column("event", BigInteger, primary_key=True, autoincrement=False),
    Column("digest", Text, nullable=False),
)
