"""Content moves to one store, and the journal and the register keep references to it.

The files in the data folder follow, each in a transaction of its own: see `stored_files.py`.
"""

import hashlib
import html
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_PIECE_BYTES, _LARGE_BYTES, _ORIGINAL = 3 * 2**17, 2**20, -1
_ENVELOPE = (
    "VerzenderID",
    "RouteerderID",
    "OntvangerID",
    "AfzenderReferentieNummer",
    "VerzendDatumTijd",
)
_VALUE = re.compile(r"<(\w+)>([^<]*)</")
_NUMBERING = re.compile(rb"</SignaalType>(?:\s*<(?:SignaalNummer|AanleverDatumTijd)>[^<]*</\w+>)*")
_STAMP = "</SignaalType>\n      <SignaalNummer>{}</SignaalNummer>\n      <AanleverDatumTijd>{}</AanleverDatumTijd>"  # noqa: E501
_INDENT, _END, _SLIP = b"\n  ", b"\n</Bericht>\n", b"<?receivers "


def upgrade() -> None:
    _add_tables()
    if op.get_bind().dialect.name == "postgresql":
        op.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
    for submission_id in _run("SELECT id FROM submissions ORDER BY id").scalars().all():
        _Submission(submission_id).move()
    for draft_id in _run("SELECT id FROM drafts WHERE length(content) > 0").scalars().all():
        content = _run("SELECT content FROM drafts WHERE id = :id", id=draft_id).scalar_one()
        update = "UPDATE drafts SET sha256 = :sha256, content = :none WHERE id = :id"
        _run(update, sha256=_put(content, draft_id, 0), none=b"", id=draft_id)
    _run("INSERT INTO content_uses SELECT sha256, draft_id, 1, '' FROM draft_files WHERE in_use")
    _run(
        "INSERT INTO content_uses SELECT sha256, submission_id, -1, '' "
        "FROM files WHERE subject = ''"
    )
    _run("UPDATE journal SET body = NULL WHERE leg = 'report' AND finished_at IS NOT NULL")
    op.drop_table("originals")
    for table, column in (("versions", "xml"), ("follow_ups", "xml"), ("drafts", "content")):
        op.drop_column(table, column)
    op.drop_column("journal", "positions")
    op.alter_column("journal", "body", new_column_name="json")


