"""Queues in memory, which lose, repeat and delay what a real broker or its operator might."""

from collections import defaultdict, deque
from dataclasses import dataclass

from common.broker.consumer import Received
from common.confirmation import Confirmation


@dataclass
class Queued:
    queue: str
    id: str
    body: bytes
    deliveries: int = 0


class Broker:
    def __init__(self, world):
        self.world, self.queues = world, defaultdict(deque)
        self.readers = {}  # a partner's queue has a single active consumer

    def put(self, queue, message_id, body):
        self.queues[queue].append(Queued(queue, message_id, body))

    def route(self, parcel):
        """Returns whether the broker confirms it. Partners read their queues at once."""
        world, kind = self.world, parcel.queue.partition(".")[0]
        if kind in ("out", "status"):
            if world.strikes("a partner's queue refuses"):
                return False
            correlation_id = (parcel.correlation_id or b"").decode()
            world.hear(parcel.queue, parcel.id, correlation_id, parcel.body)
        elif world.strikes("a message is delayed"):
            world.later(lambda: self.put(parcel.queue, parcel.id, parcel.body))
        elif not world.strikes("a message is lost"):
            self.put(parcel.queue, parcel.id, parcel.body)
            if world.strikes("a message is repeated"):
                world.later(lambda: self.put(parcel.queue, parcel.id, parcel.body))
        return True


class Connection:
    """One process's channel."""

    def __init__(self, broker, queues=()):
        self._broker, self._world, self._queues = broker, broker.world, queues
        self.unacknowledged = []

    def send(self, batch):
        confirmation = Confirmation()
        for parcel in batch:
            self._world.between_effects()
            is_confirmed = self._broker.route(parcel)
            (confirmation.arrived if is_confirmed else confirmation.postponed).append(parcel.id)
        self._world.between_effects()
        return confirmation

    def receive(self, wait):
        for name in self._queues:
            queue = self._broker.queues[name]
            if name.startswith("in.") and self._broker.readers.setdefault(name, self) is not self:
                continue
            most = self._world.draw.randint(1, self._world.pace.batch) if queue else 0
            for _ in range(min(len(queue), most)):
                self.unacknowledged.append(queue.popleft())
                self.unacknowledged[-1].deliveries += 1
        self._world.between_effects()
        return [
            Received(each.queue, each.body, len(each.body), each.id.encode(), each.deliveries > 1)
            for each in self.unacknowledged
        ]

    def acknowledge(self, confirmation):
        self._world.between_effects()
        self.unacknowledged = []

    def close(self):
        """Gives back what it has not acknowledged, at the head of its queue."""
        while self.unacknowledged:
            message = self.unacknowledged.pop()
            self._broker.queues[message.queue].appendleft(message)
        self._broker.readers = {q: c for q, c in self._broker.readers.items() if c is not self}
