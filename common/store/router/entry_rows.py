"""Entries as rows of the journal."""

import re
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from sqlalchemy import Executable, select

from common.domain.states import Leg
from common.standard.model.profile import MB
from common.store import tables
from common.store.data_key import UNREADABLE
from common.store.router import entries
from common.store.router.entries import Content, Entry, EntryState, Task
from common.store.session import Session
from common.store.writes import Row

_PORTION_BYTES = MB // 4  # on their way to the database, rows are in memory several times over

_NUMBER = re.compile(r"\d+")
_J = tables.journal
_WRITTEN = (
    *("id", "submission_id", "queue", "worker", "source", "target", "kind", "addressee"),
    *("receipt_id", "correlation_id", "digest", "created_at", "started_at", "task", "leg"),
    *("state", "form", "json", "size", "sender", "is_large"),
)
_written = attrgetter(*_WRITTEN)
_READ = (*_WRITTEN, "seq", "finished_at", "handed_over_at", "first_crossed_at", "reason")

ENTRIES = select(*_J.c[*_READ], _J.c.outline).order_by(_J.c.seq)
_TASKS, _LEGS, _STATES = ({each.value: each for each in kind} for kind in (Task, Leg, EntryState))


def load(session: Session, query: Executable, **parameters: Any) -> list[Entry]:
    """Runs a query on ENTRIES. Any columns added to it list the entries that are ahead."""
    found = []
    for values in session.execute(query, parameters).all():
        row = session.key.decrypted(_J, dict(zip((*_READ, "outline"), values, strict=False)))
        row.update(task=_TASKS[row["task"]], leg=_LEGS[row["leg"]], state=_STATES[row["state"]])
        outline, ahead = row.pop("outline"), values[len(_READ) + 1 :]
        row["stored_outline"] = None if outline == UNREADABLE else outline
        if any(ahead):
            row["ahead"] = frozenset(map(int, _NUMBER.findall(str(ahead))))
        found.append(Entry(**row))
    return found


def change(session: Session, entry: Entry, **values: Any) -> None:
    stored = session.key.encrypted(_J, values, submission_id=entry.submission_id)
    session.execute(_J.update().where(_J.c.seq == entry.seq), stored)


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
        lane = None if entry.state is EntryState.WITHHELD else entry.lane
        subjects += [{"seq": len(rows), "lane": lane, "subject": each} for each in about]
        rows.append(dict(zip(_WRITTEN, _written(entry), strict=True), outline=entry.stored_outline))
        size += len(entry.stored_outline or entry.json or b"")
    hand_over()


def enter_lane(session: Session, entry: Entry) -> None:
    """Gives an entry its old place in line."""
    subjects = tables.journal_subjects
    session.execute(subjects.update().where(subjects.c.seq == entry.seq), {"lane": entry.lane})
