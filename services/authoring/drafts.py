"""Keeps what an organisation's users are writing, until it is sent or past its time."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import BinaryIO, NamedTuple

from common.domain.states import Leg
from common.errors import Refused
from common.scratch import Scratch
from common.standard.message import CLAIM_CHECK
from common.standard.reading import CHUNK_BYTES
from common.store.access.users import User
from common.store.router.drafts import Draft, DraftState
from common.store.transaction import Transaction
from workers.runtime.chain import Chain

_LONGEST_SENDING = timedelta(minutes=30)  # after which whoever was sending it has died
_OPEN_FORM = timedelta(days=1)  # for which a colleague's form keeps an ended draft's attachments
KEPT_FOR = timedelta(days=7)  # what was typed in a form that is no draft
_ENDED = (DraftState.SENT, DraftState.DELETED, DraftState.ERASED)


class Upload(NamedTuple):
    name: str
    size: int
    sha256: str


class Content(NamedTuple):
    xml: bytes
    key: str


class Overtaken(Refused):
    """Another version of the signal is on its way, or the draft has changed."""


def start(
    chain: Chain,
    user: User,
    signal_type: str,
    content: Content,
    number: int | None = None,
    base: int | None = None,
) -> Draft:
    with chain.transaction() as store:
        draft = Draft(
            id=store.new_id(),
            organisation=user.organisation,
            type=signal_type,
            state=DraftState.UNTOUCHED,
            key=content.key,
            revision="",
            saved_by=user.name,
            saved_at=store.now,
            content=content.xml,
            number=number,
            base=base,
        )
        store.drafts.add(draft)
    return draft


def find(chain: Chain, draft_id: str, organisation: str) -> Draft | None:
    """Finds an organisation's draft that is within its time."""
    with chain.transaction(read_only=True) as store:
        draft = store.drafts.find(draft_id)
    if draft and draft.state == DraftState.SENDING:
        settle(chain)
        with chain.transaction(read_only=True) as store:
            draft = store.drafts.find(draft_id)
    is_theirs = draft and organisation == draft.organisation and draft.state != DraftState.KEPT
    return draft if draft and is_theirs and _is_kept(draft, chain) else None


def of(chain: Chain, organisation: str) -> list[Draft]:
    settle(chain)
    with chain.transaction(read_only=True) as store:
        found = store.drafts.of(organisation, DraftState.SAVED, DraftState.SENDING)
    return [each for each in found if _is_kept(each, chain)]


def save(
    chain: Chain,
    user: User,
    draft_id: str,
    revisions: tuple[str, str],
    files: Iterable[tuple[str, BinaryIO]],
    edit: Callable[[Draft, list[Upload]], Content],
) -> Draft:
    """Saves what `edit` makes of a draft. `revisions` are the one that was shown, and the new one.

    If someone else has saved, sent or deleted it since, this saves a copy and returns that.
    """
    with Scratch(chain.settings.data) as scratch:
        uploads = [_stage(name, file, scratch) for name, file in files]
        new = {each.sha256 for each in uploads if each.size}
        with chain.transaction() as store:
            store.content.offer(scratch.files)
            store.content.write_ahead(new)
            draft = store.drafts.find(draft_id)
            if draft is None or draft.state == DraftState.ERASED:
                raise Refused("This draft is gone.")
            content, own = edit(draft, uploads), store.drafts.files(draft.id) | new
            if not draft.is_open or draft.revision not in revisions:
                draft = _copy(draft, revisions[1], store)
            draft.content, draft.key, draft.state = content.xml, content.key, DraftState.SAVED
            draft.revision, draft.saved_by, draft.saved_at = revisions[1], user.name, store.now
            draft.sent_at = draft.submission_id = None
            store.drafts.save(draft)
            own &= {claim.decode() for claim in CLAIM_CHECK.findall(content.xml)}
            store.drafts.use_files(draft.id, own)
            store.audit.record("drafted", [draft.number])
    chain.database.empty_log()
    return draft


def note_opened(chain: Chain, draft: Draft, user: User) -> None:
    if draft.saved_by != user.name and not draft.is_shared:
        with chain.transaction() as store:
            store.drafts.share(draft.id)


