"""NZa's end of the link: ZN's mailbox, and what ZN reports back."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from common.domain.organisations import ZN
from common.domain.states import Leg
from common.errors import Refused
from common.link.protocol import (
    LARGE_BYTES,
    MOST_LISTED,
    ErasureNotice,
    GivenUpNotice,
    HandOver,
    Item,
    ReportNotice,
    Status,
)
from common.logs import log
from common.standard import added_codes
from common.standard.message import Message
from common.standard.times import stamp
from common.store.router.entries import Entry, EntryState, Task
from common.store.transaction import Transaction
from services import mailbox, parked
from workers.runtime import delivery_effects, events, reports
from workers.runtime.chain import Chain
from workers.runtime.link import notices
from workers.runtime.retry import count_failure

_LABELS = {"router": "nza", "step": "link"}
_NOTE_EVERY = timedelta(seconds=5)


def status(chain: Chain) -> Status:
    members = chain.settings.members
    return Status(
        mandates={c: sorted(m.mandates) for c, m in members.items() if m.router == ZN},
        added_codes=[f"{name}.{code}" for name, code, _ in added_codes.offered],
    )


def note_contact(chain: Chain) -> None:
    with chain.transaction(read_only=True) as store:
        last = store.link.state().reached_at
    if last is None or abs(store.now - last) > _NOTE_EVERY:
        with chain.transaction() as store:
            store.link.set_state(reached_at=store.now)


def report(chain: Chain, hand_over_id: str, about: HandOver) -> ReportNotice | None:
    """Returns the report of a hand-over that NZa has."""
    with chain.transaction(read_only=True) as store:
        if not store.site.is_across(about.sender) or not store.link.has_received(hand_over_id):
            return None
        submission = store.submissions.find(about.submission_id, about.sender)
    return notices.report_of(submission, hand_over_id) if submission else None


def items(chain: Chain, skipped: Collection[str]) -> list[Item]:
    """Lists what ZN may fetch now. What has to wait for one of these is left out."""
    with chain.transaction(read_only=True) as store:
        due = store.link.due(skipped, MOST_LISTED)
    return [
        Item(
            id=entry.id,
            kind=entry.kind,
            size=LARGE_BYTES + 1 if entry.is_large else entry.size or 0,
            submission_id=None if entry.kind == ErasureNotice.kind else entry.submission_id,
            leg=entry.leg,
            positions=entry.positions,
            is_final=entry.target != ZN,
        )
        for entry in due
    ]


def fetch(chain: Chain, entry_id: str) -> bytes | tuple[int, Iterator[bytes]] | None:
    """Returns a notice as JSON, or a message's size and its XML with the attachments in it."""
    with mailbox.parking(chain, entry_id), chain.transaction(read_only=True) as store:
        if (entry := _pending(entry_id, store, lock=False)) is None:
            return None
        if entry.kind == ReportNotice.kind:
            submission = store.submissions.get(entry.submission_id)
            return notices.report_of(submission, submission.hand_over).model_dump_json().encode()
        if entry.leg is Leg.NOTICE:
            return store.journal.body(entry)
    with mailbox.parking(chain, entry_id), chain.transaction() as store:
        if (entry := _pending(entry_id, store)) is None:
            return None
        size = store.content.expanded_size(body := store.journal.body(entry))
        # From here on an insurer may read it, also if ZN's confirmation never comes.
        delivery_effects.note([replace(entry, started_at=None)], store)
        mailbox.audit("fetched", entry, body, store)
    return size, mailbox.expanded(chain, entry_id, body)


def confirm(chain: Chain, entry_id: str) -> bool:
    """Notes that ZN has it for good. Returns whether ZN has or had it."""
    with chain.transaction() as store:
        entry = store.link.find(entry_id, lock=True)
        if entry is None or not entry.unfinished:
            return entry is not None and entry.state is EntryState.DONE
        store.journal.finish([entry])
        if not entry.leg.is_xml:
            return True
        signals = Message.from_bytes(store.journal.body(entry)).signals
        delivery_effects.note([entry], store)
        events.audit_delivery(replace(entry, target=ZN), signals, store.audit.actor.name, store)
    log.info("handed-over", **_LABELS, **events.about(entry, signals, 0))
    return True


def fail(chain: Chain, entry_id: str) -> bool:
    """Counts that ZN cannot take it, so that it ends up parked. Returns whether it is ZN's."""
    with chain.transaction(read_only=True) as store:
        entry = _pending(entry_id, store, lock=False)
    if entry:
        problem = Refused("ZN refuses it, and its log says why. Do the two sites' settings agree?")
        count_failure(chain, entry.id, problem, submission_id=entry.submission_id, **_LABELS)
    return entry is not None


def rewind(chain: Chain, since: datetime) -> None:
    """Offers ZN again what it took since then, as ZN was restored from a backup."""
    with chain.transaction() as store:
        count = store.link.reopen(since)
        store.audit.record("rewound", detail=f"{count} since {stamp(since)}")
    log.warning("rewound", **_LABELS, messages=count)


def give_up(chain: Chain, notice_id: str, notice: GivenUpNotice) -> None:
    """Tells the sender what ZN could not deliver, as far as NZa really gave that to ZN."""
    with chain.transaction() as store:
        if not store.link.receive(notice_id):
            return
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
        if positions := sorted(wanted & {p for hop in given for p in hop.positions} - erased):
            parked.tell_sender(given[0], positions, notice.reason, store)
        else:
            reports.announce(submission, store)
        store.audit.record(
            "discarded",
            [signals[position].number for position in positions],
            submission_id=submission.id,
            detail=f"out.{notice.addressee}",
            reason=notice.reason,
        )
    log.info("discarded", **_LABELS, submission_id=submission.id, to=notice.addressee)


def _pending(entry_id: str, store: Transaction, lock: bool = True) -> Entry | None:
    entry = store.link.find(entry_id, lock)
    return entry if entry and entry.state is EntryState.PENDING else None
