"""What ZN does with what NZa sends: copies, follow-ups, receipts and reports."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from common.broker.names import NZA_FORWARD, NZA_RECEIPT, ZN_FORWARD
from common.domain.report import Report
from common.domain.states import Leg, SubmissionState
from common.errors import Refused
from common.link.frames import Arrived
from common.link.protocol import Header, ReportNotice, without_limits
from common.logs import log
from common.scratch import Scratch
from common.settings import Settings
from common.standard import reading
from common.standard.message import Message
from common.store.router.entries import Entry
from common.store.router.labels import number_label
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from workers.runtime import delivery_effects, dispatch, events, reports
from workers.runtime.chain import Chain
from workers.runtime.dispatch import Origin
from workers.runtime.link.door import Takers
from workers.runtime.scanning import scanned
from workers.wiring import LINK, WORKERS


def take_messages(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    """Puts each where NZa's step would have put it in one installation."""
    taken = []
    with Scratch(chain.settings.data) as scratch:
        messages = [(each.header, _read(each, chain.settings, scratch)) for each in batch]
        with chain.transaction() as store:
            store.content.offer(scratch.files)
            store.content.write_ahead(scratch.files)
            repeats = store.link.received([header.id for header, _ in messages])
            numbers = {signal.number or 0 for _, each in messages for signal in each.signals}
            erased = store.link.erased_among(numbers)
            partly_erased = store.redactions.numbers(numbers)
            store.submissions.expect(header.submission_id or "" for header, _ in messages)
            for header, message in messages:
                if header.id not in repeats:
                    store.link.receive(header.id)
                    left = redacted(message, store, partly_erased)
                    if entry := _take_message(header, left, erased, store):
                        taken.append((entry, message))
            delivery_effects.mark_arrived(
                [e for e, _ in taken if delivery_effects.arrives_when_written(e)], store
            )
    for entry, message in taken:
        log.info("taken-over", **LINK.labels, **events.about(entry, message.signals, 0))
    return []


def take_reports(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    """Takes reports. Each says how things stand now, so one that comes again does no harm."""
    follow(chain, [ReportNotice.model_validate_json(each.body.open().read()) for each in batch])
    return []


TAKERS: Takers = {"FS801": take_messages, "FS802": take_messages, ReportNotice.kind: take_reports}


def follow(chain: Chain, notices: list[ReportNotice]) -> None:
    """Makes insurers' reports say what NZa's say, and ends the hand-overs that they answer."""
    decided = [each for each in notices if each.report["state"] != SubmissionState.RECEIVED]
    if not decided:
        return
    with chain.transaction() as store:
        answered = store.link.take([each.hand_over for each in decided if each.hand_over])
        store.journal.finish(answered)  # an entry's lock comes before the store's
        store.lock()
        store.submissions.expect(ids := [each.report["id"] for each in decided])
        under_way = store.timeline.unanswered(ids, besides=[each.id for each in answered])
        for notice in decided:
            _follow(notice, notice.report["id"] in under_way, store)
    for notice in decided:
        log.info(
            "answered",
            **LINK.labels,
            submission_id=notice.report["id"],
            state=notice.report["state"],
        )


def redacted(message: Message, store: Transaction, among: Collection[int] | None = None) -> Message:
    """Takes out the parties and attachments whose erasure has overtaken a message."""
    numbers = {signal.number or 0 for signal in message.signals}
    for number in store.redactions.numbers(numbers) if among is None else numbers & {*among}:
        for each in store.redactions.of(number):
            signals = (each.applied(s) if s.number == number else s for s in message.signals)
            reference = each.reference(message.envelope.reference)
            message = message.with_signals(signals).with_envelope(reference=reference)
    return message


def _read(arrived: Arrived, settings: Settings, scratch: Scratch) -> Message:
    """Checks a message. Raises `Refused` if ZN may not deliver it."""
    header, body = arrived
    profile = replace(without_limits(settings.profile), is_at_the_door=False)
    read = reading.read(body.chunks(reading.CHUNK_BYTES), profile, scratch)
    read = scanned(read, settings, scratch.files)
    if read.message is None or len(read.message.signals) != len(header.positions):
        codes = " ".join(sorted({each.code for each in read.findings}))
        raise Refused(f"It is not valid there: {codes}. Do the two sites' settings agree?")
    receiver = read.message.envelope.receiver
    if not settings.here.serves(receiver):
        raise Refused(
            f"By its settings, {receiver} does not belong to ZN. Do NZa's settings agree?"
        )
    if header.leg is Leg.RECEIPT:  # of which not a byte changes
        return Message.from_bytes(body.open().read())
    return read.message


def _take_message(
    header: Header, message: Message, erased: set[int], store: Transaction
) -> Entry | None:
    """Adds the message's entry, without the signals whose erasure has overtaken it."""
    placed = zip(header.positions, message.signals, strict=True)
    signals = {position: each for position, each in placed if each.number not in erased}
    if not signals or header.submission_id is None:
        return None
    if store.submissions.of_anyone(header.submission_id) is None:
        # An agency's, whose report stays at NZa. This gives its messages here a home.
        report = Report(header.submission_id, SubmissionState.ACCEPTED)
        sender = message.envelope.receiver if header.leg is Leg.RECEIPT else message.envelope.sender
        store.submissions.add(Submission(report, sender, None, store.now))
    _label(header.submission_id, [each.number for each in signals.values()], store)
    if not header.is_final:  # a copy or a follow-up, for `zn.validate`
        as_if_from, output = NZA_FORWARD, "other router"
    elif header.leg is Leg.RECEIPT:
        as_if_from, output = NZA_RECEIPT, "delivery"
    else:  # it had passed ZN's steps before ZN moved to an installation of its own
        as_if_from, output = ZN_FORWARD, "delivery"
    origin = Origin(header.submission_id, [*signals], header.leg, store.now)
    message = message.with_signals(signals.values())
    entry = dispatch.send(WORKERS[as_if_from], output, message, origin, store)
    entry.id = header.id  # the same at both sites, and after a restore
    return entry


def _follow(notice: ReportNotice, is_sent_again: bool, store: Transaction) -> None:
    theirs = Report.from_json(notice.report)
    submission = store.submissions.of_anyone(theirs.id) or _lost_in_restore(notice, store)
    report, before = submission.report, submission.report.as_json()
    if not report.is_decided:
        if is_sent_again:  # that will get an answer of its own
            return
        if submission.reply_to and notice.report.get("duplicate"):
            submission.reply_to[-1]["duplicate"] = True
    if report.numbers and not (theirs.signals or theirs.is_lost):
        report.settle()  # NZa refuses a repeat of what it once accepted
    else:
        report.take_over(theirs, submission.lines)
    _label(submission.id, [each.number for each in report.signals if not each.erased], store)
    if report.as_json() != before:
        reports.announce(submission, store)


def _lost_in_restore(notice: ReportNotice, store: Transaction) -> Submission:
    is_taken = store.submissions.by_digest([(notice.sender, notice.digest)])
    report, digest = Report(notice.report["id"]), None if is_taken else notice.digest
    submission = Submission(report, notice.sender, digest, notice.received_at)
    store.submissions.add(submission)
    return submission


def _label(submission_id: str, numbers: list[int | None], store: Transaction) -> None:
    store.labels.add(submission_id, [number_label(each).encode() for each in numbers if each])
