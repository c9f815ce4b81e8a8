"""Keeps a submission's report up to date, and sends it to the sender's status queue."""

import json

from common.broker import names
from common.domain.dossier import Version
from common.domain.notifications import News
from common.domain.organisations import NZA
from common.domain.report import Report, Ruling, SignalReport
from common.domain.restriction import ERASED_PARTY
from common.domain.states import Leg, SignalState
from common.standard.message import OPVOLGING
from common.store.router.entries import Entry, Task
from common.store.router.submissions import ReplyTo, Submission
from common.store.transaction import Transaction
from workers.runtime.link import notices
from workers.wiring import LINK, REGISTRAR, Worker

_MOST_REPLIES = 10  # that go on hearing of changes: the first message, and the latest repeats


def decide(submission_id: str, ruling: Ruling, store: Transaction) -> Report:
    """Completes a report, and corrects those of the held versions that it superseded."""
    submission = store.submissions.get(submission_id)
    submission.report.decide(ruling.signals, submission.lines)
    changed = {version.submission_id: follow(version, store) for version in ruling.superseded}
    for signal in ruling.signals:
        tell_nza(signal, store)
    for each in (changed | {submission.id: submission}).values():
        announce(each, store)
    return submission.report


def tell_nza(signal: SignalReport, store: Transaction) -> None:
    """Tells NZa's users of a version that is held or is for NZa, as it gets no copy of those."""
    if signal.why_it_waits == ERASED_PARTY:
        store.notifications.tell(NZA, News.BROUGHT_BACK, signal.number)
    elif signal.state is SignalState.HELD and not signal.why_it_waits:
        store.notifications.tell(NZA, News.HELD, signal.number)
    elif NZA in signal.receivers and signal.type != OPVOLGING:
        store.notifications.tell(NZA, News(signal.type), signal.number)


def follow(version: Version, store: Transaction, reason: str | None = None) -> Submission:
    """Brings the report of the submission that brought a version in line with the register."""
    submission = store.submissions.get(version.submission_id)
    reported = submission.report.signals[version.position]
    was_to_assign = reported.state is SignalState.HELD and not reported.why_it_waits
    if was_to_assign and version.state is not SignalState.HELD:
        store.notifications.settle(News.HELD, version.number)
    reported.follow(version, reason)
    return submission


def announce(submission: Submission, store: Transaction) -> None:
    """Saves a report that is decided or changed, and sends it for each message that awaits it."""
    if submission.sender and store.site.is_across(submission.sender):
        notices.report_changed(submission, store)  # ZN knows who awaits it
    else:
        _tell_setbacks(submission, store)
        for reply_to in submission.reply_to:
            _send(submission, reply_to, REGISTRAR if store.site.has_register else LINK, store)
    _save(submission, store)


def answer(submission: Submission, reply_to: ReplyTo, door: Worker, store: Transaction) -> None:
    """Gives a message that came by queue its report: at once if it is decided, or else later."""
    submission.reply_to.append(reply_to)
    store.submissions.save(submission)
    if submission.report.is_decided:
        _send(submission, reply_to, door, store)
        _save(submission, store)


def _tell_setbacks(submission: Submission, store: Transaction) -> None:
    known, submission.told = submission.told, submission.setbacks
    for position, state, _ in sorted(submission.told - known):
        number = submission.report.signals[position].number
        store.notifications.tell(submission.sender or "", News(state), number, submission.id)


def _save(submission: Submission, store: Transaction) -> None:
    distinct: dict[str | None, ReplyTo] = {}
    for reply_to in submission.reply_to:
        distinct.setdefault(reply_to["message_id"], reply_to)
    submission.reply_to = list(distinct.values())
    del submission.reply_to[1 : 1 - _MOST_REPLIES]
    store.submissions.save(submission)


def _send(submission: Submission, reply_to: ReplyTo, by: Worker, store: Transaction) -> None:
    assert submission.sender is not None
    message_id = reply_to["message_id"]
    entry = Entry(
        id=store.new_id(),
        submission_id=submission.id,
        queue=names.status(submission.sender),
        worker=by.queue,
        task=Task.PUBLISH,
        leg=Leg.REPORT,
        source=by.router,
        target=submission.sender,
        created_at=store.now,
        correlation_id=None if message_id is None else bytes.fromhex(message_id),
    )
    store.journal.add(entry, as_bytes(submission.report, reply_to["duplicate"]))


def as_bytes(report: Report, is_duplicate: bool) -> bytes:
    return json.dumps(report.as_json(is_duplicate), ensure_ascii=False).encode()
