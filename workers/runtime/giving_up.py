"""Tells a sender, and the register, who misses what an operator gave up."""

from collections.abc import Sequence

from common.domain import routing
from common.domain.dossier import Version
from common.domain.organisations import NZA
from common.domain.report import SignalReport
from common.domain.routing import message_of, read_inner
from common.domain.states import Leg, SignalState, SubmissionState
from common.errors import Damaged
from common.standard.findings import Place, warning
from common.standard.message import Signal
from common.standard.model.profile import Kind
from common.store.router.entries import Entry
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from workers.runtime import recall, reports
from workers.runtime.link import notices

Missed = dict[int, set[str]]  # by a signal's position, the receivers who will not get it


def tell_sender(entry: Entry, missed: Missed, reason: str, store: Transaction) -> None:
    """Has the report of an entry's submission say that these of its signals were given up."""
    if not entry.leg.is_xml:  # there is no other way to tell
        return
    if entry.leg is not Leg.SUBMITTED and not store.site.has_register:
        notices.given_up(entry, [*missed], reason, store)  # NZa keeps the report
        return
    submission = store.submissions.get(entry.submission_id)
    report, changed = submission.report, {submission.id: submission}
    if entry.leg is Leg.SUBMITTED:
        _give_up_submission(submission, signals_in(entry, store), reason)
    elif entry.leg is Leg.RECEIPT:
        report.findings.append(warning("NO_RECEIPT", Place(), "no-receipt", reason=reason))
    elif entry.kind == Kind.FS802.name:
        for position in missed:
            report.signals[position].give_up([entry.addressee or ""], reason)
    else:
        for version in _give_up_copies(entry, missed, reason, store):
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


def _give_up_copies(entry: Entry, missed: Missed, reason: str, store: Transaction) -> list[Version]:
    """Tells the register who misses the versions in an entry. Returns the versions that changed."""
    versions = {each.position: each for each in store.register.versions_of(entry.submission_id)}
    lost = [(versions[p], code) for p, codes in missed.items() for code in sorted(codes - {NZA})]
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


def signals_in(entry: Entry, store: Transaction) -> Sequence[Signal]:
    """Returns none if the entry is damaged, which may be why it is parked."""
    try:
        return message_of(read_inner(store.journal.body(entry))).signals
    except Damaged:
        return ()
