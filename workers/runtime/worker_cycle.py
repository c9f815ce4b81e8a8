"""One turn of a worker: receive, commit, publish, acknowledge."""

import re
from collections.abc import Callable, Sequence

from common.backoff import Backoff
from common.broker import names
from common.broker.consumer import Received
from common.confirmation import Confirmation
from common.store.router.entries import BATCH_BYTES, Entry, Task, one_batch
from common.store.router.journal import Journal
from workers.runtime import admission
from workers.runtime.chain import Chain
from workers.runtime.channels import Queues
from workers.runtime.deliveries import Deliveries
from workers.runtime.intake import Arrival
from workers.runtime.outbox import Outbox
from workers.runtime.retry import Suspects
from workers.runtime.runner import Runner
from workers.runtime.waiting_room import WaitingRoom
from workers.wiring import Worker

_SWEEP_SECONDS = 1.0
_BATCHES_A_SWEEP = 10
_EARLY_SECONDS = 0.02  # between two looks at a message that came before its turn


class WorkerCycle:
    def __init__(self, chain: Chain, worker: Worker, outbox: Outbox) -> None:
        """Prepares the turns of a worker. The chain must hand each commit to `outbox`."""
        self._chain, self._worker, self._outbox = chain, worker, outbox
        self._runner, self._suspects = Runner(chain, worker), Suspects(chain)
        self._deliveries = Deliveries(self._runner)
        self.waiting_room = WaitingRoom(chain, self._admit)
        self._early: list[tuple[str, bytes]] = []
        self._published_again = Backoff(_SWEEP_SECONDS, 8, chain.timer)
        self._next_sweep = chain.timer() + _SWEEP_SECONDS
        self._is_idle, self._passed = True, 0
        outbox.has_deliveries = True

    def turn(self, channel: Queues) -> Sequence[Received]:
        """Deals with the next batch from the worker's queues, and returns that batch."""
        received = channel.receive(self._seconds_to_spare())
        self.waiting_room.admit([each for each in received if each.queue != self._worker.queue])
        self._outbox.publish(channel, self._outbox.take())
        finished = self._run_step(received, channel)
        is_sweep_due = self._chain.timer() >= self._next_sweep
        if is_sweep_due or self._outbox.has_deliveries:
            batch = self._deliveries.publish(channel)
            finished += [each.entry for each in batch.done]
            self._outbox.has_deliveries = bool(batch.claimed)  # more may have their turn now
        receipts = {entry.receipt_id for entry in finished if entry.receipt_id}
        if receipts:  # whoever finishes a receipt's last copy puts the receipt on its queue
            self._publish(lambda journal: journal.receipts_due(receipts), channel)
        if is_sweep_due:
            self._sweep(channel)
        channel.acknowledge(
            Confirmation(postponed=[each.tag for each in self.waiting_room.waiting])
        )
        return received

    def _seconds_to_spare(self) -> float:
        if self._outbox.has_deliveries:
            return 0
        return _EARLY_SECONDS if self._early else max(self._next_sweep - self._chain.timer(), 0)

    def _admit(self, received: list[Received]) -> None:
        arrivals = [
            Arrival(
                each.open(),
                names.sender_of(each.queue),
                each.size,
                each.message_id,
                each.redelivered,
            )
            for each in received
        ]
        admission.submit_from_queue(self._chain, arrivals, self._suspects)

    def _run_step(self, received: Sequence[Received], channel: Queues) -> list[Entry]:
        """Runs the step on the messages of its own queue. Returns the entries that it finished."""
        messages = self._early + [
            (each.message_id.decode(), each.open().read())
            for each in received
            if each.queue == self._worker.queue and each.message_id
            if re.fullmatch(rb"[0-9a-f]{32}", each.message_id)  # any other is forged
        ]
        finished, self._early = list[Entry](), []
        for batch in self._runner.handle(messages):
            self._outbox.publish(channel, self._outbox.take())
            finished += [each.entry for each in batch.done]
        self._is_idle = self._is_idle and not finished
        self._keep_early(messages)
        return finished

    def _keep_early(self, messages: list[tuple[str, bytes]]) -> None:
        """Keeps what came before its turn until the next sweep, as far as it fits in a batch."""
        room = BATCH_BYTES
        for entry_id, body in dict.fromkeys(messages):
            if entry_id in self._runner.early and len(body) <= room:
                self._early.append((entry_id, body))
                room -= len(body)

    def _sweep(self, channel: Queues) -> None:
        """Publishes again what this worker's queue has lost, never got, or gave to another.

        A queue delivers in order, so that is what later messages had passed a sweep ago. If the
        worker has finished nothing since then, it is everything whose turn it is.
        """
        runner, queue = self._runner, self._worker.queue
        limit = _BATCHES_A_SWEEP * self._chain.settings.batch_size
        skipped = self._published_again.waiting() + runner.failing.waiting()
        up_to = None if self._is_idle else self._passed
        lost = self._publish(
            lambda it: it.waiting(queue, Task.STEP, limit, skipped, up_to), channel
        )
        for entry in lost:
            self._published_again.postpone(entry.id)
        self._is_idle, self._passed, self._early = True, runner.reached, []
        self._next_sweep = self._chain.timer() + _SWEEP_SECONDS

    def _publish(self, find: Callable[[Journal], list[Entry]], channel: Queues) -> list[Entry]:
        """Publishes the entries that `find` returns, each batch after its transaction has ended."""
        with self._chain.transaction(read_only=True) as store:
            found = find(store.journal)
            batch = one_batch(found)
            loaded = list(store.journal.bodies(batch))
        left = found
        while batch:
            self._outbox.publish(channel, self._runner.undamaged(loaded))
            left = left[len(batch) :]
            if batch := one_batch(left):
                with self._chain.transaction(read_only=True) as store:
                    loaded = list(store.journal.bodies(batch))
        return found
