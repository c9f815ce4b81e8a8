"""Calls a step, and turns its outputs into entries of the journal, as `wiring` says."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from common.broker import names
from common.domain.organisations import NZA, Organisations
from common.domain.registration import Register
from common.domain.report import Ruling
from common.domain.routing import Routing, message_of, read_inner
from common.domain.states import Leg
from common.settings import Settings
from common.standard.message import Message
from common.standard.model.profile import Profile
from common.store.router.entries import Entry, Task
from common.store.transaction import Transaction
from workers.runtime import delivery_effects, events, reports, withholding
from workers.runtime.events import Done
from workers.step import BrokenMessage
from workers.wiring import LINK, PARTNER, WORKERS, Worker


class Origin(NamedTuple):
    """What a new entry takes over from the one before it."""

    submission_id: str
    positions: list[int]
    leg: Leg = Leg.SUBMITTED
    started_at: datetime | None = None


@dataclass
class _Context:
    """It has what any step may ask for. `workers/step.py` says which step may ask for what."""

    now: datetime
    router: str
    leg: Leg
    organisations: Organisations
    profile: Profile
    submission_id: str
    _entry: Entry
    _store: Transaction
    _forwarded: Callable[[], Mapping[str, Mapping[str, datetime]]]

    @property
    def register(self) -> Register:
        return self._store.register

    @property
    def sent(self) -> str | None:
        return self._store.submissions.get(self.submission_id).sent

    @property
    def came_in(self) -> datetime:
        return self._store.submissions.get(self.submission_id).received_at

    @property
    def forwarded(self) -> Mapping[str, datetime]:
        return {**self._forwarded()[self._entry.id], NZA: self._entry.created_at}


def run_step(
    worker: Worker, given: Iterable[tuple[Entry, bytes]], store: Transaction, settings: Settings
) -> list[Done]:
    """Runs the worker's step on each XML in turn, and finishes its entry."""
    inputs = [(entry, read_inner(body)) for entry, body in given]
    store.submissions.expect(entry.submission_id for entry, _ in inputs)
    store.register.expect(signal for _, each in inputs for signal in message_of(each).signals)
    store.restrictions.expect(
        [signal.number or 0 for _, each in inputs for signal in message_of(each).signals]
    )
    forwarded = cache(lambda: store.journal.forwarded([entry.id for entry, _ in inputs]))
    done = []
    for entry, content in inputs:
        started = time.perf_counter()
        context = _Context(
            now=store.now,
            router=worker.router,
            leg=entry.leg,
            organisations=settings.members,
            profile=settings.profile,
            submission_id=entry.submission_id,
            _entry=entry,
            _store=store,
            _forwarded=forwarded,
        )
        notes = _call(worker, entry, content, context, store)
        fields = events.about(entry, message_of(content).signals, time.perf_counter() - started)
        store.journal.finish([entry])
        done.append(Done(entry, "handled", fields | notes))
    delivery_effects.mark_arrived(
        [entry for entry, _ in store.journal.added if delivery_effects.arrives_when_written(entry)],
        store,
    )
    return done


def send(
    worker: Worker, output: str, content: Message | Routing, origin: Origin, store: Transaction
) -> Entry:
    """Adds the entry that takes one of a worker's outputs to where it goes.

    What is for the other site becomes an entry for the link.
    """
    to, site = worker.outputs[output], store.site
    if to.destination == PARTNER:
        target = message_of(content).envelope.receiver
        queue = names.outgoing(target)
        handler = worker if site.runs(worker.router) else LINK
        is_here = site.serves(target)
        task = Task.COLLECT if is_here and store.partners.collects(target) else Task.PUBLISH
        if not is_here and not site.has_register:
            raise BrokenMessage  # ZN would only send it back to NZa
    else:
        queue, handler = to.destination, WORKERS[to.destination]
        target, task, is_here = handler.router, Task.STEP, site.runs(handler.router)
    entry = Entry(
        id=store.new_id(),
        submission_id=origin.submission_id,
        queue=queue if is_here else store.link.queue,
        worker=handler.queue if is_here else store.link.queue,
        task=task if is_here else Task.LINK,
        leg=to.leg or origin.leg,
        source=worker.router,
        target=target,
        created_at=store.now,
        started_at=origin.started_at,
    )
    if entry.is_delivery:
        entry.form = site.organisations[target].stored_form(message_of(content).kind)
    if withholding.is_last_hop(entry):
        signals = withholding.add(entry, message_of(content), origin.positions, store)
        if entry.task is Task.COLLECT:
            delivery_effects.notify_users(entry, signals, store)
    else:
        store.journal.add(entry, content, origin.positions)
    return entry


def _call(
    worker: Worker, entry: Entry, content: Message | Routing, context: _Context, store: Transaction
) -> dict[str, Any]:
    """Calls the step and sends its outputs. Returns what the log should say about them."""
    assert worker.step is not None
    notes: dict[str, Any] = {}
    sent: list[tuple[str, Entry]] = []
    assert entry.outline is not None
    references = entry.outline.references
    for reference, signal in zip(references, message_of(content).signals, strict=True):
        store.renderer.know(entry.submission_id, reference, signal)
    for name, output, picked in worker.step(content, context):
        if isinstance(output, Ruling):
            report = reports.decide(entry.submission_id, output, store)
            codes = sorted({one.code for each in report.signals for one in each.findings})
            notes |= {"state": report.state.value, "signal_numbers": report.numbers, "codes": codes}
            continue
        positions = entry.positions if picked is None else [references[i].position for i in picked]
        origin = Origin(entry.submission_id, positions, entry.leg, entry.started_at)
        following = send(worker, name, output, origin, store)
        if following.task is not Task.STEP:  # the receipt goes on waiting until it has arrived
            following.receipt_id = entry.receipt_id
        for earlier_name, earlier in sent:
            if earlier_name == worker.outputs[name].after:  # a copy, which this receipt awaits
                earlier.receipt_id = following.id
        sent.append((name, following))
    return notes | ({"to": ",".join(sorted({each.target for _, each in sent}))} if sent else {})
