"""Puts deliveries and reports on the partners' queues."""

from functools import partial

from common.backoff import Backoff
from common.broker.publisher import Parcel
from common.domain.states import Leg
from common.logs import log
from common.standard.message import Message
from common.standard.parsing import attachments
from common.standard.partner_schemas import forms
from common.store.router.entries import Entry, Task, genuine
from common.store.transaction import Transaction
from workers.runtime import delivery_effects, events
from workers.runtime.channels import Queues
from workers.runtime.events import Done
from workers.runtime.runner import Batch, Runner

_LONGEST_SECONDS = 1  # after which a transaction starts no further round of publishing


class Deliveries:
    def __init__(self, runner: Runner) -> None:
        self._runner, self._chain = runner, runner.chain
        self._paused = Backoff(2, 2, self._chain.timer)  # the queues that refused a message

    def publish(self, channel: Queues) -> Batch:
        """Publishes those whose turn it is, and finishes the ones that the broker confirms."""
        work = partial(self._publish, channel)
        return self._runner.deliver(Task.PUBLISH, work, self._paused.waiting())

    def _publish(self, channel: Queues, entries: list[Entry], store: Transaction) -> list[Done]:
        """Goes in rounds: a message leaves only when the one before it in its lane is confirmed."""
        bodies = {entry.seq: genuine(entry, body) for entry, body in store.journal.bodies(entries)}
        started, room = self._chain.timer(), self._chain.settings.max_queue_bytes
        done: dict[int, Done] = {}
        while room >= 0 and self._chain.timer() - started < _LONGEST_SECONDS:
            going = []
            for entry in (each for each in entries if each.seq in bodies):
                if room >= 0 and entry.ahead <= done.keys():
                    body = bodies.pop(entry.seq)
                    parcel = self._parcel(entry, body, store)
                    going.append((entry, body, parcel))
                    room -= len(parcel.body)  # attachments make them large
            if not going:
                break
            refused = channel.send([parcel for *_, parcel in going]).postponed
            seconds = self._chain.timer() - started
            for entry, body, parcel in going:
                if entry.id in refused:
                    self._pause(entry.queue)
                else:
                    done[entry.seq] = self._finish(entry, body, parcel, seconds, store)
        delivery_effects.mark_arrived([each.entry for each in done.values()], store)
        return [*done.values()]

    def _parcel(self, entry: Entry, body: bytes, store: Transaction) -> Parcel:
        """Puts the attachments back in. What is too large for a queue says where to fetch it."""
        most = self._chain.settings.max_queue_bytes
        if entry.leg is Leg.REPORT:
            content_type, path = "application/json", f"/v1/submissions/{entry.submission_id}"
            body = body if len(body) <= most else b""
        else:
            content_type, path = "application/xml", f"/v1/mailbox/{entry.id}"
            body = forms.written(body, entry.form)
            fits = store.content.expanded_size(body) <= most
            body = b"".join(attachments.expand(body, store.content.read)) if fits else b""
        fetch = None if body else path
        return Parcel(entry.queue, entry.id, body, content_type, entry.correlation_id, fetch)

    def _finish(
        self, entry: Entry, body: bytes, parcel: Parcel, seconds: float, store: Transaction
    ) -> Done:
        self._paused.forget(entry.queue)
        if entry.leg is Leg.REPORT:
            store.journal.finish([entry])
            return Done(entry, "reported", events.about(entry, (), seconds))
        signals = Message.from_bytes(body).signals
        delivery_effects.notify_users(entry, signals, store)
        if parcel.fetch:
            store.journal.leave_to_collect(entry)
        else:
            store.journal.finish([entry])
            events.audit_delivery(entry, signals, f"queue:{entry.queue}", store)
        return Done(entry, "delivered", events.about(entry, signals, seconds))

    def _pause(self, queue: str) -> None:
        if queue not in self._paused:
            log.warning(
                "waiting",
                **self._runner.worker.labels,
                queue=queue,
                reason="The queue is missing or full. `signaalketen migrate` declares it.",
            )
        self._paused.postpone(queue)
