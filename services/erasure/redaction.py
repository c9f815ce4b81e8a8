"""Takes some of a submission's signals out of all that we keep of it, and leaves the rest whole."""

from common.domain.dossier import Dossier
from common.domain.routing import message_of, read_inner
from common.domain.states import Leg, SignalState
from common.standard.message import OPVOLGING, Message, key_of
from common.store.router.entries import Entry
from common.store.router.submissions import Submission
from common.store.transaction import Transaction


def positions_of(dossiers: list[Dossier], submission: Submission, store: Transaction) -> set[int]:
    """Finds signals in a report: registered, or refused with their number or their key."""
    numbers, owners = {d.number for d in dossiers}, {d.owner for d in dossiers}
    by_key = {dossier.key: dossier for dossier in dossiers}
    sent, found = _as_submitted(submission, store), set()
    for position, reported in enumerate(submission.report.signals):
        key, number = sent.get(position, (None, None))
        if reported.number is not None:
            is_meant = reported.number in numbers
        else:
            named = [by_key[k] for o in owners if (k := key_of(o, reported.kenmerk)) in by_key]
            if key is not None:  # a follow-up need not name the owner
                is_follow_up = reported.type == OPVOLGING
                named = [d for d in named if is_follow_up and submission.sender in d.holders]
            is_meant = bool(named) or key in by_key or number in numbers
        if is_meant and not reported.erased:
            found.add(position)
    return found


def _as_submitted(submission: Submission, store: Transaction) -> dict[int, tuple[str, int | None]]:
    """Returns the key and the number that each signal was sent with, by its position."""
    for entry, body in store.erasure.kept(submission.id):
        if entry.leg is Leg.SUBMITTED and (message := _read(entry, body)):
            sent = zip(_positions(submission), message.signals, strict=False)
            return {position: (signal.key, signal.number) for position, signal in sent}
    return {}


def redact(submission: Submission, gone: set[int], store: Transaction) -> set[str]:
    """Removes the signals at these positions, and returns the files that it no longer needs.

    The original goes in any case, as its bytes cannot lose one signal and still be the original.
    Of a submission that was refused as a whole, everything goes.
    """
    report, positions = submission.report, _positions(submission)
    staying = set() if report.is_refused else set(positions) - gone
    numbers = {report.signals[position].number for position in staying} - {None}
    needed: set[str] = set()
    for entry, body in store.erasure.kept(submission.id):
        message = _read(entry, body) if staying else None
        signals = message.signals if message else ()
        if entry.leg is Leg.SUBMITTED:  # it has the signals as they were sent
            keep = {p: s for p, s in zip(positions, signals, strict=False) if p in staying}
            places = [*keep]
        else:
            keep = {index: each for index, each in enumerate(signals) if each.number in numbers}
            places = [each for index, each in enumerate(entry.positions) if index in keep]
        needed.update(*(signal.attachments for signal in keep.values()))
        if message is None or not keep:
            store.erasure.rewrite(entry, None, entry.positions)
        elif len(keep) < len(signals):
            store.erasure.rewrite(entry, message.with_signals(keep.values()).to_bytes(), places)
    versions = [
        each for each in store.register.versions_of(submission.id) if each.number in numbers
    ]
    needed.update(*(signal.attachments for signal in store.register.contents(versions)))

    report.redact(staying)
    if not staying:  # the partner chose these ids, and may have put its InternKenmerk in them
        submission.reply_to = []
        store.erasure.forget_correlation_ids(submission.id)
    if all(report.signals[position].state is not SignalState.REJECTED for position in staying):
        submission.purged_at = store.now
    store.submissions.save(submission)
    return store.erasure.release_files(submission.id, needed)


def _positions(submission: Submission) -> list[int]:
    return [index for index, each in enumerate(submission.report.signals) if not each.erased]


def _read(entry: Entry, body: bytes) -> Message | None:
    """Reads a kept body. Returns None for a report, and for one that is too damaged to read."""
    try:
        message = None if entry.leg is Leg.REPORT else message_of(read_inner(body))
        return message if message and all(each.key for each in message.signals) else None
    except (SyntaxError, ValueError, LookupError):
        return None
