"""What a site has for the other: it makes the next batch, and notes what became of one."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import takewhile
from typing import Any

from common.backoff import Backoff
from common.confirmation import Confirmation
from common.domain.organisations import ZN
from common.domain.states import Leg
from common.errors import Damaged, Refused
from common.link.frames import Frame
from common.link.protocol import ErasureNotice, Header, ReportNotice, RightsNotice
from common.logs import log
from common.standard.message import Message
from common.standard.parsing import attachments
from common.store.router.entries import Entry, EntryState, genuine, in_turn, one_batch
from common.store.transaction import Transaction
from workers.runtime import delivery_effects, events, retry
from workers.runtime.chain import Chain
from workers.runtime.link import notices

_ASK_AFTER = timedelta(seconds=5)


class Outgoing:
    """The large messages, or the others. Any thread may use it.

    No transaction waits for the network, so a message may cross twice. The other site drops that.
    """

    def __init__(self, chain: Chain, is_large: bool) -> None:
        self._is_large, self._lock = is_large, threading.Lock()
        self._unconfirmed = Backoff(1 if is_large else 0.25, 60 if is_large else 10, chain.timer)
        self._last: list[str] = []
        self._next_asking, self._asked_up_to = 0.0, 0

    def next_batch(self, chain: Chain) -> list[Frame]:
        """Returns those whose turn it is. One that failed before goes alone, in case it is why."""
        with self._lock:
            skipped = self._unconfirmed.waiting()
        with chain.transaction(read_only=True) as store:
            due = self._overdue(chain, store) or store.link.due(
                self._is_large, skipped, chain.settings.batch_size
            )
            frames, damaged = _frames(self._chosen(due), store, chain)
        with self._lock:
            self._last = [frame.header.id for frame in frames] or self._last
            for entry_id in [frame.header.id for frame in frames] + [each.id for each in damaged]:
                self._unconfirmed.postpone(entry_id)
        for entry in damaged:
            _count_failure(chain, entry, Damaged())
        return _disclosed(frames, chain) if chain.settings.here.has_register else frames

    def settle(self, chain: Chain, confirmation: Confirmation) -> None:
        with self._lock:
            for entry_id in {*self._last} - {*confirmation.postponed, *confirmation.refused}:
                self._unconfirmed.forget(entry_id)
        with chain.transaction() as store:
            mentioned = [*confirmation.arrived, *confirmation.postponed, *confirmation.refused]
            entries = {entry.id: entry for entry in store.link.take(mentioned)}
            arrived = [entries[each] for each in confirmation.arrived if each in entries]
            postponed = [entries[each] for each in confirmation.postponed if each in entries]
            if any(each.handed_over_at for each in postponed):
                # NZa was restored. It names the first that it has lost, and looks no further.
                store.link.undo_hand_overs()
            logged = _note_arrived([each for each in arrived if not each.handed_over_at], store)
        for event, fields in logged:
            log.info(event, **_labels(chain), **fields)
        for entry_id, reason in confirmation.refused.items():
            if entry_id in entries:
                _count_failure(chain, entries[entry_id], Refused(reason))

    def _overdue(self, chain: Chain, store: Transaction) -> list[Entry]:
        """Now and then returns hand-overs whose report is long in coming, as NZa may lack them."""
        if chain.timer() < self._next_asking:
            return []
        self._next_asking = chain.timer() + _ASK_AFTER.total_seconds()
        since, most = store.now - _ASK_AFTER, chain.settings.batch_size
        found = store.link.unanswered(self._is_large, since, self._asked_up_to, most)
        self._asked_up_to = found[-1].seq if len(found) == most else 0
        return found

    def _chosen(self, due: list[Entry]) -> list[Entry]:
        questions = [entry for entry in due if entry.handed_over_at]
        messages = [entry for entry in due if not entry.handed_over_at]
        fresh = [*takewhile(lambda entry: entry.id not in self._unconfirmed, messages)]
        going = messages[:1] if self._is_large or not fresh else one_batch(fresh)
        return sorted(questions + going, key=lambda entry: entry.seq)


def _frames(
    batch: list[Entry], store: Transaction, chain: Chain
) -> tuple[list[Frame], list[Entry]]:
    """Returns the frames of those that can go, and those that are damaged."""
    about = (
        e.submission_id for e in batch if e.leg is Leg.SUBMITTED or e.kind == ReportNotice.kind
    )
    store.submissions.expect(about)
    frames = {e.id: Frame(_header(e, 0, store)) for e in batch if e.handed_over_at}
    for entry, body in store.journal.bodies([e for e in batch if not e.handed_over_at]):
        with suppress(Damaged):
            frames[entry.id] = _frame(entry, genuine(entry, body), store, chain)
    going = in_turn(entry for entry in batch if entry.id in frames)
    return [frames[entry.id] for entry in going], [e for e in batch if e.id not in frames]


def _frame(entry: Entry, body: bytes, store: Transaction, chain: Chain) -> Frame:
    if entry.kind == ReportNotice.kind:
        submission = store.submissions.get(entry.submission_id)
        body = notices.report_of(submission, submission.hand_over).model_dump_json().encode()
    elif entry.kind == RightsNotice.kind:
        body = notices.rights_of(int(body), store).model_dump_json().encode()
    if not entry.leg.is_xml:
        return Frame(_header(entry, len(body), store), [body])

    def chunks() -> Iterator[bytes]:
        with retry.counting_damage(chain, entry.id):
            yield from attachments.expand(body, chain.read)

    return Frame(_header(entry, store.content.expanded_size(body), store), chunks())


def _header(entry: Entry, size: int, store: Transaction) -> Header:
    header = Header(id=entry.id, kind=entry.kind, size=size, leg=entry.leg)
    if entry.kind != ErasureNotice.kind:  # whose submission may be an agency's
        header.submission_id = entry.submission_id
    if entry.leg is Leg.SUBMITTED:
        submission = store.submissions.get(entry.submission_id)
        header.sender, header.digest = submission.sender, submission.digest
        header.received_at = submission.received_at
        header.sent = submission.sent if len(submission.sent or "") <= 64 else None
    else:
        header.positions, header.is_final = entry.positions, entry.target != ZN
    return header


def _disclosed(frames: list[Frame], chain: Chain) -> list[Frame]:
    """Notes that an insurer may read these from now on, also if ZN's confirmation never comes.

    It returns none if one has changed since it was rendered, by an erasure or a restriction.
    """
    messages = {each.header.id: each.header for each in frames if each.header.leg.is_xml}
    if not messages:
        return frames
    with chain.transaction() as store:
        entries = [e for e in store.link.take(messages) if e.state is not EntryState.WITHHELD]
        if {e.id: e.positions for e in entries} != {i: h.positions for i, h in messages.items()}:
            return []
        delivery_effects.mark_arrived([replace(entry, started_at=None) for entry in entries], store)
        for entry, body in store.journal.bodies(entries):
            events.audit_reading("fetched", entry, body, store)
    return frames


def _note_arrived(entries: list[Entry], store: Transaction) -> list[tuple[str, dict[str, Any]]]:
    """Finishes what the other site has, and returns lines for the log.

    A hand-over is not finished: it keeps its place until NZa's report of it is here.
    """
    store.link.set_handed_over([e for e in entries if e.leg is Leg.SUBMITTED], store.now)
    finished = [entry for entry in entries if entry.leg is not Leg.SUBMITTED]
    store.journal.finish(finished)
    delivery_effects.mark_arrived([entry for entry in finished if entry.leg.is_xml], store)
    logged = []
    for entry, body in store.journal.bodies(entries):
        signals = Message.from_bytes(body).signals if entry.leg.is_xml and body else ()
        if entry.leg in (Leg.ROUTED, Leg.RECEIPT):
            events.audit_delivery(replace(entry, target=ZN), signals, store.audit.actor.name, store)
        if entry.leg.is_xml:
            logged.append(("handed-over", events.about(entry, signals, 0)))
        elif entry.kind != ReportNotice.kind:
            logged.append(("notified", events.about(entry, (), 0) | {"kind": entry.kind}))
    return logged


def _count_failure(chain: Chain, entry: Entry, problem: Exception) -> None:
    where = {"submission_id": entry.submission_id, "queue": entry.queue, **_labels(chain)}
    retry.count_failure(chain, entry.id, problem, **where)


def _labels(chain: Chain) -> dict[str, str]:
    return {"router": chain.settings.site, "step": "link"}
