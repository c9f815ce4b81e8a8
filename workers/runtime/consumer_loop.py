"""One worker on the broker: receive, commit, publish, acknowledge, and again."""

import gc
import os
import random
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

from common.broker import names, topology
from common.broker.connection import Broker
from common.broker.consumer import Consumer, Received
from common.broker.publisher import Parcel, Publisher
from common.errors import SetupError
from common.logs import failure, log
from common.store.router.entries import BATCH_BYTES, Content, Entry
from common.store.router.files import Staging
from workers.runtime import admission, arrivals, sealing
from workers.runtime.chain import HOUSEKEEPING_SECONDS, Chain
from workers.runtime.heartbeat import Heartbeat
from workers.runtime.intake import Arrival
from workers.runtime.outbox import Outbox
from workers.runtime.retries import Suspects
from workers.runtime.rounds import Rounds
from workers.runtime.runner import Runner
from workers.wiring import Worker

_MOST_BATCHES_AHEAD = 10
_LONGEST_BACKOFF = _PROBE_SECONDS = 5.0


class ConsumerLoop:
    def __init__(self, chain: Chain, worker: Worker, heartbeat: Heartbeat) -> None:
        self._outbox = Outbox(chain.settings)
        self.chain = replace(chain, on_commit=self._on_commit)
        self._consumer: Consumer | None = None
        self._worker, self._heartbeat = worker, heartbeat
        self._doors = worker.doors(chain.settings.members)
        self._suspects = Suspects(self.chain)
        self._runner: Runner | None = None
        self._has_started = False
        self._complaint: object = None
        self._backoff = self._next_housekeeping = self._next_probe = 0.0

    def run(self, on_messages: Callable[[], None] = lambda: None) -> None:
        """Works until it is told to stop. Only a set-up that never worked ends it sooner."""
        # A batch makes many short-lived objects. Collecting less often saves time.
        gc.freeze()
        gc.set_threshold(20_000)
        while not self._heartbeat.stop.is_set():
            try:
                self._serve(on_messages)
            except Exception as problem:
                if isinstance(problem, SetupError) and not self._has_started:
                    raise
                self._complaint = failure(problem, self._complaint)
                self._back_off()
        log.info("stopped")

    def _on_commit(self, added: list[tuple[Entry, Content]]) -> None:
        self._outbox.collect(added)
        if self._consumer and threading.current_thread() is not threading.main_thread():
            self._consumer.wake()

    def _serve(self, on_messages: Callable[[], None]) -> None:
        chain, queues = self.chain, [self._worker.queue, *self._doors]
        batch_size = chain.settings.batch_size
        chain.database.check()
        runner = self._runner = self._runner or Runner(chain, self._worker)
        with ExitStack() as cleanup:
            staging = cleanup.enter_context(Staging(chain.files))
            broker = cleanup.enter_context(closing(chain.connect(self._worker.queue)))
            topology.declare(broker, queues)
            queues += self._left_behind(broker)
            rounds = Rounds(runner, self._outbox, publisher := Publisher(broker))
            self._keep_house()
            consumer = self._consumer = Consumer(broker, 2 * batch_size, staging.spool)
            cleanup.callback(consumer.give_back)
            consumer.read(queues)
            self._has_started = True
            log.info("ready", pid=os.getpid())
            while not self._heartbeat.stop.is_set():
                received = consumer.take(batch_size, BATCH_BYTES, rounds.seconds_to_spare)
                if received:
                    on_messages()
                submitted = [each for each in received if each.queue != self._worker.queue]
                self._admit(submitted)
                rounds.do(_with_ids(each for each in received if each.queue == self._worker.queue))
                consumer.acknowledge()
                if len(submitted) == batch_size:
                    self._let_others_catch_up()
                self._keep_house()
                self._probe_node(publisher)
                self._complaint, self._backoff = None, 0.0
                self._heartbeat.beat(well=True)

    def _left_behind(self, broker: Broker) -> list[str]:
        """Finds queues of partners who have moved to the other site, so that they are told."""
        elsewhere = sorted(self.chain.settings.here.across) if self._doors else []
        return [*topology.survey(broker, map(names.incoming, elsewhere))] if elsewhere else []

    def _admit(self, received: list[Received]) -> None:
        with ExitStack() as bodies:
            arrived = [
                Arrival(
                    bodies.enter_context(each.open()),
                    names.sender_of(each.queue),
                    each.size,
                    each.message_id,
                    each.redelivered,
                )
                for each in received
            ]
            admission.submit_from_queue(self.chain, arrived, self._suspects)

    def _let_others_catch_up(self) -> None:
        """Leaves a backlog on the partner's queue while the other steps have plenty to do.

        It waits only for a moment, as their pile may be stuck for a reason of its own.
        """
        others = [queue for queue in names.STEPS if queue != self._worker.queue]
        most, deadline = _MOST_BATCHES_AHEAD * self.chain.settings.batch_size, time.monotonic() + 1
        while time.monotonic() < deadline:
            with self.chain.transaction(read_only=True) as store:
                if store.timeline.waiting_for_steps(others, most) < most:
                    return
            time.sleep(0.1)

    def _probe_node(self, publisher: Publisher) -> None:
        """In a cluster, raises `Outage` if our node is cut off from the others.

        Such a node keeps its connections and just delivers nothing, so only a publish shows it.
        The probe has no id of an entry, and so is dropped when it comes back.
        """
        if len(self.chain.settings.broker_nodes) > 1 and time.monotonic() >= self._next_probe:
            publisher.publish([Parcel(self._worker.queue, "probe", b"<Probe/>")])
            self._next_probe = time.monotonic() + _PROBE_SECONDS

    def _keep_house(self) -> None:
        if time.monotonic() >= self._next_housekeeping:
            arrivals.follow_settings(self.chain, self._worker)
            if self._doors:
                self.chain.keep_house()
                sealing.seal_in_passing(self.chain)
            self._next_housekeeping = time.monotonic() + HOUSEKEEPING_SECONDS

    def _back_off(self) -> None:
        self.chain.database.close()
        self._heartbeat.beat(well=False)
        self._backoff = min(max(2 * self._backoff, 0.25), _LONGEST_BACKOFF)
        self._heartbeat.stop.wait(self._backoff * random.uniform(0.5, 1))


def _with_ids(received: Iterator[Received]) -> list[tuple[str, bytes]]:
    """Reads the messages between steps. One without an id of ours is forged."""
    messages = []
    for each in received:
        with each.open() as body:
            if re.fullmatch(rb"[0-9a-f]{32}", given := each.message_id or b""):
                messages.append((given.decode(), body.read()))
    return messages
