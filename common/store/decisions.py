"""What a restore must not undo: reads it for the ledger, and puts it back afterwards."""

import json
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Table, func, select, text

from common.domain.dossier import Dossier
from common.domain.states import SubmissionState
from common.store import row_lines, tables
from common.store.register.dossiers import Register
from common.store.session import Session
from common.store.writes import Row, insert_if_absent

_ACCESS = (tables.tokens, tables.users)
_RIGHTS = (tables.restrictions, tables.redactions, tables.notices)
Lines = dict[str, dict[str, str]]  # rows as they are stored, by their table and their key


class Numbered(NamedTuple):
    key: str
    owner: str
    registered_at: str
    holders: list[str]
    legal_hold: str | None
    hold_changed_at: datetime | None
    is_erased: bool


class Sent(NamedTuple):
    sender: str | None
    digest: str | None
    received_at: datetime
    is_refused: bool
    is_purged: bool


class Decisions:
    def __init__(self, session: Session, register: Register) -> None:
        self._session, self._execute, self._register = session, session.execute, register

    def signals(self) -> dict[int, Numbered]:
        self._session.allow_scans()
        table, holders = tables.signals, dict[int, list[str]]()
        for number, code in self._execute(select(*tables.holdings.c["number", "receiver"])):
            holders.setdefault(number, []).append(code)
        event = tables.audit.c
        of_holds = select(event.number, func.max(event.at)).where(text(tables.IS_RARE))
        of_holds = of_holds.where(event.action.in_(("hold-placed", "hold-released")))
        changed = dict(self._execute(of_holds.group_by(event.number)).all())
        names = ("number", "key", "owner", "registered_at", "lost_holders", "legal_hold")
        return {
            row.number: Numbered(
                row.key,
                row.owner,
                row.registered_at,
                sorted({*holders.get(row.number, ()), *(row.lost_holders or "").split()}),
                row.legal_hold and self._session.key.decrypted(table, row._mapping)["legal_hold"],
                changed.get(row.number),
                row.erased_at is not None,
            )
            for row in self._execute(select(*table.c[*names, "erased_at"]))
        }

    def submissions(self) -> dict[str, Sent]:
        self._session.allow_scans()
        row = tables.submissions.c
        is_refused = row.state == SubmissionState.REJECTED.value
        sent = (row.sender, row.digest, row.received_at, is_refused, row.purged_at.is_not(None))
        return {each[0]: Sent._make(each[1:]) for each in self._execute(select(row.id, *sent))}

    def access(self) -> Lines:
        """Returns each token and user."""
        return {table.name: self._lines(table) for table in _ACCESS}

    def rights(self) -> Lines:
        """Returns each restriction, each erased party or attachment, and each notice."""
        return {table.name: self._lines(table) for table in _RIGHTS}

    def put_back(self, name: str, lines: dict[str, str]) -> list[Row]:
        """Puts back those of a table's rows that are missing or differ, and returns them."""
        table = tables.metadata.tables[name]
        (which,), now = table.primary_key, self._lines(table)
        differing = (line.encode() for key, line in lines.items() if now.get(key) != line)
        rows = [each for some in row_lines.portions(table, differing) for each in some]
        for row in rows:
            self._execute(insert_if_absent(table, self._session.dialect), row)
            self._execute(table.update().where(which == row[which.name]), row)
        return rows

    def _lines(self, table: Table) -> dict[str, str]:
        self._session.allow_scans()
        without_content = (each for each in table.c if each is not tables.notices.c.text)
        rows = self._execute(select(*without_content))
        return {str(row[0]): row_lines.as_line(row._mapping).decode() for row in rows}

    def put_back_numbers(self, signals: dict[int, Numbered]) -> list[Dossier]:
        """Keeps each lost signal's number for it. Returns the dossiers of all these signals."""
        known = {each.number: each for each in self._register.by_numbers(signals.keys())}
        for number, each in signals.items():
            if number not in known:
                if self._register.by_key(each.key):  # an earlier restore gave it another number
                    continue
                known[number] = Dossier(number, each.key, each.owner, "", each.registered_at)
                self._register.keep(known[number])
            lost = {*each.holders} - known[number].holders.keys()
            known[number].lost_holders = " ".join(sorted(lost)) or None
        return [*known.values()]


def changed_at(line: str) -> datetime:
    """Returns when a row of `access` or `rights` last changed. A token changes once, if at all."""
    row = json.loads(line)
    return datetime.fromisoformat(
        row.get("changed_at") or row.get("revoked_at") or row["created_at"]
    )
