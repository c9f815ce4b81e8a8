"""Receives from several queues, and hands over whatever has arrived as one batch."""

import io
import struct
import threading
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import pika

from common.broker import names
from common.broker.connection import Broker

# Prefetch counts messages, not bytes, so large bodies wait on disk.
_MOST_IN_MEMORY = 32_768


@dataclass(frozen=True)
class Received:
    """A partner's message. Of its properties only the id is read."""

    sender: str
    body: bytes | Path
    size: int
    message_id: bytes | None
    redelivered: bool

    def open(self) -> BinaryIO:
        """Once only."""
        if isinstance(self.body, bytes):
            return io.BytesIO(self.body)
        file = self.body.open("rb")
        self.body.unlink()
        return file


class Consumer:
    def __init__(
        self, broker: Broker, queues: Iterable[str], prefetch: int, spool: Callable[[bytes], Path]
    ) -> None:
        self._broker, self._spool = broker, spool
        self._changed = threading.Condition()
        self._arrived: deque[tuple[int, Received | None]] = deque()
        self._problem: Exception | None = None
        self._taken = 0
        self._channel = broker.channel()
        self._channel.add_on_cancel_callback(self._on_cancel)
        broker.ask(self._channel.basic_qos, prefetch_count=prefetch)
        for queue in queues:
            on_message = partial(self._on_message, names.sender_of(queue))
            broker.ask(self._channel.basic_consume, queue, on_message)

    def take(self, limit: int, most_bytes: int, wait: float) -> list[Received]:
        """Waits until anything arrives, and returns the partners' messages among it.

        A message between steps is only counted: its step reads it from the journal.
        """
        taken, size = [], 0
        with self._changed:
            self._changed.wait_for(lambda: self._arrived or self._problem, wait)
            if self._problem and not self._arrived:
                raise self._problem
            for _ in range(min(limit, len(self._arrived))):
                self._taken, received = self._arrived.popleft()
                if received is not None:
                    taken.append(received)
                    size += received.size
                    if size > most_bytes:
                        break
        self._broker.check(self._channel)
        return taken

    def acknowledge(self) -> None:
        """Acknowledges everything taken so far."""
        if self._taken:
            self._broker.tell(partial(self._channel.basic_ack, self._taken, multiple=True))
            self._taken = 0

    def flush(self) -> None:
        """Any answer from the broker shows that our acknowledgements have arrived."""
        self._broker.ask(self._channel.basic_qos, prefetch_count=1)

    def _on_message(
        self, sender: str | None, _: object, method: Any, properties: Any, body: bytes
    ) -> None:
        if self._problem:  # one was dropped, and acknowledging a later one would cover it
            return
        received = None
        if sender is not None:
            try:
                kept = body if len(body) <= _MOST_IN_MEMORY else self._spool(body)
            except Exception as problem:
                self._fail(problem)
                return
            given = properties.message_id
            message_id = given.encode() if isinstance(given, str) else given
            received = Received(sender, kept, len(body), message_id, method.redelivered)
        with self._changed:
            self._arrived.append((method.delivery_tag, received))
            self._changed.notify()

    def _on_cancel(self, _: object) -> None:
        self._fail(self._broker.outage("a queue that this worker reads was deleted"))

    def _fail(self, problem: Exception) -> None:
        with self._changed:
            self._problem = problem
            self._changed.notify()


class _WithoutHeaders(pika.BasicProperties):
    """Skips a message's headers undecoded, since we never read them.

    pika rejects a delivery whose headers nest too deeply, which would lose it without a report.
    """

    def decode(self, encoded: bytes, offset: int = 0) -> pika.BasicProperties:
        (flags,) = struct.unpack_from(">H", encoded, offset)
        if flags & self.FLAG_HEADERS:
            start = offset + 2
            for short_string in (self.FLAG_CONTENT_TYPE, self.FLAG_CONTENT_ENCODING):
                if flags & short_string:
                    start += 1 + encoded[start]
            (size,) = struct.unpack_from(">I", encoded, start)
            encoded = b"".join([encoded[:start], bytes(4), encoded[start + 4 + size :]])
        return super().decode(encoded, offset)


def ignore_headers() -> None:
    """Holds for every pika connection in this process."""
    pika.spec.props[pika.BasicProperties.INDEX] = _WithoutHeaders
