"""Starts at once what the gateway has stored, without making a request wait for the broker."""

import threading

from common.errors import Outage, SetupError
from common.logs import failure
from common.store.router.entries import Content, Entry
from workers.runtime.chain import Chain
from workers.runtime.channels.amqp import AmqpChannel
from workers.runtime.embedded import Steps
from workers.runtime.outbox import Outbox


class Relay:
    """Requests call `take_over`. One other thread calls `wait` and `pass_on` in turn."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._outbox, self._woken = chain, Outbox(chain.settings), threading.Event()
        self._steps: Steps | None = None
        self._channel: AmqpChannel | None = None
        self._complaint: object = None

    def take_over(self, added: list[tuple[Entry, Content]]) -> None:
        if not self._chain.settings.embedded:
            self._outbox.collect(added)
        self._woken.set()

    def wait(self, seconds: float) -> None:
        self._woken.wait(seconds)

    def pass_on(self) -> None:
        """Publishes the new entries, or when embedded runs the steps once."""
        self._woken.clear()
        if self._chain.settings.embedded:
            self._steps = self._steps or Steps(self._chain)
            if self._steps.run_once():
                self._woken.set()
            return
        due = self._outbox.take()
        try:
            self._outbox.publish(self._connected(), due)
            self._complaint = None
        except (Outage, SetupError) as problem:  # the workers find them in the journal
            self._complaint = failure(problem, self._complaint)
            self.close()

    def close(self) -> None:
        if self._channel:
            self._channel.close()
        self._channel = None

    def _connected(self) -> AmqpChannel:
        if self._channel and not self._channel.is_open:
            self.close()
        if self._channel is None:
            self._channel = AmqpChannel(self._chain.settings, "gateway")
        return self._channel