def delete(chain: Chain, draft_id: str, revision: str) -> None:
    """Deletes a draft. It raises `Overtaken` if that was saved or sent since this revision."""
    with chain.transaction() as store:
        if (draft := store.drafts.find(draft_id)) is None or draft.state in _ENDED:
            return
        if not draft.is_open or draft.revision != revision:
            raise Overtaken
        store.drafts.end(draft, DraftState.DELETED)
        store.audit.record("draft-deleted", [draft.number])
    chain.database.empty_log()


def erase(chain: Chain, draft_id: str, reason: str) -> None:
    """Erases any organisation's draft, for the privacy officer."""
    with chain.transaction() as store:
        if (draft := store.drafts.find(draft_id)) and draft.content:
            store.drafts.remove([draft_id])
            store.audit.record("draft-deleted", [draft.number], reason=reason)
    chain.database.scrub()


def begin_sending(chain: Chain, draft: Draft) -> datetime | None:
    """Closes a draft to changes, and returns its VerzendDatumTijd, or None if another is first.

    That time stays until the draft changes, so that another try has the same bytes.
    """
    with chain.transaction() as store:
        now = store.drafts.find(draft.id)
        if now is None or not now.is_open:
            return None
        if now.content != draft.content or is_overtaken(now, store):
            raise Overtaken
        now.state, now.sent_at = DraftState.SENDING, now.sent_at or store.now
        now.saved_at, now.submission_id = store.now, None
        store.drafts.save(now)
    return now.sent_at


def is_overtaken(draft: Draft, store: Transaction) -> bool:
    """Says whether another version of its signal is on its way to the register."""
    if draft.number is None:
        return False
    others = [each for each in store.drafts.about(draft.number) if each.id != draft.id]
    return any(each.state == DraftState.SENDING for each in others) or any(
        hop.unfinished and hop.leg is Leg.SUBMITTED for hop in store.timeline.about([draft.key])
    )


def end_sending(chain: Chain, draft_id: str, submission_id: str | None) -> None:
    """Notes under which id a draft went in, or with None that it did not."""
    with chain.transaction() as store:
        if (draft := store.drafts.find(draft_id)) and draft.state == DraftState.SENDING:
            draft.submission_id = submission_id
            draft.state = draft.state if draft.submission_id else DraftState.SAVED
            store.drafts.save(draft)


def settle(chain: Chain) -> None:
    """Removes the drafts that the register has accepted, and opens again those that it refused."""
    with chain.transaction(read_only=True) as store:
        if not store.drafts.being_sent():
            return
    with chain.transaction() as store:
        for draft in store.drafts.being_sent():
            sent = store.submissions.of_anyone(draft.submission_id or "")
            if sent.report.is_refused if sent else store.now - draft.saved_at > _LONGEST_SENDING:
                store.drafts.save(replace(draft, state=DraftState.SAVED))
            elif sent and sent.report.is_decided:
                store.drafts.end(draft, DraftState.SENT)
    chain.database.empty_log()


def expired(chain: Chain, store: Transaction) -> list[str]:
    term = timedelta(days=chain.settings.keep_refused_days)
    return store.drafts.saved_before(store.now - term, store.now - KEPT_FOR)


def keep_house(chain: Chain) -> None:
    """Removes the drafts that are sent or past their time, with their files."""
    settle(chain)
    with chain.transaction() as store:
        store.drafts.empty_ended(store.now - _OPEN_FORM)
        if ids := expired(chain, store):
            store.drafts.remove(ids)
    chain.database.empty_log()


def _is_kept(draft: Draft, chain: Chain) -> bool:
    return chain.clock() - draft.saved_at <= timedelta(days=chain.settings.keep_refused_days)


def _copy(draft: Draft, revision: str, store: Transaction) -> Draft:
    """Returns the copy for the page with this revision, so that a second click makes no other."""
    copy_id = hashlib.sha256(f"{draft.id} {revision}".encode()).hexdigest()[:32]
    if (copy := store.drafts.find(copy_id)) is None:
        store.drafts.add(copy := replace(draft, id=copy_id, is_shared=False))
    elif not copy.is_open or copy.revision != revision:
        return _copy(copy, revision, store)
    return copy


def _stage(name: str, file: BinaryIO, scratch: Scratch) -> Upload:
    digest, size = hashlib.sha256(), 0
    while data := file.read(CHUNK_BYTES):
        digest.update(data)
        scratch.write(data)
        size += len(data)
    scratch.finish(digest.hexdigest())
    return Upload(name, size, digest.hexdigest())
