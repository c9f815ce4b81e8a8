"""What a partner has sent: sending a file, the list, each report, and sending it again."""

import time
from typing import Any, BinaryIO

from fastapi import APIRouter, HTTPException
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from starlette.datastructures import UploadFile

from common.domain.report import Report
from common.proofs import MEDIA_TYPE
from common.scratch import spooled
from common.store.router.entries import EntryState, Task
from common.store.transaction import Transaction
from gateway import uploads
from gateway.api import routes
from gateway.console.authoring.fields import in_plain_words
from gateway.console.shell import notifications, pages
from gateway.console.shell.access import Partner, Receiver, Uploader, Visit, an_id, found
from gateway.console.shell.downloads import download
from gateway.console.signals.excerpts import excerpts
from services.authoring import reporting
from services.delivery import proofs
from services.identity import logins
from services.register import lookups
from services.register.remote import NzaAway
from workers.runtime import admission
from workers.runtime.admission import Admitted
from workers.runtime.intake import Arrival

router = APIRouter()
_PATIENCE = 3  # seconds; after those the report's page reloads itself
_MOST_FINDINGS, _LISTED = 200, 20


@router.get("/upload")
@router.get("/submissions")
def listing(visit: Partner) -> Response:
    sender = visit.user.organisation
    with visit.chain.transaction(read_only=True) as store:
        after = store.submissions.find(visit.text("after"), sender)
        ids = [row["id"] for row in store.submissions.newest(sender, after, _LISTED + 1)]
        store.submissions.expect(ids)
        sent = [store.submissions.get(each) for each in ids[:_LISTED]]
    return visit.page(
        "upload" if visit.request.url.path == "/upload" else "submissions",
        sent=sent,
        more=len(ids) > _LISTED,
    )


@router.post("/upload")
async def upload(visit: Uploader) -> Response:
    file = visit.form.get("file")
    if not isinstance(file, UploadFile) or not file.filename:
        return pages.redirect("/upload", done="no file")
    admitted = await uploads.read(
        visit.request, uploads.is_large(file.file), lambda: submit(visit, file.file)
    )
    await run_in_threadpool(await_chain, visit, admitted.report.id)
    repeat = {"done": "repeated"} if admitted.duplicate else {}
    return pages.redirect(f"/submissions/{admitted.report.id}", **repeat)


def submit(visit: Visit, file: BinaryIO, by_form: bool = False) -> Admitted:
    if logins.logged_in(visit.chain, visit.secret) is None:  # disabled during a long upload
        raise HTTPException(403)
    return admission.submit(visit.chain, [Arrival(file, visit.user.organisation, by_form=by_form)])[
        0
    ]


def await_chain(visit: Visit, submission_id: str, unlike: Report | None = None) -> Report:
    """Gives the workers a moment, so that the next page usually has all that they make of it."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        with visit.chain.transaction(read_only=True) as store:
            report = store.submissions.get(submission_id).report
            is_there = report != unlike and not _is_under_way(submission_id, store)
        if is_there or time.monotonic() > deadline:
            return report
        time.sleep(0.01)


def _is_under_way(submission_id: str, store: Transaction) -> bool:
    hops = store.timeline.of_submission(submission_id)
    return any(hop.state is EntryState.PENDING and hop.task is not Task.COLLECT for hop in hops)


@router.get("/submissions/{submission_id}")
def report(submission_id: str, visit: Receiver) -> Response:
    chain = visit.chain
    an_id(submission_id)
    notifications.mark_read(visit, notifications.unread_about(visit, submission_id=submission_id))
    with chain.transaction(read_only=True) as store:
        submission = found(store.submissions.find(submission_id, visit.user.organisation))
        original = store.content.original(submission_id)
        under_way = _is_under_way(submission_id, store)
    with chain.transaction() as store:
        numbers = submission.report.numbers
        store.audit.record("viewed", numbers, submission_id=submission_id, detail="report")

    findings = submission.report.all_findings
    shown = sorted(findings, key=lambda each: each.severity)[:_MOST_FINDINGS]
    is_quoted = original and not submission.by_form
    lines = (
        excerpts(lambda: chain.read(original or ""), shown) if is_quoted else [[] for _ in shown]
    )
    response = visit.page(
        "report",
        submission=submission,
        findings=list(zip(shown, lines, strict=True)),
        in_plain_words=in_plain_words,
        left_out=len(findings) - len(shown),
        receipts=_receipt_rows(visit, submission.report),
        under_way=under_way,
        may_send_again=any(each.missed for each in submission.report.setbacks.values())
        or (submission.report.is_refused and bool(original and submission.report.setbacks)),
    )
    if under_way and (chain.clock() - submission.received_at).total_seconds() < 60:
        response.headers["Refresh"] = "1"
    return response


@router.get("/submissions/{submission_id}/proof")
def proof(submission_id: str, visit: Receiver) -> Response:
    an_id(submission_id)
    signed = found(proofs.proof(visit.chain, visit.user.organisation, submission_id)).encode()
    return download(iter([signed]), f"bewijs-{submission_id}.jws", len(signed), MEDIA_TYPE)


@router.post("/submissions/{submission_id}/again")
def send_again(submission_id: str, visit: Receiver) -> Response:
    """Sends what an operator gave up to those who missed it."""
    chain, sender = visit.chain, visit.user.organisation
    with chain.transaction(read_only=True) as store:
        known = routes.is_id(submission_id) and store.submissions.find(submission_id, sender)
        before = found(known or None).report
        original = store.content.original(submission_id)
    if not before.setbacks:  # a second click
        return pages.redirect(f"/submissions/{submission_id}")
    if not before.is_refused:
        is_sent = bool(reporting.send_again(chain, sender, submission_id))
    elif is_sent := original is not None:
        with spooled(chain.read(original or ""), chain.settings.data) as file:
            submit(visit, file)
    after = await_chain(visit, submission_id, unlike=before if is_sent else None)
    is_sent = is_sent or not after.setbacks
    return pages.redirect(f"/submissions/{submission_id}", done="again" if is_sent else "not again")


def _receipt_rows(visit: Visit, report: Report) -> list[dict[str, Any]] | None:
    """Lists who got what, and when. Returns None if NZa cannot be asked now."""
    try:
        sender = visit.user.organisation
        receipts = lookups.receipts(visit.chain, sender, report.id) if report.numbers else []
    except NzaAway:
        return None
    return [
        {"number": signal.number} | {str(field.tag): field.text for field in ontvanger}
        for signal in receipts
        for ontvanger in signal.parse().iter("Ontvanger")
    ]
