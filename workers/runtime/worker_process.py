"""Keeps one worker turning on RabbitMQ: it connects, does its chores, and outlasts an outage."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from common.backoff import pause_after
from common.broker import names
from common.broker.publisher import Parcel
from common.errors import SetupError
from common.logs import failure, log
from common.store.router.entries import Content, Entry
from workers.runtime import delivery_ways, sealing
from workers.runtime.chain import HOUSEKEEPING_SECONDS, Chain
from workers.runtime.channels.amqp import AmqpChannel
from workers.runtime.heartbeat import Heartbeat
from workers.runtime.outbox import Outbox
from workers.runtime.worker_cycle import WorkerCycle
from workers.wiring import REGISTRAR, Worker

_MOST_BATCHES_AHEAD = 10
_PROBE_SECONDS = 5.0


class WorkerProcess:
    def __init__(self, chain: Chain, worker: Worker, heartbeat: Heartbeat) -> None:
        self._outbox = Outbox(chain.settings)
        self.chain = replace(chain, on_commit=self._on_commit)
        self._worker, self._heartbeat = worker, heartbeat
        self._partner_queues = worker.partner_queues(chain.settings.members)
        senders = filter(None, map(names.sender_of, self._partner_queues))
        self._unread = {names.outgoing(code): code for code in senders}
        self._channel: AmqpChannel | None = None
        self._cycle: WorkerCycle | None = None
        self._has_started = False
        self._complaint: object = None
        self._failures = 0
        self._next_housekeeping = self._next_probe = self._next_watch = 0.0

    def run(self, on_messages: Callable[[], None] = lambda: None) -> None:
        """Works until it is told to stop. Only a set-up that never worked ends it sooner."""
        while not self._heartbeat.stop.is_set():
            try:
                self._serve(on_messages)
            except Exception as problem:
                if isinstance(problem, SetupError) and not self._has_started:
                    raise
                self._complaint = failure(problem, self._complaint)
                self._failures += 1
                self._next_housekeeping = 0  # the database may be another one by now
                self.chain.database.close()
                self._heartbeat.beat(well=False)
                self._heartbeat.stop.wait(pause_after(self._failures, 0.2, 4))
        log.info("stopped")

    def _on_commit(self, added: list[tuple[Entry, Content]]) -> None:
        self._outbox.collect(added)
        if self._channel and threading.current_thread() is not threading.main_thread():
            self._channel.wake()

    def _serve(self, on_messages: Callable[[], None]) -> None:
        chain, queues = self.chain, [self._worker.queue, *self._partner_queues]
        chain.database.check()
        self._cycle = self._cycle or WorkerCycle(chain, self._worker, self._outbox)
        self._cycle.waiting_room.empty()
        with AmqpChannel(chain.settings, self._worker.queue) as channel:
            self._channel = channel
            channel.declare(queues)
            self._keep_house(channel)
            channel.listen(queues + channel.existing(self._queues_left_behind()))
            self._has_started = True
            log.info("ready", pid=os.getpid())
            while not self._heartbeat.stop.is_set():
                received = self._cycle.turn(channel)
                if received:
                    on_messages()
                admitted = sum(each.queue != self._worker.queue for each in received)
                if admitted == chain.settings.batch_size:
                    self._let_others_catch_up()
                self._keep_house(channel)
                self._probe_node(channel)
                self._complaint, self._failures = None, 0
                self._heartbeat.beat(well=True)

    def _queues_left_behind(self) -> list[str]:
        """Names the queues of partners who have moved to the other site, and must be told so."""
        elsewhere = sorted(self.chain.settings.here.across) if self._partner_queues else []
        return [names.incoming(code) for code in elsewhere]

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

    def _probe_node(self, channel: AmqpChannel) -> None:
        """In a cluster, raises `Outage` if our node is cut off from the others.

        Such a node keeps its connections and just delivers nothing, so only a publish shows it.
        The probe has no id of an entry, and so is dropped when it comes back.
        """
        if len(self.chain.settings.broker_nodes) > 1 and time.monotonic() >= self._next_probe:
            channel.send([Parcel(self._worker.queue, "probe", b"<Probe/>")])
            self._next_probe = time.monotonic() + _PROBE_SECONDS

    def _watch_consumers(self, channel: AmqpChannel) -> None:
        """Notes which of this router's partners read their queue, as those keep it."""
        reading = channel.with_consumers([*self._unread])
        if codes := [self._unread[queue] for queue in reading]:
            with self.chain.transaction() as store:
                store.partners.note_broker_use(codes)
            self._unread = {q: code for q, code in self._unread.items() if q not in reading}
        self._next_watch = time.monotonic() + _PROBE_SECONDS

    def _keep_house(self, channel: AmqpChannel) -> None:
        if time.monotonic() >= self._next_watch:
            self._watch_consumers(channel)
        if time.monotonic() >= self._next_housekeeping:
            if self._worker.delivers:
                with closing(self.chain.connect("move")) as broker:  # it gives back what stays
                    delivery_ways.follow(self.chain, broker, self._worker.queue)
            if self._worker is REGISTRAR:
                self.chain.check_numbering()
            if self._partner_queues:
                self.chain.keep_house()
                sealing.seal_in_passing(self.chain)
            self._next_housekeeping = time.monotonic() + HOUSEKEEPING_SECONDS
