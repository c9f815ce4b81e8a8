"""RabbitMQ as a channel: one connection, with confirms for all that it sends."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Self

from common.broker import topology
from common.broker.connection import connect
from common.broker.consumer import Consumer, Received
from common.broker.publisher import Parcel, Publisher
from common.confirmation import Confirmation
from common.settings import Settings
from common.store.router.entries import BATCH_BYTES


class AmqpChannel:
    def __init__(self, settings: Settings, client: str) -> None:
        """Connects under the name `client`. It receives nothing until `listen` is called."""
        self._settings = settings
        self._consumer: Consumer | None = None
        with ExitStack() as cleanup:
            self.broker = connect(settings.broker_nodes, client, settings.broker_ca_file)
            cleanup.enter_context(closing(self.broker))
            self._publisher = Publisher(self.broker)
            cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        return self._publisher.is_open

    def declare(self, queues: list[str]) -> None:
        topology.declare(self.broker, queues)

    def existing(self, queues: list[str]) -> list[str]:
        return list(topology.survey(self.broker, queues)) if queues else []

    def with_consumers(self, queues: list[str]) -> set[str]:
        found = topology.survey(self.broker, queues) if queues else {}
        return {queue for queue, state in found.items() if state.consumers}

    def listen(self, queues: list[str]) -> None:
        self._consumer = Consumer(self.broker, 2 * self._settings.batch_size, self._settings.data)
        self._consumer.read(queues)

    def send(self, batch: Sequence[Parcel]) -> Confirmation:
        """Publishes a batch. A message whose queue is missing or full is postponed."""
        refused = self._publisher.publish(batch)
        return Confirmation([each.id for each in batch if each.id not in refused], [*refused])

    def receive(self, wait: float) -> list[Received]:
        assert self._consumer is not None
        return self._consumer.take(self._settings.batch_size, BATCH_BYTES, wait)

    def acknowledge(self, confirmation: Confirmation) -> None:
        """Acknowledges all but the postponed tags. The journal has what a step must get again."""
        assert self._consumer is not None
        self._consumer.acknowledge(confirmation.postponed)

    def wake(self) -> None:
        """Makes `receive` return now. Any thread may call it."""
        if self._consumer:
            self._consumer.wake()

    def close(self) -> None:
        if self._consumer:
            self._consumer.give_back()
        self.broker.close()
