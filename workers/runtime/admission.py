"""Admission: makes submissions of what partners send. Every way in leads through here."""

import itertools
from dataclasses import replace
from typing import NamedTuple

from common.domain import repeats
from common.domain.repeats import Repeat
from common.domain.report import Report, lines_of
from common.domain.states import Leg, SubmissionState
from common.errors import Outage, SetupError
from common.logs import describe, log
from common.store.access.audit import Actor
from common.store.content import ORIGINAL, Use
from common.store.router.entries import digest_of
from common.store.router.submissions import ReplyTo, SentBytes, Submission
from common.store.transaction import Transaction
from workers import wiring
from workers.runtime import dispatch, events, reports, resending
from workers.runtime.chain import Chain
from workers.runtime.dispatch import Origin
from workers.runtime.intake import Arrival, Intake, Tray, take_in
from workers.runtime.retry import Suspects

Known = dict[SentBytes, Submission]


class Admitted(NamedTuple):
    report: Report
    duplicate: bool  # these bytes had come before, and nothing is sent for them now
    judged: bool  # they are new, or were refused before


def submit(chain: Chain, arrivals: list[Arrival]) -> list[Admitted]:
    """Stores the arrivals for good, in their order.

    One on which our own code fails is refused, so that it blocks nothing behind it.
    """
    try:
        return _submit(chain, arrivals)
    except (Outage, SetupError, OSError):
        raise
    except Exception as problem:
        if len(arrivals) > 1:
            return [admitted for each in arrivals for admitted in submit(chain, [each])]
        found = describe(problem)
    return [_give_up(chain, arrivals[0], **found)]


def submit_from_queue(chain: Chain, arrivals: list[Arrival], suspects: Suspects) -> None:
    """Submits what came by queue. One that comes again goes alone: it may have killed a worker."""
    for redelivered, group in itertools.groupby(arrivals, lambda each: each.redelivered):
        if not redelivered:
            submit(chain, [*group])
            continue
        for arrival in group:
            with suspects.trying(
                f"{arrival.sender} {digest_of(arrival.stream.read())}"
            ) as hopeless:
                if hopeless:
                    _give_up(chain, arrival, error="NeverEnded")
                else:
                    submit(chain, [arrival])


def _give_up(chain: Chain, arrival: Arrival, **cause: object) -> Admitted:
    """Refuses an arrival without reading it, because the chain keeps failing on it."""
    (admitted,) = _submit(chain, [replace(arrival, is_given_up=True)])
    log.error("unreadable", submission_id=admitted.report.id, **cause)
    return admitted


def _submit(chain: Chain, arrivals: list[Arrival]) -> list[Admitted]:
    with Tray(chain.settings.data) as tray:
        intakes = [take_in(arrival, chain.settings, tray) for arrival in arrivals]
        with chain.transaction() as store:
            store.content.offer(tray.files)
            store.content.write_ahead({sha256 for each in intakes for sha256 in each.files})
            known = store.submissions.by_digest((each.sender, each.digest) for each in intakes)
            admitted = [_admit(intake, known, store, chain) for intake in intakes]
    for intake, each in zip(intakes, admitted, strict=True):
        _log(intake, each, chain)
    return admitted


