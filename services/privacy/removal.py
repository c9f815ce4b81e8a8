"""Takes some of a submission's signals out of all that we keep of it, and leaves the rest whole."""

import json

from common.domain.dossier import Dossier
from common.domain.organisations import NZA
from common.domain.states import Leg, SignalState
from common.standard.message import OPVOLGING, key_of
from common.store.content import ORIGINAL
from common.store.router.entries import Entry, number_subject
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from workers.runtime import recall, reports
from workers.runtime.link import notices

_REASON = "Erased"


def positions_of(dossiers: list[Dossier], submission: Submission, store: Transaction) -> set[int]:
    """Finds signals in a submission: registered, or refused with their number or their key."""
    numbers, owners = {d.number for d in dossiers}, {d.owner for d in dossiers}
    by_key = {dossier.key: dossier for dossier in dossiers}
    found = store.content.positions_about(submission.id, [*by_key, *map(number_subject, numbers)])
    has_refusals = any(each.number is None for each in submission.report.signals)
    _, sent = store.journal.as_submitted(submission.id) if has_refusals else (None, {})
    for position, reported in enumerate(submission.report.signals):
        if reported.number is not None:
            is_meant = reported.number in numbers
        else:
            named = [by_key[k] for o in owners if (k := key_of(o, reported.kenmerk)) in by_key]
            signal = sent.get(position)
            if signal:  # its key would have found it, but a follow-up need not name the owner
                is_follow_up = reported.type == OPVOLGING
                named = [d for d in named if is_follow_up and submission.sender in d.holders]
            is_meant = bool(named) or bool(signal and signal.number in numbers)
        if is_meant and not reported.erased:
            found.add(position)
    return found


def remove(submission: Submission, gone: set[int], store: Transaction) -> None:
    """Deletes the signals at these positions, and tells their sender who now misses one.

    The original goes in any case, as its bytes cannot lose one signal and still be the original.
    Of a submission that was refused as a whole, everything goes.
    """
    report = submission.report
    under_way = list(store.parking.take_unfinished(submission.id))
    entries = store.timeline.of_submission(submission.id)
    if report.is_refused:
        gone = {*range(len(report.signals)), *(p for entry in entries for p in entry.positions)}
    missed = [_note_missed(entry, gone, submission, store) for entry in under_way]
    for entry in entries:
        if entry.outline and gone.intersection(entry.positions):
            if entry.unfinished:
                recall.shrink(entry, entry.outline.without(gone), _REASON, store)
            else:
                store.journal.set_outline(entry, entry.outline.without(gone))
    store.content.release(submission.id, None if report.is_refused else {ORIGINAL, *gone})
    if report.signals or report.is_refused:  # ZN has no report of what an agency sent
        _redact(submission, gone, store)
    rewrite_reports(submission, under_way, store)
    if any(missed):
        reports.announce(submission, store)


def rewrite_reports(submission: Submission, under_way: list[Entry], store: Transaction) -> None:
    """Has the reports that are on their way to a queue say what this one says now."""
    for entry in (each for each in under_way if each.leg is Leg.REPORT):
        is_duplicate = json.loads(entry.json or "{}").get("duplicate", False)
        store.journal.set_json(entry, reports.as_bytes(submission.report, is_duplicate))


def _note_missed(entry: Entry, gone: set[int], submission: Submission, store: Transaction) -> bool:
    """Notes whom an entry will now not bring these signals. Returns whether the report says so."""
    positions = sorted(gone.intersection(entry.positions))
    if entry.leg is not Leg.ROUTED or entry.outline is None or not positions:
        return False
    if not store.site.has_register:  # NZa keeps the report
        notices.given_up(entry, positions, _REASON, store)
        return False
    for position, receivers in entry.receivers.items():
        if position in gone:
            submission.report.signals[position].miss(receivers - {NZA})
    return True


def _redact(submission: Submission, gone: set[int], store: Transaction) -> None:
    signals = submission.report.signals
    staying = {position for position, each in enumerate(signals) if not each.erased} - gone
    submission.report.redact(staying)
    if not staying:  # the partner chose these ids, and may have put its InternKenmerk in them
        submission.reply_to = []
        store.erasure.forget_correlation_ids(submission.id)
    if all(signals[position].state is not SignalState.REJECTED for position in staying):
        submission.purged_at = store.now
    store.submissions.save(submission)
