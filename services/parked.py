"""What an operator does with an entry that kept failing: try it again, or give it up."""

from collections.abc import Sequence
from typing import Any

from common.domain import routing
from common.domain.dossier import Version
from common.domain.organisations import NZA
from common.domain.report import SignalReport
from common.domain.routing import message_of, read_inner
from common.domain.states import Leg, SignalState, SubmissionState
from common.errors import Damaged, Refused
from common.logs import log
from common.standard.findings import Place, warning
from common.standard.message import Signal
from common.standard.profile import Kind
from common.standard.times import stamp
from common.store.access.audit import Action
from common.store.router.entries import Entry
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from workers.runtime import recall, reports
from workers.runtime.chain import Chain
from workers.runtime.link import notices

Summary = dict[str, Any]


def find(chain: Chain, entry_id: str | None = None) -> list[Summary]:
    """Describes one parked entry or all of them, without their content."""
    with chain.transaction(read_only=True) as store:
        found = [_summary(entry, store) for entry in store.parking.all(entry_id)]
    if entry_id is not None and not found:
        raise Refused(f"No parked message has the id {entry_id}. See `signaalketen parked list`.")
    return found


def page(chain: Chain, start: int, end: int) -> tuple[list[Summary], bool]:
    """Describes the parked entries from `start` up to `end`, and says whether there are more."""
    with chain.transaction(read_only=True) as store:
        everything = store.parking.all()
        return [_summary(entry, store) for entry in everything[start:end]], len(everything) > end


def retry(chain: Chain, entry_id: str | None) -> list[Summary]:
    chosen = find(chain, entry_id)
    with chain.transaction() as store:
        for each in chosen:
            store.parking.unpark(each["id"])
            _audit("retried", each, store)
    _log("retried", chosen)
    return chosen


def discard(chain: Chain, entry_id: str | None, reason: str) -> list[Summary]:
    """Gives up one parked entry or all of them, lets those behind go on, and tells the senders.

    It also takes a delivery that waits in a mailbox, and a message that has yet to cross the link.
    """
    if entry_id is not None:
        with chain.transaction() as store:
            store.parking.park_uncollected(entry_id)
    discarded = []
    for each in find(chain, entry_id):
        with chain.transaction() as store:
            if (entry := store.parking.take(each["id"])) is not None:
                tell_sender(entry, entry.positions, reason, store)
                store.journal.discard(entry, reason)
                _audit("discarded", each, store, reason)
                discarded.append(each)
    _log("discarded", discarded)
    return discarded


def tell_sender(entry: Entry, positions: list[int], reason: str, store: Transaction) -> None:
    """Has the report of an entry's submission say that these of its signals were given up."""
    if not entry.leg.is_xml:  # there is no other way to tell
        return
    if entry.leg is not Leg.SUBMITTED and not store.site.has_register:
        notices.given_up(entry, positions, reason, store)  # NZa keeps the report
        return
    submission = store.submissions.get(entry.submission_id)
    report, changed = submission.report, {submission.id: submission}
    if entry.leg is Leg.SUBMITTED:
        _give_up_submission(submission, _signals_in(entry, store), reason)
    elif entry.leg is Leg.RECEIPT:
        report.findings.append(warning("NO_RECEIPT", Place(), "no-receipt", reason=reason))
    elif entry.kind == Kind.FS802.name:
        for position in positions:
            report.signals[position].give_up([entry.addressee or ""], reason)
    else:
        for version in _give_up_copies(entry, positions, reason, store):
            changed[version.submission_id] = reports.follow(version, store, reason)
    for each in changed.values():
        reports.announce(each, store)


def _give_up_submission(submission: Submission, signals: Sequence[Signal], reason: str) -> None:
    """Refuses what never reached the register, so that it can be sent again as it is."""
    if submission.report.numbers:  # a repeat on its way to NZa, which has the first
        submission.report.settle()
        return
    submission.report.state = SubmissionState.REJECTED
    for signal in signals:
        reported = SignalReport.of(signal, SignalState.UNDELIVERED)
        reported.give_up(routing.named_in(signal), reason)
        submission.report.signals.append(reported)


def _give_up_copies(
    entry: Entry, positions: list[int], reason: str, store: Transaction
) -> list[Version]:
    """Tells the register who misses the versions in an entry. Returns the versions that changed."""
    versions = {each.position: each for each in store.register.versions_of(entry.submission_id)}
    receivers = entry.receivers
    lost = [(versions[p], code) for p in positions for code in sorted(receivers[p] - {NZA})]
    recalled = []
    dossiers = store.register.by_numbers({version.number for version, _ in lost})
    for history in store.register.histories(dossiers):
        recalled += history.miss(each for each in lost if each[0].number == history.dossier.number)
    for version, code in recalled:
        for other in store.parking.take_unfinished(version.submission_id):
            if other.id != entry.id and other.outline and version.position in other.positions:
                is_for_them = other.outline.receivers is not None or other.leg is Leg.ROUTED
                rest = other.outline.without_receiver(version.position, code)
                if is_for_them and rest != other.outline:
                    recall.shrink(other, rest, reason, store)
    return [version for version, _ in lost + recalled]


def _signals_in(entry: Entry, store: Transaction) -> Sequence[Signal]:
    """Returns none if the entry is damaged, which may be why it is parked."""
    try:
        return message_of(read_inner(store.journal.body(entry))).signals
    except Damaged:
        return ()


def _summary(entry: Entry, store: Transaction) -> Summary:
    return {
        "id": entry.id,
        "submission_id": entry.submission_id,
        "queue": entry.queue,
        "from": entry.source,
        "to": entry.addressee,
        "since": stamp(entry.created_at),
        "attempts": store.parking.attempts(entry),
        "error": entry.reason,
        "waiting_behind": len(store.parking.behind(entry)),
        "signal_numbers": sorted({*_numbers(entry, store)}),
    }


def _numbers(entry: Entry, store: Transaction) -> list[int]:
    numbers = store.submissions.get(entry.submission_id).report.numbers
    if not numbers and entry.leg is Leg.ROUTED:
        return [signal.number or 0 for signal in _signals_in(entry, store)]  # an agency's, at ZN
    return numbers


def _audit(action: Action, summary: Summary, store: Transaction, reason: str | None = None) -> None:
    store.audit.record(
        action,
        summary["signal_numbers"],
        submission_id=summary["submission_id"],
        message_id=summary["id"],
        detail=summary["queue"],
        reason=reason,
    )


def _log(event: str, summaries: list[Summary]) -> None:
    for each in summaries:
        log.info(
            event, submission_id=each["submission_id"], message_id=each["id"], queue=each["queue"]
        )
