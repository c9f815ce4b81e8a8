"""Signals that an organisation's users are still writing, and the files that they attached."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, select

from common.store import tables
from common.store.bulk import among
from common.store.content import ContentStore, Use
from common.store.session import Session
from common.store.writes import Row

_T, _D = tables.drafts, tables.drafts.c
_XML, _ATTACHMENTS = 0, 1  # a draft's positions in the content store


class DraftState(StrEnum):
    UNTOUCHED = "untouched"  # a form was opened, and nobody has saved it
    SAVED = "saved"
    SENDING = "sending"  # it stays until the register has accepted it
    KEPT = "kept"  # no signal, but what one user had typed in another form
    # The row of these stays, so that a page that is still open gets an answer.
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
    revision: str  # names the page that last saved it
    saved_by: str
    saved_at: datetime
    content: bytes = field(repr=False)  # a Fraudesignaal, with its values as they were typed
    number: int | None = None
    base: int | None = None  # the version that it started from
    sent_at: datetime | None = None  # its VerzendDatumTijd
    submission_id: str | None = None  # under which this content was sent
    is_shared: bool = False  # a colleague of its writer has had its form open

    @property
    def is_open(self) -> bool:
        return self.state in (DraftState.UNTOUCHED, DraftState.SAVED)


class Drafts:
    def __init__(self, session: Session, content: ContentStore) -> None:
        self._session, self._execute, self._content = session, session.execute, content

    def find(self, draft_id: str) -> Draft | None:
        return next(iter(self._load(_D.id == draft_id)), None)

    def of(self, organisation: str, *states: DraftState) -> list[Draft]:
        """Lists an organisation's drafts, the latest first."""
        return self._load((_D.organisation == organisation) & _D.state.in_(states))

    def about(self, number: int) -> list[Draft]:
        return self._load(_D.number == number)

    def of_signal(self, number: int, key: str) -> list[Draft]:
        """Lists those with its number or its key that have content."""
        return self._load(((_D.number == number) | (_D.key == key)) & _D.sha256.is_not(None))

    def being_sent(self) -> list[Draft]:
        return self._load(_D.state == DraftState.SENDING.value)

    def add(self, draft: Draft) -> None:
        self._execute(_T.insert(), self._row(draft))

    def save(self, draft: Draft) -> None:
        self._execute(_T.update().where(_D.id == draft.id), self._row(draft))

    def files(self, draft_id: str) -> set[str]:
        """Returns the attachments that were added to a draft."""
        return self._content.used_at(draft_id, _ATTACHMENTS)

    def use_files(self, draft_id: str, hashes: set[str]) -> None:
        """Makes these a draft's attachments, in place of those that it had."""
        self._content.release(draft_id, [_ATTACHMENTS])
        for sha256 in hashes:
            self._content.use(sha256, Use(draft_id, _ATTACHMENTS))

    def end(self, draft: Draft, state: DraftState) -> None:
        """Takes out a draft's content. A colleague's open form may still need its attachments."""
        start, end = draft.content.find(b"<Bijlagen>"), draft.content.rfind(b"</Bijlagen>")
        if draft.is_shared and 0 <= start < end:
            left = b"<Fraudesignaal>%b</Bijlagen></Fraudesignaal>" % draft.content[start:end]
            self.save(replace(draft, state=state, content=left, saved_at=self._session.now))
        else:
            self._end(_D.id == draft.id, state)

    def empty_ended(self, before: datetime) -> None:
        for state in (DraftState.SENT, DraftState.DELETED):
            is_due = (_D.state == state.value) & _D.sha256.is_not(None) & (_D.saved_at < before)
            self._end(is_due, state)

    def share(self, draft_id: str) -> None:
        self._session.lock()
        self._execute(_T.update().where(_D.id == draft_id).values(is_shared=True))

    def erase(self, numbers: Collection[int], keys: Collection[str]) -> None:
        self._end(among(_D.number, numbers) | among(_D.key, keys), DraftState.ERASED)

    def saved_before(self, moment: datetime, kept_before: datetime) -> list[str]:
        is_kept = (_D.state == DraftState.KEPT.value) & (_D.saved_at < kept_before)
        return list(self._execute(select(_D.id).where((_D.saved_at < moment) | is_kept)).scalars())

    def with_content(self, ids: Collection[str]) -> list[str]:
        return list(
            self._execute(select(_D.id).where(among(_D.id, ids), _D.sha256.is_not(None))).scalars()
        )

    def remove(self, ids: Collection[str]) -> None:
        self._end(among(_D.id, ids), DraftState.DELETED)
        self._execute(_T.delete().where(among(_D.id, ids)))

    def _end(self, which: ColumnElement[bool], state: DraftState) -> None:
        self._session.lock()
        ended = _T.update().where(which).values(state=state.value, sha256=None, key="")
        for draft_id in self._execute(ended.returning(_D.id)).scalars().all():
            self._content.release(draft_id)

    def _row(self, draft: Draft) -> Row:
        row = vars(draft) | {"state": str(draft.state)}
        del row["content"]
        xml = draft.content
        self._content.release(draft.id, [_XML])
        return row | {"sha256": self._content.put(xml, Use(draft.id, _XML)) if xml else None}

    def _load(self, which: ColumnElement[bool]) -> list[Draft]:
        self._session.lock()
        query = select(_T).where(which).order_by(_D.saved_at.desc(), _D.id)
        found = []
        for row in map(dict, self._execute(query).mappings().all()):
            sha256 = row.pop("sha256")
            found.append(Draft(**row, content=self._content.get(sha256) if sha256 else b""))
        return found