def _add_tables() -> None:
    op.create_table(
        "contents",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("piece", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "content_uses",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("subject", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("content_uses_owner", "content_uses", ["owner"])
    op.create_table(
        "presence",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("seen_at", sa.DateTime(timezone=True)),
        sa.Column("is_reachable", sa.Boolean, nullable=False),
    )
    op.add_column("counter", sa.Column("given_out", sa.BigInteger))
    op.add_column("drafts", sa.Column("sha256", sa.Text))
    for table in ("versions", "follow_ups"):
        op.add_column(table, sa.Column("sha256", sa.Text))
        op.add_column(table, sa.Column("stamp", sa.Text))
    op.add_column("journal", sa.Column("outline", sa.Text))
    op.add_column("journal", sa.Column("size", sa.Integer))
    op.add_column("journal", sa.Column("sender", sa.Text))
    op.add_column(
        "journal", sa.Column("is_large", sa.Boolean, nullable=False, server_default=sa.false())
    )
    where = sa.text("state = 'pending' AND sender IS NOT NULL AND handed_over_at IS NULL")
    op.create_index(
        "journal_sender",
        "journal",
        ["worker", "sender", "seq"],
        postgresql_where=where,
        sqlite_where=where,
    )


class _Submission:
    """Stores each of its signals once, where the later copies differ only by their number."""

    def __init__(self, submission_id: str) -> None:
        self._id = submission_id
        self._stored: dict[int, list[tuple[str, bytes]]] = defaultdict(list)  # by position
        reported = self._rows("SELECT CAST(signals AS TEXT) FROM submissions WHERE id = :id")[0][0]
        self._reported = json.loads(reported)

    def move(self) -> None:
        for (body,) in self._rows("SELECT body FROM originals WHERE submission_id = :id"):
            _put(body, self._id, _ORIGINAL)
        for seq, leg, task, kind, positions in self._rows(
            "SELECT seq, leg, task, kind, CAST(positions AS TEXT) FROM journal "
            "WHERE submission_id = :id AND body IS NOT NULL ORDER BY seq"
        ):
            body = _run("SELECT body FROM journal WHERE seq = :seq", seq=seq).scalar_one()
            _run("UPDATE journal SET size = :size WHERE seq = :seq", size=len(body), seq=seq)
            if leg not in ("report", "notice"):
                outline = self._outline(body, leg, kind, json.loads(positions or "null") or [])
                _run(
                    "UPDATE journal SET body = NULL, outline = :outline, sender = :sender, "
                    "is_large = :is_large WHERE seq = :seq",
                    outline=json.dumps(outline, separators=(",", ":")),
                    sender=outline[2][0] if leg == "submitted" else None,
                    is_large=task == "link" and (len(body) > _LARGE_BYTES or b"<Data>" in body),
                    seq=seq,
                )
        for table, key in (("versions", "version"), ("follow_ups", "seq")):
            which = f"submission_id = :id AND number = :number AND {key} = :key"
            for number, value, position in self._rows(
                f"SELECT number, {key}, position FROM {table} WHERE submission_id = :id"
            ):
                row = {"id": self._id, "number": number, "key": value}
                xml = _run(f"SELECT xml FROM {table} WHERE {which}", **row).scalar_one()
                _, sha256, _, stamp, _ = self._reference(xml, position or 0)
                change = f"UPDATE {table} SET sha256 = :sha256, stamp = :stamp, xml = :none"
                _run(f"{change} WHERE {which}", sha256=sha256, stamp=stamp, none=b"", **row)

    def _outline(self, body: bytes, leg: str, kind: str, positions: list[int]) -> list[Any]:
        try:
            starts = [each.start() for each in re.finditer(b"<Fraudesignaal>", body)]
            ends = [*(start - len(_INDENT) for start in starts), body.rindex(_END)]
            header, slip = body[: ends[0]].decode(), body[ends[-1] + len(_END) :]
            fields = dict(_VALUE.findall(header))
            signals = [body[start:end] for start, end in zip(starts, ends[1:], strict=True)]
            placed = zip(signals, self._positions(signals, leg, positions), strict=True)
            return [
                kind,
                re.findall('xmlns="([^"]*)"', header)[0],
                [html.unescape(fields[name]) for name in _ENVELOPE],
                [self._reference(xml, position) for xml, position in placed],
                json.loads(slip.removeprefix(_SLIP).removesuffix(b"?>\n")) if slip else None,
            ]
        except (ValueError, LookupError, ArithmeticError):
            # It was damaged, and stays so: it is parked, and an operator can discard it.
            return [kind, "", [""] * 5, [[each, "", None, None, None] for each in positions], None]

    def _positions(self, signals: list[bytes], leg: str, stored: list[int]) -> Iterator[int]:
        """Yields where each signal stands in the report. The oldest rows may not say that."""
        living = [i for i, each in enumerate(self._reported) if not each.get("erased")]
        if leg == "submitted" or not self._reported:
            choices = (living, stored, [*range(len(signals))])
            yield from next(each for each in choices if len(each) == len(signals))
            return
        free = dict.fromkeys([*stored, *living])
        for xml in signals:
            number = int(Decimal(_identity(xml)["SignaalNummer"]))
            position = [i for i in free if self._reported[i]["number"] == number][0]  # noqa: RUF015
            del free[position]
            yield position

    def _reference(self, xml: bytes, position: int) -> list[Any]:
        identity = _identity(xml)
        number, stamp = identity.get("SignaalNummer"), identity.get("AanleverDatumTijd")
        number = number and str(int(Decimal(number)))
        for sha256, stored in self._stored[position]:
            if stored == xml:
                return [position, sha256, None, None, None]
            if (
                number
                and stamp
                and _NUMBERING.sub(_STAMP.format(number, stamp).encode(), stored, 1) == xml
            ):
                return [position, sha256, int(number), stamp, None]
        key = f"{identity.get('AanleverOrganisatieID', '')}:{identity.get('InternKenmerk')}"
        is_fs802 = identity.get("SignaalType") in ("Opvolging", "Routing", "Routering")
        subject = f"#{number}" if is_fs802 else hashlib.sha256(key.encode()).hexdigest()
        for attachment in re.findall(rb"<Data>([0-9a-f]{64})</Data>", xml):
            _use(attachment.decode(), self._id, position, subject)
        self._stored[position].append((sha256 := _put(xml, self._id, position, subject), xml))
        return [position, sha256, None, None, None]

    def _rows(self, query: str) -> list[Any]:
        return list(_run(query, id=self._id))


def _identity(xml: bytes) -> dict[str, str]:
    fields = _VALUE.findall(xml.partition(b"</FraudeID>")[0].decode(errors="replace"))
    return {name: html.unescape(text) for name, text in fields}


def _put(data: bytes, owner: str, position: int, subject: str = "") -> str:
    sha256 = hashlib.sha256(data).hexdigest()
    for piece, start in enumerate(range(0, len(data) or 1, _PIECE_BYTES)):
        _run(
            "INSERT INTO contents VALUES (:sha256, :piece, :size, :data) ON CONFLICT DO NOTHING",
            sha256=sha256,
            piece=piece,
            size=len(data),
            data=data[start : start + _PIECE_BYTES],
        )
    _use(sha256, owner, position, subject)
    return sha256


def _use(sha256: str, owner: str, position: int, subject: str) -> None:
    values = "VALUES (:sha256, :owner, :position, :subject) ON CONFLICT DO NOTHING"
    _run(
        f"INSERT INTO content_uses {values}",
        sha256=sha256,
        owner=owner,
        position=position,
        subject=subject,
    )


def _run(statement: str, **parameters: Any) -> sa.CursorResult[Any]:
    return op.get_bind().execute(sa.text(statement), parameters)
