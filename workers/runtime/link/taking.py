"""What ZN does with a message or a report that has come over the link."""

from common.broker.names import NZA_FORWARD, NZA_RECEIPT, ZN_FORWARD
from common.domain.report import Report
from common.domain.states import Leg, SubmissionState
from common.link.protocol import Item, ReportNotice
from common.standard.message import Message
from common.store.router.entries import Entry
from common.store.router.labels import number_label
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from workers.runtime import dispatch, reports
from workers.runtime.dispatch import Origin
from workers.wiring import WORKERS


def take_message(item: Item, message: Message, store: Transaction) -> Entry:
    """Puts a copy, follow-up or receipt where NZa's step would have put it in one installation."""
    assert item.submission_id is not None
    if (submission := store.submissions.of_anyone(item.submission_id)) is None:
        # An agency's, whose report stays at NZa. This gives its messages here a home.
        report = Report(item.submission_id, SubmissionState.ACCEPTED)
        sender = message.envelope.receiver if item.leg is Leg.RECEIPT else message.envelope.sender
        store.submissions.add(submission := Submission(report, sender, None, store.now))
    _label(submission, [signal.number for signal in message.signals], store)

    step, output = NZA_FORWARD, "other router"
    if item.is_final:
        step, output = NZA_RECEIPT if item.leg is Leg.RECEIPT else ZN_FORWARD, "delivery"
    origin = Origin(submission.id, item.positions, item.leg, store.now)
    entry = dispatch.send(WORKERS[step], output, message, origin, store)
    entry.id = item.id  # the same at both sites, and after a restore
    return entry


def take_report(notice: ReportNotice, store: Transaction) -> None:
    """Makes the insurer's report say what NZa's says, and ends the hand-over that it answers."""
    theirs = Report.from_json(notice.report)
    if not theirs.is_decided:
        return
    answered = store.link.find(notice.hand_over, lock=True) if notice.hand_over else None
    if answered and answered.unfinished:
        store.journal.finish([answered])
    submission = store.submissions.of_anyone(theirs.id) or _lost_in_restore(notice, store)
    report, before = submission.report, submission.report.as_json()
    if not report.is_decided:
        hops = store.timeline.of_submission(submission.id)
        if any(e.unfinished and e.leg is Leg.SUBMITTED and e.id != notice.hand_over for e in hops):
            return  # it was sent again since, and that will get an answer of its own
        if submission.reply_to and notice.report.get("duplicate"):
            submission.reply_to[-1]["duplicate"] = True
    if report.numbers and not theirs.signals:  # NZa refuses a repeat of what it once accepted
        report.settle()
    else:
        report.take_over(theirs, submission.lines)
    _label(submission, [each.number for each in report.signals if not each.erased], store)
    if report.as_json() != before:
        reports.announce(submission, store)


def _lost_in_restore(notice: ReportNotice, store: Transaction) -> Submission:
    is_free = notice.digest and not store.submissions.with_digests(notice.sender, [notice.digest])
    digest, report = notice.digest if is_free else None, Report(notice.report["id"])
    store.submissions.add(found := Submission(report, notice.sender, digest, notice.received_at))
    return found


def _label(submission: Submission, numbers: list[int | None], store: Transaction) -> None:
    labels = [number_label(number).encode() for number in numbers if number]
    store.labels.add(submission.id, labels, is_new=False)
