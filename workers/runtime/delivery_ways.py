"""Keeps each partner's deliveries on the way that it reads: its queue, or its mailbox."""

from collections.abc import Callable, Collection
from dataclasses import replace

from common.broker import draining, names, topology
from common.broker.connection import Broker
from common.link.protocol import without_limits
from common.scratch import Scratch
from common.settings import Settings
from common.standard import reading
from common.standard.message import Message
from common.standard.model.profile import Kind
from common.store.router.entries import Entry, EntryState, Task, digest_of
from common.store.transaction import Transaction
from workers.runtime import delivery_effects, withholding
from workers.runtime.chain import Chain
from workers.runtime.link import at_zn
from workers.wiring import workers_at

# ZN forgets where a signal stood in its submission. Past every real position, none is mistaken.
_UNKNOWN_POSITION = 1_000_000


def note_consumers(chain: Chain, broker: Broker, codes: Collection[str]) -> None:
    """Records which of these partners read their queue, or have taken anything from it."""
    with chain.transaction() as store:
        store.partners.lock()
        unknown = [code for code in codes if not store.partners.uses_broker(code)]
        published = {code: store.timeline.count_published(names.outgoing(code)) for code in unknown}
        queues = topology.survey(broker, map(names.outgoing, unknown))
        for code in unknown:
            if (its := queues.get(names.outgoing(code))) and (
                its.consumers or its.depth < published[code]
            ):
                store.partners.note_broker_use([code])


def follow(chain: Chain, broker: Broker | None = None, worker: str | None = None) -> None:
    """Moves the deliveries that wait for a partner to the way that it has now, in their order.

    A worker names itself, and then leaves alone what others have yet to send.
    """
    moved_off_queues: list[Callable[[], None]] = []
    with Scratch(chain.settings.data) as scratch, chain.transaction() as store:
        store.partners.lock()
        collecting = store.partners.collecting()
        for each in [worker] if worker else workers_at(chain.settings.here):
            store.journal.redirect(each, {*store.site.partners} - collecting, Task.PUBLISH)
            _arrive(store.journal.redirect(each, collecting, Task.COLLECT), store)
        queues = topology.survey(broker, map(names.outgoing, collecting)) if broker else {}
        for queue, state in queues.items():
            if broker is None or state.consumers or not state.depth:
                continue  # a consumer would get the queue's later messages before the mailbox's
            for taken in draining.take_all(broker, queue):
                entry = store.mailbox.on_queue(queue, taken.message_id)
                if entry and _to_mailbox(entry, taken.body, store, chain.settings, scratch):
                    moved_off_queues.append(taken.acknowledge)
        if moved_off_queues:
            withholding.withhold_all(store)
    for acknowledge in moved_off_queues:
        acknowledge()


def _arrive(moved: list[Entry], store: Transaction) -> None:
    delivery_effects.mark_arrived(moved, store)
    for entry, body in store.journal.bodies(moved):
        if digest_of(body) == entry.digest:
            delivery_effects.notify_users(entry, Message.from_bytes(body).signals, store)


def _to_mailbox(
    entry: Entry, body: bytes, store: Transaction, settings: Settings, scratch: Scratch
) -> bool:
    """Opens a delivery again, without what is erased by now. Returns whether it could."""
    if (entry.task, entry.state) != (Task.PUBLISH, EntryState.DONE):  # a repeat, or only announced
        return True
    outline = entry.outline
    if not store.site.has_register:  # ZN has kept nothing of it
        profile = replace(without_limits(settings.profile_of(entry.target)), is_at_the_door=False)
        if (message := reading.read(iter([body]), profile, scratch).message) is None:
            return False
        erased = store.link.erased_among([each.number or 0 for each in message.signals])
        message = message.with_signals(s for s in message.signals if s.number not in erased)
        message = at_zn.redacted(message, store)
        store.content.offer(scratch.files)
        first = store.content.free_position(entry.submission_id, _UNKNOWN_POSITION)
        positions = range(first, first + len(message.signals))
        outline = store.renderer.outline_of(message, entry.submission_id, positions)
    form = settings.members[entry.target].stored_form(Kind[entry.kind])
    store.journal.reopen_to_collect(entry, outline, form)
    return True
