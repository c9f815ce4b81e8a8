"""Keeps back the copies and follow-ups of a restricted signal that were under way already.

That happens at the last hop of each site: a delivery, or a message for the link. What is at an
earlier step moves on until it gets there. A withheld entry has only that one signal, so that the
others in its message go on.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from common.domain import restriction
from common.domain.states import Leg
from common.standard.message import Message, Signal
from common.standard.model.profile import Kind
from common.store.router.entries import Entry, EntryState, Task, number_subject
from common.store.transaction import Transaction
from workers.runtime import delivery_effects, giving_up, recall

Placed = dict[int, Signal]  # by position
_RESTRICTED, _WITHDRAWN = "Restricted", "Withdrawn while it was restricted"


def is_last_hop(entry: Entry) -> bool:
    return entry.leg is Leg.ROUTED and entry.task is not Task.STEP


def add(
    entry: Entry, message: Message, positions: Sequence[int], store: Transaction
) -> list[Signal]:
    """Adds the entry of a last hop, and returns the signals that it brings now."""
    placed = dict(zip(positions, message.signals, strict=True))
    parts = [*_to_withhold(placed, store)]
    if not (rest := _without(placed, parts)):
        entry.state, rest = EntryState.WITHHELD, parts.pop()
    store.journal.add(entry, message.with_signals(rest.values()), [*rest])
    for part in parts:
        _add_withheld(entry, message, part, store)
    return [] if entry.state is EntryState.WITHHELD else [*rest.values()]


def lock(number: int, key: str, store: Transaction) -> list[Entry]:
    """Locks what a signal has under way, and then the register, as a worker does."""

    def take() -> list[Entry]:
        about = store.timeline.about([key, number_subject(number)])
        under_way = (each for each in about if each.unfinished and each.leg.is_xml)
        return store.parking.take_all_unfinished({each.submission_id for each in under_way})

    take()
    store.lock()
    return take()


def withhold(under_way: list[Entry], store: Transaction) -> None:
    """Takes the restricted signals out of these locked entries."""
    going = [e for e in under_way if is_last_hop(e)]
    split_in: set[str] = set()  # lanes, in which all that follows must stay behind the new entry
    for entry, body in [*store.journal.bodies(going)]:
        if not body or entry.outline is None:  # it is damaged, and so reaches nobody
            continue
        message = Message.from_bytes(body)
        placed = dict(zip(entry.positions, message.signals, strict=True))
        if not (parts := [*_to_withhold(placed, store)]):
            continue
        if parts == [placed] and entry.lane not in split_in:
            if entry.state is not EntryState.WITHHELD:
                store.journal.withhold(entry)
            continue
        split_in.add(entry.lane)
        for reference, signal in zip(entry.outline.references, message.signals, strict=True):
            store.renderer.know(entry.submission_id, reference, signal)
        for part in parts:
            _add_withheld(entry, message, part, store)
        if not (rest := _without(placed, parts)):
            store.journal.detach_receipt(entry)
        recall.shrink(entry, entry.outline.without(placed.keys() - rest), _RESTRICTED, store)


def withhold_all(store: Transaction) -> None:
    """Withholds what has been put back in line: by a restore, or on its way to a mailbox."""
    if store.restrictions.all():
        withhold(store.parking.take_routed(), store)


def release(number: int, under_way: list[Entry], is_withdrawn: bool, store: Transaction) -> None:
    """Lets a signal's withheld entries go on. No version may come after its withdrawal."""
    withheld = [each for each in under_way if each.state is EntryState.WITHHELD]
    for entry in withheld:
        signals = giving_up.signals_in(entry, store)
        if any(each.number != number for each in signals):
            continue
        if is_withdrawn and entry.kind == Kind.FS801.name:
            giving_up.tell_sender(entry, entry.receivers, _WITHDRAWN, store)
            store.journal.discard(entry, _WITHDRAWN)
            continue
        store.journal.put_back(entry, _task_of(entry, store))
        if entry.task is Task.COLLECT:
            delivery_effects.mark_arrived([entry], store)
            delivery_effects.notify_users(entry, signals, store)


def _task_of(entry: Entry, store: Transaction) -> Task:
    """A partner may have changed between its queue and its mailbox meanwhile."""
    if entry.task is Task.LINK or not store.site.serves(entry.target):
        return entry.task
    return Task.COLLECT if store.partners.collects(entry.target) else Task.PUBLISH


def _to_withhold(placed: Placed, store: Transaction) -> Iterator[Placed]:
    kept_back = {p: each for p, each in placed.items() if not restriction.may_go(each.type)}
    for number in sorted(store.restrictions.among([s.number or 0 for s in kept_back.values()])):
        yield {position: each for position, each in kept_back.items() if each.number == number}


def _without(placed: Placed, parts: Collection[Placed]) -> Placed:
    return {p: each for p, each in placed.items() if not any(p in part for part in parts)}


def _add_withheld(like: Entry, message: Message, part: Placed, store: Transaction) -> None:
    entry = replace(like, id=store.new_id(), state=EntryState.WITHHELD, receipt_id=None)
    store.journal.add(entry, message.with_signals(part.values()), [*part])
