"""NZa's door for what ZN hands over. A hand-over that comes twice is taken once."""

from dataclasses import replace
from typing import BinaryIO

from common.broker.names import NZA_VALIDATE, ZN_FORWARD
from common.domain.organisations import NZA, ZN
from common.domain.report import Report
from common.domain.states import SubmissionState
from common.errors import Outage, Refused
from common.link.protocol import HandOver, ReportNotice
from common.logs import log
from common.standard.message import Message
from common.store.router.submissions import ReplyTo, Submission
from common.store.transaction import Transaction
from workers.runtime import admission, events, resending
from workers.runtime.chain import Chain
from workers.runtime.intake import Arrival, Intake, Tray, take_in
from workers.runtime.link import notices
from workers.wiring import WORKERS


def admit(chain: Chain, hand_over_id: str, about: HandOver, file: BinaryIO) -> ReportNotice | None:
    """Stores a hand-over for good. Its report follows in ZN's mailbox, unless this returns it."""
    with Tray(chain.settings.data) as staging:
        intake = take_in(Arrival(file, about.sender, by_link=True), chain.settings, staging)
        intake.reading.findings = [f for f in intake.reading.findings if f.severity == "error"]
        with chain.transaction() as store:
            store.content.offer(staging.files)
            event, answer = _admit(hand_over_id, about, intake, store, chain)
            store.totals.count(NZA_VALIDATE, event)
            actor = store.audit.actor._replace(organisation=ZN if answer else about.sender)
            store.audit.record(
                "submitted",
                by=actor,
                submission_id=about.submission_id,
                detail=event,
                is_refused=event == "rejected",
            )
    signals = intake.reading.message.signals if intake.reading.message else ()
    log.info(
        event,
        **WORKERS[NZA_VALIDATE].labels,
        **events.fields(about.submission_id, signals, ZN, NZA, intake.seconds),
        message_id=hand_over_id,
        codes=sorted({finding.code for finding in intake.reading.findings}),
    )
    if answer is None:
        return None
    report = answer.as_json(duplicate=event == "repeated")
    return ReportNotice(
        report=report, sender=about.sender, received_at=chain.clock(), hand_over=hand_over_id
    )


def _admit(
    hand_over_id: str, about: HandOver, intake: Intake, store: Transaction, chain: Chain
) -> tuple[str, Report | None]:
    """Returns what became of it, and its report if NZa keeps no submission under this id."""
    refusal = Report(about.submission_id, SubmissionState.REJECTED, intake.reading.findings)
    if not store.site.is_across(about.sender):
        return "rejected", refusal
    submission, message = store.submissions.of_anyone(about.submission_id), intake.reading.message
    if submission and submission.sender != about.sender:
        raise Refused("Another organisation's submission has this id.")
    if submission and store.link.has_received(hand_over_id):
        return "repeated", None
    if submission and not submission.report.is_refused:
        store.link.receive(hand_over_id)
        submission.hand_over = hand_over_id
        _repeat(submission, message if about.digest == submission.digest else None, store, chain)
        return "repeated", None
    if message is None:
        return "rejected", refusal

    if submission is None:
        digests = [about.digest] if about.digest else []
        earlier = next(iter(store.submissions.with_digests(about.sender, digests)), None)
        if earlier and not earlier.report.is_refused:  # ZN was restored, and has forgotten it
            if not earlier.report.is_decided:
                raise Outage("The same bytes came before, and are not decided yet.")
            return "repeated", replace(earlier.report, id=about.submission_id)
        digest = None if earlier else about.digest
        submission = Submission(Report(about.submission_id), about.sender, digest, store.now)
        store.submissions.add(submission)
    store.link.receive(hand_over_id)
    store.labels.add(submission.id, intake.labels, is_new=False)
    admission.judge(submission, intake, WORKERS[ZN_FORWARD], "other router", store)
    submission.hand_over, submission.sent = hand_over_id, about.sent
    return "received", None


def _repeat(submission: Submission, same: Message | None, store: Transaction, chain: Chain) -> None:
    """Sends it to those who missed it, if anyone did, and answers ZN in any case."""
    again = resending.send_again(submission, same, store, chain.settings) if same else []
    if again:
        store.audit.record("sent-again", again, submission_id=submission.id)
    submission.reply_to = [ReplyTo(message_id=None, duplicate=not again)]
    store.submissions.save(submission)
    if submission.report.is_decided:
        notices.report_changed(submission, store)