def _admit(intake: Intake, known: Known, store: Transaction, chain: Chain) -> Admitted:
    """Stores one arrival. The same bytes from the same sender are one submission."""
    arrival, door = intake.arrival, wiring.door_of(intake.sender, store.site)
    way = store.audit.actor.name if arrival.queue_size is None else f"queue:in.{intake.sender}"
    actor = Actor(way, intake.sender, store.audit.actor.origin)

    submission = known.get((intake.sender, intake.digest))
    repeat = submission and repeats.meaning_of(
        submission.report, _is_by_sender(arrival, submission)
    )
    judged, sent_again = repeat in (None, Repeat.JUDGE_AGAIN), []
    if submission is None:
        submission = Submission(Report(store.new_id()), intake.sender, intake.digest, store.now)
        submission.by_form = arrival.by_form
        store.submissions.add(submission)
        if intake.sender and intake.digest:
            known[intake.sender, intake.digest] = submission
    was_decided = submission.report.is_decided
    if judged:
        record_and_start(submission, intake, door, "valid", store)
    elif repeat is Repeat.OFFER_AGAIN and intake.reading.message:
        if store.site.has_register:
            sent_again = resending.send_again(
                submission, intake.reading.message, store, chain.settings
            )
        elif _pass_repeat_on(submission, store):
            _start(submission, intake, door, "valid", store)

    if not submission.purged_at or not all(each.erased for each in submission.report.signals):
        store.labels.add(submission.id, intake.labels)
    duplicate = not judged and not sent_again and was_decided == submission.report.is_decided
    if arrival.queue_size is not None:
        store.partners.note_broker_use(filter(None, [intake.sender]))
        reports.answer(
            submission, ReplyTo(message_id=arrival.id_in_hex, duplicate=duplicate), door, store
        )
    outcome = submission.report.state.value if judged else "repeated"
    store.totals.count(door.queue, outcome)
    store.audit.record(
        "submitted",
        by=actor,
        submission_id=submission.id,
        detail=outcome,
        is_refused=outcome == SubmissionState.REJECTED,
    )
    if sent_again:
        store.audit.record("sent-again", sent_again, by=actor, submission_id=submission.id)
    return Admitted(submission.report, duplicate, judged)


def _is_by_sender(arrival: Arrival, earlier: Submission) -> bool:
    """Says whether the sender itself repeated these bytes, and not the broker."""
    was_answered = any(each["message_id"] == arrival.id_in_hex for each in earlier.reply_to)
    return not (arrival.redelivered and was_answered)


def _pass_repeat_on(submission: Submission, store: Transaction) -> bool:
    """Says whether ZN hands a repeat over now.

    If the report names someone who missed it, the report waits for NZa's answer.
    """
    report = submission.report
    if not repeats.concerns_nza(report):
        return False
    if repeats.missed_in(report):
        report.state = SubmissionState.RECEIVED
        store.submissions.save(submission)
        return True
    hops = store.timeline.of_submission(submission.id)
    return not any(hop.unfinished and hop.leg is Leg.SUBMITTED for hop in hops)


def record_and_start(
    submission: Submission, intake: Intake, door: wiring.Worker, output: str, store: Transaction
) -> None:
    """Starts a submission's report afresh. If it is valid, it leaves as this output of `door`."""
    read, message = intake.reading, intake.reading.message
    submission.purged_at = None
    if intake.digest:
        store.content.use(intake.digest, Use(submission.id, ORIGINAL))
    state = SubmissionState.RECEIVED if message else SubmissionState.REJECTED
    submission.report = Report(submission.id, state, read.findings)
    submission.received_at, submission.reply_to = store.now, []
    submission.sent = message.envelope.sent if message else None
    fields = [*read.identities]
    if fields and not store.site.has_register:  # NZa may find fault with the envelope
        fields[0] = read.envelope | fields[0]
    submission.lines = [
        lines_of({name: one.place for name, one in each.items()}) for each in fields
    ]
    store.submissions.save(submission)
    _start(submission, intake, door, output, store)


def _start(
    submission: Submission, intake: Intake, door: wiring.Worker, output: str, store: Transaction
) -> None:
    if message := intake.reading.message:
        origin = Origin(submission.id, [*range(len(message.signals))], started_at=store.now)
        entry = dispatch.send(door, output, message, origin, store)
        if not intake.arrival.by_link:
            entry.source = message.envelope.sender


def _log(intake: Intake, admitted: Admitted, chain: Chain) -> None:
    sender, message = intake.sender, intake.reading.message
    door = wiring.door_of(sender, chain.settings.here)
    log.info(
        "repeated" if not admitted.judged else "received" if message else "rejected",
        **(door.labels if sender else {"router": None, "step": "validate"}),
        **events.fields(
            admitted.report.id,
            message.signals if message else (),
            sender,
            door.router if sender else None,
            intake.seconds,
        ),
        codes=sorted({finding.code for finding in intake.reading.findings}),
    )
