"""What each receiver will get of a draft, and sending it by the same door as any FS801."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from common.domain import registration, routing
from common.domain.endings import Content
from common.domain.organisations import today
from common.domain.visibility import is_reporter
from common.scratch import spooled
from common.standard.message import NIEUW, WIJZIGING, Message, Signal
from common.standard.model.times import stamp
from common.standard.parsing import attachments
from common.store.router.drafts import DraftState
from gateway.console.authoring import drafting
from gateway.console.authoring.draft_check import Proposal
from gateway.console.authoring.drafting import Opened
from gateway.console.authoring.fields import Fields, in_plain_words
from gateway.console.shell import pages
from gateway.console.shell.access import Partner, Visit, found
from gateway.console.signals import description, differences, submissions
from gateway.console.signals.description import Description
from gateway.console.signals.differences import Change
from services.authoring import drafts
from services.register import lookups

router = APIRouter()
_PATIENCE = 60  # seconds for which a second click waits for the first


@dataclass(frozen=True)
class Receiver:
    code: str
    type: str
    had: int | None  # its last version
    changes: list[Change]  # since that


@dataclass(frozen=True)
class Share:
    """One signal of the message, and those who get it."""

    content: Content
    signal: Description
    attachments: list[tuple[str, int]]
    receivers: list[Receiver]


@router.get("/drafts/{draft_id}/preview")
def preview(draft_id: str, visit: Partner) -> Response:
    opened, proposal, message = _checked(visit, draft_id)
    shares = [
        _share(visit, opened, *each)
        for each in zip(proposal.contents, message.signals, strict=True)
    ]
    named = {each.code for share in shares for each in share.receivers}
    first = message.signals[0]
    return visit.page(
        "preview",
        draft=opened.draft,
        basis=opened.basis,
        shares=shares,
        digest=proposal.digest,
        field_id=Fields.id,
        warnings=[*dict.fromkeys(in_plain_words(each, visit.words) for each in proposal.findings)],
        is_left_to_nza=first.leaves_receivers_to_nza(),
        left_out=opened.basis.view.dossier.not_yet_told - named if opened.basis else set(),
        overseers=sorted(_reporters(visit, opened, first) - {visit.user.organisation}),
    )


@router.post("/drafts/{draft_id}/send")
def send(draft_id: str, visit: Partner) -> Response:
    try:
        opened, proposal, message = _checked(visit, draft_id)
    except HTTPException:
        # Asked afterwards, because an earlier click can take the draft at any point of the check.
        if drafting.own_draft(visit, draft_id).is_open:
            raise
        return _outcome(visit, draft_id)
    if proposal.digest != visit.text("digest"):
        return pages.redirect(f"/drafts/{draft_id}/preview", done="changed")
    try:
        sent_at = drafts.begin_sending(visit.chain, opened.draft)
    except drafts.Overtaken:
        return pages.redirect(f"/drafts/{draft_id}/preview", done="overtaken")
    if sent_at:
        earlier = [opened.basis.view.dossier.current.created_at] if opened.basis else []
        sent = registration.time_to_send(sent_at, map(stamp, earlier))
        _submit(visit, opened, message.with_envelope(sent=sent))
    return _outcome(visit, draft_id)


def _reporters(visit: Visit, opened: Opened, signal: Signal) -> set[str]:
    members = visit.chain.settings.members
    if opened.basis is None:
        return {today(members, signal.owner or "")}
    return {code for code in members if is_reporter(code, opened.basis.view.dossier, members)}


def _outcome(visit: Visit, draft_id: str) -> Response:
    """Waits for whichever click is sending a draft, and leads to what has become of it."""
    deadline = time.monotonic() + _PATIENCE
    while (draft := drafting.own_draft(visit, draft_id)).state == DraftState.SENDING:
        if draft.submission_id or time.monotonic() > deadline:
            break
        time.sleep(0.05)
    if draft.submission_id:
        submissions.await_chain(visit, draft.submission_id)
    return pages.redirect(f"/drafts/{draft_id}")  # which leads to the report, unless it is refused


def _checked(visit: Visit, draft_id: str) -> tuple[Opened, Proposal, Message]:
    """Returns a draft that can be sent, and leads back to its form if it cannot."""
    opened = drafting.opened(visit, draft_id)
    if (
        opened.is_outdated
        or opened.lacks_basis
        or (proposal := opened.proposal(visit)).message is None
    ):
        raise HTTPException(303, headers={"Location": f"/drafts/{draft_id}?check=1"})
    return opened, proposal, proposal.message


def _share(visit: Visit, opened: Opened, content: Content, signal: Signal) -> Share:
    words, basis = visit.words, opened.basis
    now = description.describe(signal.tree, words, exact=True)

    def receiver(code: str, kind: str) -> Receiver:
        if basis is None or (had := basis.last_had.get(code)) is None:
            return Receiver(code, kind, None, [])
        before = routing.as_delivered(basis.view.versions[had - 1], basis.contents[had])
        was = description.describe(before.tree, words, exact=True)
        return Receiver(code, kind, had, [*differences.changes(was, now, words)])

    files = [
        (each.findtext("DocumentNaam", ""), int(each.findtext("FileSize", "0")) * 1024)
        for each in signal.tree.iter("Bijlage")
    ]
    return Share(
        content, now, files, [receiver(*each) for each in routing.named_in(signal).items()]
    )


def _submit(visit: Visit, opened: Opened, message: Message) -> None:
    submission_id, chain = None, visit.chain
    try:
        chunks = attachments.expand(message.to_bytes(), partial(_read, visit, opened))
        with spooled(chunks, chain.settings.data) as file:
            submission_id = submissions.submit(visit, file, by_form=True).report.id
    finally:
        drafts.end_sending(chain, opened.draft.id, submission_id)
    if opened.draft.type in (NIEUW, WIJZIGING):
        with chain.transaction() as store:
            store.users.change(visit.user.name, last_sent=submission_id)


def _read(visit: Visit, opened: Opened, sha256: str) -> Iterator[bytes]:
    """Reads an attachment: one of a version, which ZN must ask NZa for, or else the draft's own."""
    for nth, version in opened.basis.contents.items() if opened.basis else ():
        claims = [each.text for each in version.tree.iter("Data")]
        if sha256 in claims:
            where = (opened.draft.number or 0, nth, claims.index(sha256) + 1)
            download = found(lookups.attachment(visit.chain, visit.viewer, *where))
            return attachments.verified(sha256, download.chunks)
    return visit.chain.read(sha256)
