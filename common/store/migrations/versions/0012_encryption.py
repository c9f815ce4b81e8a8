"""Encrypts what is stored. Whoever runs this gives it the data key, and that key's row."""

import hmac
import json
import os
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import sqlalchemy as sa
from alembic import context, op
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

revision = "0012"
down_revision = "0011"

_ENCRYPTED: dict[str, dict[str, tuple[str, ...]]] = {
    "contents": {"data": ("sha256", "piece")},
    "submissions": dict.fromkeys(("findings", "signals", "reply_to"), ("id",)),
    "journal": dict.fromkeys(("outline", "json", "correlation_id"), ("submission_id",))
    | {"reason": ()},
    "signals": {"legal_hold": ("number",)},
    "versions": {"reference": ("number", "version")},
    "search": {"words": ("number", "version")},
    "users": {"totp_secret": ("name",)},
    "audit": {"reason": ()},
}
_VOUCHED_FOR = ("number", "version", "submission_id", "position", "sha256", "stamp")
_as_json = partial(json.dumps, ensure_ascii=False, separators=(",", ":"))


def upgrade() -> None:
    secret, row = context.config.attributes["first_key"]()
    keyring = op.create_table(
        "keyring",
        sa.Column("fingerprint", sa.Text, primary_key=True),
        sa.Column("locked", sa.LargeBinary, nullable=False),
    )
    op.get_bind().execute(keyring.insert(), row)
    op.add_column("signals", sa.Column("lost_holders", sa.Text))
    op.add_column("journal", sa.Column("first_crossed_at", sa.DateTime(timezone=True)))
    if op.get_bind().dialect.name == "sqlite":
        op.execute("PRAGMA user_version = 1")  # the file has yet to be rewritten
    else:
        op.execute("SET LOCAL idle_in_transaction_session_timeout = 0")

    cipher = AESGCM(hmac.digest(secret, b"values", "sha256"))
    with _trail_unlocked():
        for name, columns in _ENCRYPTED.items():
            _rewrite(name, [*columns], partial(_encrypted, cipher, name))

    for_hashes = hmac.digest(secret, b"hashes", "sha256")

    def keyed(*parts: object) -> str:
        return hmac.digest(for_hashes, _as_json(parts).encode(), "sha256")[:16].hex()

    for name in ("versions", "follow_ups"):
        op.add_column(name, sa.Column("voucher", sa.Text))
        _rewrite(name, ["number"], lambda row: {"voucher": keyed(*map(row.get, _VOUCHED_FOR))})
    identifiers = _table("identifiers")
    rows = op.get_bind().execute(identifiers.select()).mappings().all()
    op.execute(identifiers.delete())
    if hashed := [{**each, "value": keyed(each["value"])} for each in rows]:
        op.get_bind().execute(identifiers.insert(), hashed)


def _encrypted(cipher: AESGCM, table: str, row: dict[str, Any]) -> dict[str, Any]:
    changed: dict[str, Any] = {}
    for name, identity in _ENCRYPTED[table].items():
        value = changed[name] = row[name]
        if value is not None:
            text = _as_json(value) if table == "submissions" else value
            place = " ".join((table, name, *(str(row[each]) for each in identity))).encode()
            data, nonce = text if isinstance(text, bytes) else text.encode(), os.urandom(12)
            data = nonce + cipher.encrypt(nonce, data, place)
            changed[name] = data if isinstance(text, bytes) else b64encode(data).decode()
    return changed


def _rewrite(
    name: str, filled: list[str], change: Callable[[dict[str, Any]], dict[str, Any]]
) -> None:
    """Changes the rows that have a value in any of these columns, a few at a time."""
    table, execute = _table(name), op.get_bind().execute
    key = [*table.primary_key]
    query = table.select().where(sa.or_(*(table.c[each].is_not(None) for each in filled)))
    query = page = query.order_by(*key).limit(20 if name == "contents" else 200)
    update = table.update().where(*(each == sa.bindparam(f"its_{each.name}") for each in key))
    while rows := [dict(each) for each in execute(page).mappings()]:
        execute(update, [change(r) | {f"its_{c.name}": r[c.name] for c in key} for r in rows])
        last = (sa.literal(rows[-1][each.name], each.type) for each in key)
        page = query.where(sa.tuple_(*key) > sa.tuple_(*last))


@contextmanager
def _trail_unlocked() -> Iterator[None]:
    """A seal is of the reason as it was given, so every checkpoint stays right."""
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ALTER TABLE audit DISABLE TRIGGER USER")
        yield
        op.execute("ALTER TABLE audit ENABLE TRIGGER USER")
        return
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'audit'"
    triggers = op.get_bind().execute(sa.text(query)).all()
    for name, _ in triggers:
        op.execute(f"DROP TRIGGER {name}")
    yield
    for _, definition in triggers:
        op.execute(definition)


def _table(name: str) -> sa.Table:
    return sa.Table(name, sa.MetaData(), autoload_with=op.get_bind(), resolve_fks=False)
