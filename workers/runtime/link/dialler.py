"""ZN's end of the link: it sends, collects, and lets go of the content that it has passed on."""

import contextvars
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial

from common.backoff import pause_after
from common.errors import Outage
from common.link.client import Client, Interrupted, LinkDown
from common.link.protocol import Rewind
from common.logs import failure, log
from common.store.access.audit import Actor
from workers.runtime.chain import Chain
from workers.runtime.channels.https import HttpsChannel
from workers.runtime.link import at_zn, door
from workers.runtime.link.door import Takers
from workers.runtime.link.outgoing import Outgoing

_POLL_SECONDS = 15
_CLOCKS_MAY_DIFFER = timedelta(days=1)  # what comes twice by this margin is dropped


class Dialler:
    """Runs beside a worker or an embedded gateway. It may be killed at any moment."""

    def __init__(self, chain: Chain, client: Client, decisions: Takers) -> None:
        self._chain, self._client = chain.used_by(Actor("link")), client
        self._takers = {**at_zn.TAKERS, **decisions}
        sizes = (False, True)
        self._channels = {each: HttpsChannel(client, chain.settings.data, each) for each in sizes}
        self._outgoing = {each: Outgoing(chain, each) for each in sizes}
        self._has_news = {each: threading.Event() for each in sizes}
        self._is_up = threading.Event()
        self._next_note = 0.0

    def send(self, is_large: bool) -> bool:
        """Sends one batch. Returns whether there was one."""
        outgoing, chain = self._outgoing[is_large], self._chain
        batch = outgoing.next_batch(chain)
        if not batch:
            return False
        try:
            answer = self._channels[is_large].send(batch)
        except Interrupted as problem:
            with chain.transaction() as store:
                store.link.set_reason([each.header.id for each in batch], str(problem))
            raise
        at_zn.follow(chain, answer.reports)
        outgoing.settle(chain, answer)
        return True

    def collect(self, is_large: bool, wait: float = 0) -> bool:
        """Takes one batch from NZa. Returns whether one came within so many seconds."""
        channel = self._channels[is_large]
        if batch := channel.receive(wait):
            channel.acknowledge(door.take(self._chain, batch, self._takers).confirmation)
            self.wake()
        return bool(batch)

    def rewind(self) -> None:
        """After a restore, has NZa offer again all that ZN took since the backup."""
        with self._chain.transaction(read_only=True) as store:
            restored_to = store.link.state().rewind_to
        if restored_to:
            rewind = Rewind(since=restored_to - _CLOCKS_MAY_DIFFER)
            self._client.call("POST", "/rewind", json=rewind.model_dump(mode="json"))
            with self._chain.transaction() as store:
                store.link.set_state(rewind_to=None)

    def wake(self) -> None:
        """Says that there may be something new to send."""
        for each in self._has_news.values():
            each.set()

    def start(self, stop: threading.Event) -> None:
        """Keeps all of this going until `stop`, each part in a thread of its own."""
        parts: list[Callable[[], object]] = [
            self._keep_in_touch,
            self._collect_large,
            partial(self._send_when_up, False),
            partial(self._send_when_up, True),
            partial(self._release, stop),
        ]
        for part in parts:
            in_context = contextvars.copy_context().run  # for the log's router and step
            threading.Thread(
                target=in_context, args=(self._repeat, part, stop), daemon=True
            ).start()

    def _repeat(self, part: Callable[[], object], stop: threading.Event) -> None:
        complaint, failures = None, 0
        while not stop.is_set():
            try:
                if failures:
                    self._chain.database.check()
                part()
                complaint, failures = None, 0
            except Exception as problem:
                complaint, failures = failure(problem, complaint), failures + 1
                asked = problem.retry_after if isinstance(problem, LinkDown) else 0
                stop.wait(max(pause_after(failures, 0.1, 5), asked))

    @property
    def _longest_wait(self) -> float:
        return min(_POLL_SECONDS, self._client.timeout / 2)

    def _keep_in_touch(self) -> None:
        """Collects small messages. That also shows whether the link is up."""
        was_up = self._is_up.is_set()
        try:
            if not was_up:
                self._chain.database.check()
                self.rewind()
            self.collect(False, self._longest_wait if was_up else 0)
        except Outage as problem:
            self._is_up.clear()
            with self._chain.transaction() as store:
                store.link.set_state(problem=str(problem))
            raise
        if not was_up or self._chain.timer() >= self._next_note:
            with self._chain.transaction() as store:
                store.link.set_state(reached_at=store.now, problem=None)
            self._next_note = self._chain.timer() + _POLL_SECONDS / 2
        if not was_up:
            log.info("linked", url=str(self._chain.settings.link_url))
            self._is_up.set()

    def _release(self, stop: threading.Event) -> None:
        stop.wait(1)
        release_passed_on(self._chain)

    def _collect_large(self) -> None:
        if self._is_up.wait(1):
            self.collect(True, self._longest_wait)

    def _send_when_up(self, is_large: bool) -> None:
        if self._is_up.wait(1):
            self._has_news[is_large].clear()
            if not self.send(is_large):
                self._has_news[is_large].wait(0.25)
                time.sleep(0.25 if is_large else 0)  # few of the wakings are for a large one


def release_passed_on(chain: Chain) -> None:
    """Deletes the content that ZN no longer needs."""
    with chain.transaction(read_only=True) as store:
        is_due = store.content.has_passed_on()
    if is_due:
        with chain.transaction() as store:
            store.content.release_passed_on()
    chain.database.empty_log()
