"""What NZa does with what ZN sends: insurers' submissions, and word of what ZN gave up."""

from collections.abc import Sequence
from dataclasses import replace

from common.broker.names import NZA_VALIDATE, ZN_FORWARD
from common.domain import repeats
from common.domain.organisations import NZA, ZN
from common.domain.repeats import Repeat
from common.domain.report import Report
from common.domain.states import Leg, SubmissionState
from common.errors import NotYet, Refused
from common.link.frames import Arrived
from common.link.protocol import ConfirmedNotice, GivenUpNotice, Header, ReportNotice
from common.logs import log
from common.standard.message import Message
from common.store.router.entries import Task
from common.store.router.submissions import ReplyTo, Submission
from common.store.transaction import Transaction
from workers.runtime import admission, events, giving_up, reports, resending
from workers.runtime.chain import Chain
from workers.runtime.intake import Arrival, Intake, Tray, take_in
from workers.runtime.link import notices
from workers.runtime.link.door import Takers
from workers.wiring import WORKERS


def take_hand_overs(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    """Stores submissions for good. A report follows in ZN's mailbox, unless this returns it."""
    headers = [each.header for each in batch]
    if not all(each.submission_id and each.sender for each in headers):
        raise Refused("It does not say whose submission it is.")
    with Tray(chain.settings.data) as tray:
        intakes = [_read(each, chain, tray) for each in batch]
        with chain.transaction() as store:
            store.content.offer(tray.files)
            valid = [each for each in intakes if each and each.reading.message]
            store.content.write_ahead({sha256 for each in valid for sha256 in each.files})
            door = _Door(headers, store, chain)
            outcomes = [door.admit(*each) for each in zip(headers, intakes, strict=True)]
    for header, intake, outcome in zip(headers, intakes, outcomes, strict=True):
        if intake:
            _log(header, intake, outcome)
    return door.answers


def take_given_up(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    """Tells senders what ZN could not deliver, as far as NZa really gave that to ZN."""
    for header, body in batch:
        notice = GivenUpNotice.model_validate_json(body.read(most=4_000_000))
        with chain.transaction() as store:
            if not store.link.received([header.id]):
                store.link.receive(header.id)
                _give_up(notice, store)
        about = {"submission_id": notice.submission_id, "to": notice.addressee}
        log.info("discarded", router="nza", step="link", **about)
    return []


def take_confirmations(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    """Notes which notices insurers have confirmed. ZN speaks for nobody else."""
    with chain.transaction() as store:
        for _, body in batch:
            said = ConfirmedNotice.model_validate_json(body.read(most=1000))
            notice = store.notices.find(said.notice_id)
            if notice and not notice.confirmed_at and store.site.is_across(notice.organisation):
                store.notices.confirm(notice.id)
                insurer = store.audit.actor._replace(organisation=notice.organisation)
                store.audit.record(
                    "notice-confirmed", [notice.number], by=insurer, detail=notice.kind
                )
    return []


TAKERS: Takers = {
    ConfirmedNotice.kind: take_confirmations,
    "FS801": take_hand_overs,
    "FS802": take_hand_overs,
    GivenUpNotice.kind: take_given_up,
}


def _read(message: Arrived, chain: Chain, tray: Tray) -> Intake | None:
    """Reads a hand-over. One without bytes only asks whether NZa still has it."""
    if not message.header.size:
        return None
    arrival = Arrival(message.body.open(), message.header.sender, by_link=True)
    intake = take_in(arrival, chain.settings, tray)
    # ZN has given the warnings already, with the lines of the file as it was sent.
    intake.reading.findings = [f for f in intake.reading.findings if f.severity == "error"]
    return intake


class _Door:
    def __init__(self, headers: list[Header], store: Transaction, chain: Chain) -> None:
        self._store, self._chain = store, chain
        self._received = store.link.received([each.id for each in headers])
        store.submissions.expect(each.submission_id or "" for each in headers)
        self._same_bytes = store.submissions.by_digest((e.sender, e.digest) for e in headers)
        self.answers: list[ReportNotice] = []

    def admit(self, header: Header, intake: Intake | None) -> str:
        """Returns what became of a hand-over: received, repeated or rejected."""
        store, submission_id, sender = self._store, header.submission_id or "", header.sender or ""
        submission = store.submissions.of_anyone(submission_id)
        is_theirs = store.site.is_across(sender) and submission and submission.sender == sender
        if submission and is_theirs and header.id in self._received:
            if submission.report.is_decided:
                self.answers.append(notices.report_of(submission, header.id))
            return "repeated"
        if intake is None:
            raise NotYet  # NZa has lost it in a restore, so ZN has to send it whole
        if submission and store.site.is_across(sender) and not is_theirs:
            raise Refused("Another organisation's submission has this id.")
        outcome, answer = self._judge(header, intake, submission if is_theirs else None)
        store.totals.count(NZA_VALIDATE, outcome)
        store.audit.record(
            "submitted",
            by=store.audit.actor._replace(organisation=ZN if answer else sender),
            submission_id=submission_id,
            detail=outcome,
            is_refused=outcome == "rejected",
        )
        if answer is None:
            store.link.receive(header.id)
        else:
            report = answer.as_json(duplicate=outcome == "repeated")
            self.answers.append(
                ReportNotice(
                    report=report, sender=sender, received_at=store.now, hand_over=header.id
                )
            )
        return outcome

    def _judge(
        self, header: Header, intake: Intake, submission: Submission | None
    ) -> tuple[str, Report | None]:
        """Returns what became of it, and its report if NZa keeps no submission under this id."""
        store, submission_id, message = (
            self._store,
            header.submission_id or "",
            intake.reading.message,
        )
        if submission and repeats.meaning_of(submission.report) is Repeat.OFFER_AGAIN:
            submission.hand_over = header.id
            self._repeat(submission, message if header.digest == submission.digest else None)
            return "repeated", None
        if message is None:
            return "rejected", Report(
                submission_id, SubmissionState.REJECTED, intake.reading.findings
            )
        if submission is None:
            earlier = self._same_bytes.get((header.sender, header.digest))
            # ZN was restored, and has forgotten that it handed these bytes over.
            if earlier and repeats.meaning_of(earlier.report) is Repeat.OFFER_AGAIN:
                if not earlier.report.is_decided:
                    raise NotYet
                return "repeated", replace(earlier.report, id=submission_id)
            digest = None if earlier else header.digest
            submission = Submission(Report(submission_id), header.sender, digest, store.now)
            store.submissions.add(submission)
        store.labels.add(submission.id, intake.labels)
        as_if_from = WORKERS[ZN_FORWARD]  # which sends it here in one installation
        admission.record_and_start(submission, intake, as_if_from, "other router", store)
        submission.hand_over, submission.sent = header.id, header.sent
        submission.received_at = min(header.received_at or store.now, store.now)
        return "received", None

    def _repeat(self, submission: Submission, same: Message | None) -> None:
        """Sends it to those who missed it, if anyone did, and answers ZN in any case."""
        store = self._store
        again = resending.send_again(submission, same, store, self._chain.settings) if same else []
        if again:
            store.audit.record("sent-again", again, submission_id=submission.id)
        submission.reply_to = [ReplyTo(message_id=None, duplicate=not again)]
        store.submissions.save(submission)
        if submission.report.is_decided:
            notices.report_changed(submission, store)


def _log(header: Header, intake: Intake, outcome: str) -> None:
    signals = intake.reading.message.signals if intake.reading.message else ()
    log.info(
        outcome,
        **WORKERS[NZA_VALIDATE].labels,
        **events.fields(header.submission_id or "", signals, ZN, NZA, intake.seconds),
        message_id=header.id,
        codes=sorted({finding.code for finding in intake.reading.findings}),
    )


def _give_up(notice: GivenUpNotice, store: Transaction) -> None:
    given = [
        hop
        for hop in store.timeline.of_submission(notice.submission_id)
        if (hop.task, hop.leg, hop.addressee) == (Task.LINK, notice.leg, notice.addressee)
    ]
    if not given:
        return
    submission = store.submissions.get(notice.submission_id)
    signals, wanted = submission.report.signals, {*notice.positions}
    erased = {position for position, each in enumerate(signals) if each.erased}
    for position in wanted & erased if notice.leg is Leg.ROUTED else ():
        signals[position].miss({notice.addressee} & {*signals[position].receivers})
    positions = sorted(wanted & {position for hop in given for position in hop.positions} - erased)
    if positions:
        missed = {position: {notice.addressee} for position in positions}
        giving_up.tell_sender(given[0], missed, notice.reason, store)
    else:
        reports.announce(submission, store)
    for hop in given:  # or a restore at ZN would bring it back
        if hop.outline and not hop.unfinished:
            store.journal.set_outline(hop, hop.outline.without(wanted))
    store.audit.record(
        "discarded",
        [signals[position].number for position in positions],
        submission_id=submission.id,
        detail=f"out.{notice.addressee}",
        reason=notice.reason,
    )
