"""Signals that an organisation's users are still writing, and the files that they attached."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, select

from common.store import tables
from common.store.bulk import among
from common.store.session import Session

_T, _D, _FILES = tables.drafts, tables.drafts.c, tables.draft_files


class DraftState(StrEnum):
    UNTOUCHED = "untouched"  # a form was opened, and nobody has saved it
    SAVED = "saved"
    SENDING = "sending"  # it stays until the register has accepted it
    # These have no content. The row stays, so that a page that is still open gets an answer.
    SENT = "sent"
    DELETED = "deleted"
    ERASED = "erased"


@dataclass
class Draft:
    id: str
    organisation: str
    type: str  # SignaalType
    state: str  # a `DraftState`
    key: str  # of its signal, by which an erasure finds it
    secret: str = field(repr=False)  # signs the pass with which a form outlives its login
    revision: str  # names the page that last saved it
    saved_by: str
    saved_at: datetime
    content: bytes = field(repr=False)  # a Fraudesignaal, with its values as they were typed
    number: int | None = None
    base: int | None = None  # the version that it started from
    sent_at: datetime | None = None  # its VerzendDatumTijd
    submission_id: str | None = None  # under which this content was sent

    @property
    def is_open(self) -> bool:
        return self.state in (DraftState.UNTOUCHED, DraftState.SAVED)


class Drafts:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def find(self, draft_id: str) -> Draft | None:
        return next(iter(self._load(_D.id == draft_id)), None)

    def of(self, organisation: str, *states: DraftState) -> list[Draft]:
        """Lists an organisation's drafts, the latest first."""
        return self._load((_D.organisation == organisation) & _D.state.in_(states))

    def about(self, number: int) -> list[Draft]:
        return self._load(_D.number == number)

    def being_sent(self) -> list[Draft]:
        return self._load(_D.state == DraftState.SENDING.value)

    def add(self, draft: Draft) -> None:
        self._execute(_T.insert(), vars(draft) | {"state": str(draft.state)})

    def save(self, draft: Draft) -> None:
        self._execute(
            _T.update().where(_D.id == draft.id), vars(draft) | {"state": str(draft.state)}
        )

    def files(self, draft_id: str) -> set[str]:
        query = select(_FILES.c.sha256).where(_FILES.c.draft_id == draft_id, _FILES.c.in_use)
        return set(self._execute(query).scalars())

    def use_files(self, draft_id: str, hashes: set[str]) -> None:
        """Makes these a draft's files. Those that it no longer has wait for `release_files`."""
        theirs = _FILES.c.draft_id == draft_id
        self._execute(_FILES.update().where(theirs), {"in_use": False})
        self._execute(_FILES.delete().where(theirs, among(_FILES.c.sha256, hashes)))
        if rows := [{"sha256": each, "draft_id": draft_id, "in_use": True} for each in hashes]:
            self._execute(_FILES.insert(), rows)

    def end(self, draft_id: str, state: DraftState) -> None:
        """Takes out a draft's content."""
        self._end(_D.id == draft_id, state)

    def erase(self, numbers: Collection[int], keys: Collection[str]) -> None:
        self._end(among(_D.number, numbers) | among(_D.key, keys), DraftState.ERASED)

    def saved_before(self, moment: datetime) -> list[str]:
        return list(self._execute(select(_D.id).where(_D.saved_at < moment)).scalars())

    def with_content(self, ids: Collection[str]) -> list[str]:
        return list(
            self._execute(select(_D.id).where(among(_D.id, ids), _D.content != b"")).scalars()
        )

    def remove(self, ids: Collection[str]) -> None:
        self._end(among(_D.id, ids), DraftState.DELETED)
        self._execute(_T.delete().where(among(_D.id, ids)))

    def has_unused_files(self) -> bool:
        return bool(self._execute(select(select(_FILES).where(~_FILES.c.in_use).exists())).scalar())

    def release_files(self) -> set[str]:
        """Forgets the files that drafts no longer use, and returns them."""
        self._session.lock()
        unused = _FILES.delete().where(~_FILES.c.in_use).returning(_FILES.c.sha256)
        return set(self._execute(unused).scalars())

    def _end(self, which: ColumnElement[bool], state: DraftState) -> None:
        self._session.lock()
        theirs = _FILES.c.draft_id.in_(select(_D.id).where(which))
        self._execute(_FILES.update().where(theirs), {"in_use": False})
        self._execute(_T.update().where(which), {"state": state.value, "content": b"", "key": ""})

    def _load(self, which: ColumnElement[bool]) -> list[Draft]:
        self._session.lock()
        query = select(_T).where(which).order_by(_D.saved_at.desc(), _D.id)
        return [Draft(**row) for row in self._execute(query).mappings()]
