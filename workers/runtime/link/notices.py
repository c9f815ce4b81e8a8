"""Puts what one site has to tell the other in its outbox, in the transaction that caused it."""

from collections.abc import Sequence

from common.domain.organisations import NZA, ZN
from common.domain.report import Report
from common.domain.states import Leg, SubmissionState
from common.link.protocol import (
    ConfirmedNotice,
    ErasureNotice,
    GivenUpNotice,
    ReportNotice,
    RightsNotice,
)
from common.store.router.entries import Entry, Task, number_subject
from common.store.router.submissions import Submission
from common.store.transaction import Transaction

_HOME = "0" * 32


def report_changed(submission: Submission, store: Transaction) -> None:
    """Has ZN fetch a report. The notice holds none of it, so there is nothing to erase in it."""
    _add(ReportNotice.kind, "{}", submission.id, store)


def report_of(submission: Submission, hand_over: str | None) -> ReportNotice:
    """Returns what ZN gets when it fetches a report."""
    duplicate = any(each["duplicate"] for each in submission.reply_to[-1:])
    return ReportNotice(
        report=submission.report.as_json(duplicate),
        sender=submission.sender or "",
        digest=submission.digest,
        received_at=submission.received_at,
        hand_over=hand_over,
    )


def given_up(entry: Entry, positions: Sequence[int], reason: str, store: Transaction) -> None:
    """Tells NZa that these signals of an entry at ZN will not reach their insurer."""
    notice = GivenUpNotice.model_validate(
        {"submission_id": entry.submission_id, "leg": entry.leg, "addressee": entry.addressee}
        | {"positions": positions, "reason": reason.replace("\0", " ")}
    )
    _add(notice.kind, notice.model_dump_json(), entry.submission_id, store)


def rights_changed(number: int, store: Transaction) -> None:
    """Has ZN fetch how a signal stands, after any erasure of it that ZN has yet to fetch."""
    _add(RightsNotice.kind, str(number), None, store, number_subject(number))


def rights_of(number: int, store: Transaction) -> RightsNotice:
    """Returns what ZN gets when it fetches that."""
    dossier = store.register.even_if_erased(number)
    assert dossier is not None
    return RightsNotice(
        number=number,
        key=dossier.key,
        owner=dossier.owner,
        is_erased=dossier.erased_at is not None,
        is_restricted=dossier.is_restricted,
        is_withdrawn=dossier.is_withdrawn,
        redactions=store.redactions.of(number, for_zn=True),
        notices=[n for n in store.notices.about([number]) if store.site.is_across(n.organisation)],
    )


def confirmed(notice_id: str, store: Transaction) -> None:
    body = ConfirmedNotice(notice_id=notice_id).model_dump_json()
    _add(ConfirmedNotice.kind, body, None, store, notice_id)


def erased(notice: ErasureNotice, submission_id: str | None, store: Transaction) -> Entry:
    """Has ZN erase it too. This takes the place of an earlier notice that ZN has not confirmed."""
    subject = number_subject(notice.signal.number) if notice.signal else f"refused {submission_id}"
    for earlier in store.timeline.about([subject]):
        if earlier.kind == notice.kind and earlier.unfinished:
            was = ErasureNotice.model_validate_json(store.journal.body(earlier))
            notice.submission_ids = sorted({*notice.submission_ids, *was.submission_ids})
            if notice.signal and was.signal:
                notice.signal.garbled_key = was.signal.garbled_key  # its kenmerk is gone by now
            store.journal.discard(earlier, "Asked again")
    return _add(notice.kind, notice.model_dump_json(), submission_id, store, subject)


def _add(
    kind: str, body: str, submission_id: str | None, store: Transaction, subject: str | None = None
) -> Entry:
    source, target = (NZA, ZN) if store.site.has_register else (ZN, NZA)
    entry = Entry(
        id=store.new_id(),
        submission_id=submission_id or _home(store),
        queue=store.link.queue,
        worker=store.link.queue,
        task=Task.LINK,
        leg=Leg.NOTICE,
        source=source,
        target=target,
        created_at=store.now,
        kind=kind,
        subject=subject,
    )
    store.journal.add(entry, body.encode())
    return entry


def _home(store: Transaction) -> str:
    """Returns the empty submission to which a notice belongs that is about no real one."""
    if store.submissions.of_anyone(_HOME) is None:
        report = Report(_HOME, SubmissionState.ACCEPTED)
        store.submissions.add(Submission(report, None, None, store.now))
    return _HOME
