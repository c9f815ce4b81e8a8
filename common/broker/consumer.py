"""Receives from several queues, and hands over whatever has arrived as one batch."""

import io
import threading
from collections import deque
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from pika.channel import Channel

from common.broker.connection import Broker
from common.errors import Outage
from common.scratch import Backlog, Span

# Prefetch counts messages, not bytes, so large bodies wait on disk.
_MOST_IN_MEMORY = 32_768
# After many at once, the next batch gets a moment to fill, as a transaction has a fixed cost.
_MANY, _LINGER_SECONDS = 5, 0.05


@dataclass(frozen=True)
class Received:
    """A message from a queue. Of its properties only the id is read."""

    queue: str
    body: bytes | Span
    size: int
    message_id: bytes | None
    redelivered: bool
    tag: str = ""  # names this delivery on its connection

    def open(self) -> BinaryIO:
        return io.BytesIO(self.body) if isinstance(self.body, bytes) else self.body.open()


class Consumer:
    def __init__(self, broker: Broker, prefetch: int, scratch: Path) -> None:
        self._broker, self._backlog = broker, Backlog(scratch)
        self._changed = threading.Condition()
        self._arrived: deque[Received] = deque()
        self._problem: Exception | None = None
        self._taken: list[str] = []
        self._is_busy = self._is_woken = False
        self._channel = broker.channel()
        _accept_any_headers(self._channel)
        self._channel.add_on_cancel_callback(self._on_cancel)
        broker.ask(self._channel.basic_qos, prefetch_count=prefetch)

    def read(self, queues: Iterable[str]) -> None:
        for queue in queues:
            self._broker.ask(self._channel.basic_consume, queue, partial(self._on_message, queue))

    def take(self, limit: int, most_bytes: int, wait: float) -> list[Received]:
        """Waits until anything arrives, and returns what is there by then."""
        taken, size = [], 0
        with self._changed:
            self._changed.wait_for(lambda: self._arrived or self._problem or self._is_woken, wait)
            self._is_woken = False
            if self._arrived and self._is_busy:
                self._changed.wait_for(lambda: len(self._arrived) >= limit, _LINGER_SECONDS)
            if self._problem and not self._arrived:
                raise self._problem
            for _ in range(min(limit, len(self._arrived))):
                taken.append(received := self._arrived.popleft())
                self._taken.append(received.tag)
                if (size := size + received.size) > most_bytes:
                    break
        self._broker.check(self._channel)
        if not taken:
            self._broker.tell(self._backlog.let_go)
        self._is_busy = len(taken) >= _MANY
        return taken

    def wake(self) -> None:
        """Makes `take` return now. Any thread may call it."""
        with self._changed:
            self._is_woken = True
            self._changed.notify()

    def acknowledge(self, but: Collection[str] = ()) -> None:
        """Acknowledges everything taken so far, but for these tags."""
        for tag in [each for each in self._taken if each not in but] if but else self._taken[-1:]:
            self._broker.tell(partial(self._channel.basic_ack, int(tag), multiple=not but))
        self._taken = [*but]

    def give_back(self) -> None:
        """Stops consuming, and has the broker put what we have not acknowledged back in its place.

        After a cancel, the broker would serve the next replica at once, while we still hold
        earlier messages. When it closes a channel itself, it takes those back first. Asking for a
        queue that does not exist makes it do that.
        """
        with suppress(Outage):
            self._broker.tell(partial(self._channel.queue_declare, "worker.leaves", passive=True))

    def _on_message(self, queue: str, _: object, method: Any, properties: Any, body: bytes) -> None:
        if self._problem:  # one was dropped, and acknowledging a later one would cover it
            return
        try:
            kept = body if len(body) <= _MOST_IN_MEMORY else self._backlog.keep(body)
        except Exception as problem:
            self._fail(problem)
            return
        given = properties.message_id
        message_id = given.encode() if isinstance(given, str) else given
        received = Received(
            queue, kept, len(body), message_id, method.redelivered, str(method.delivery_tag)
        )
        with self._changed:
            self._arrived.append(received)
            self._changed.notify()

    def _on_cancel(self, _: object) -> None:
        self._fail(self._broker.outage("a queue that this worker reads was deleted"))

    def _fail(self, problem: Exception) -> None:
        with self._changed:
            self._problem = problem
            self._changed.notify()


def _accept_any_headers(channel: Channel) -> None:
    """Has this one channel deliver a message whose headers nest too deeply, without properties.

    pika would reject it, which loses a partner's message without a report, and it has no setting
    or public hook for that. This is our only use of its internals, and why its version is pinned.
    """
    deliver = channel._on_deliver

    def regardless(method: Any, header: Any, body: bytes) -> None:
        header.decode_error = None
        deliver(method, header, body)

    channel._on_deliver = regardless  # type: ignore[method-assign, assignment]
