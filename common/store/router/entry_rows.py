"""Entries as rows of the journal."""

import re
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from sqlalchemy import Executable, Text, cast, func, select

from common.domain.routing import message_of
from common.domain.states import Leg
from common.standard.profile import MB
from common.store import tables
from common.store.router import entries
from common.store.router.entries import Content, Entry, EntryState, Task
from common.store.session import Session
from common.store.writes import Row

_PORTION_BYTES = MB // 4  # on their way to the database, bodies are in memory several times over

_NUMBER = re.compile(r"\d+")
_J = tables.journal
_WRITTEN = (
    *("id", "submission_id", "queue", "worker", "source", "target", "kind", "addressee"),
    *("positions", "receipt_id", "correlation_id", "digest", "created_at", "started_at"),
    *("task", "leg", "state", "form"),
)
_written = attrgetter(*_WRITTEN)
_READ = (*_WRITTEN, "seq", "finished_at", "handed_over_at", "reason", "size")
_COMPUTED = {"positions": cast(_J.c.positions, Text), "size": func.length(_J.c.body)}
ENTRIES = select(*(_COMPUTED[n] if n in _COMPUTED else _J.c[n] for n in _READ)).order_by(_J.c.seq)
_TASKS, _LEGS, _STATES = ({each.value: each for each in kind} for kind in (Task, Leg, EntryState))


def load(session: Session, query: Executable, **parameters: Any) -> list[Entry]:
    """Runs a query on ENTRIES. Any columns added to it list the entries that are ahead."""
    found = []
    for values in session.execute(query, parameters).all():
        row = dict(zip(_READ, values, strict=False))
        row.update(task=_TASKS[row["task"]], leg=_LEGS[row["leg"]], state=_STATES[row["state"]])
        row["positions"] = [*map(int, _NUMBER.findall(row["positions"] or ""))]
        if any(ahead := values[len(_READ) :]):
            row["ahead"] = frozenset(map(int, _NUMBER.findall(str(ahead))))
        found.append(Entry(**row))
    return found


def insert(session: Session, added: Iterable[tuple[Entry, Content]]) -> None:
    """Writes new entries, a bounded number of bytes at a time."""
    rows, subjects, size = list[Row](), list[Row](), 0

    def hand_over() -> None:
        session.writes.insert(_J, rows)
        session.writes.insert(tables.journal_subjects, subjects, parent=_J)

    for entry, content in added:
        if size > _PORTION_BYTES:
            hand_over()
            session.writes.send()
            rows, subjects, size = [], [], 0
        about = entries.subjects_of(entry, content)
        subjects += [{"seq": len(rows), "lane": entry.lane, "subject": each} for each in about]
        rows.append(_row(entry, content))
        size += entry.size or 0
    hand_over()


def describe(entry: Entry, content: Content) -> None:
    """Fills in what an entry says about its content."""
    if not isinstance(content, bytes):
        message = message_of(content)
        entry.kind, entry.addressee = message.kind.name, message.envelope.receiver


def _row(entry: Entry, content: Content) -> Row:
    body = entries.body_of(content)
    entry.digest, entry.size = entries.digest_of(body), len(body)
    return dict(zip(_WRITTEN, _written(entry), strict=True), body=body)
