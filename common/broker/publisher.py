"""Publishes a batch and then waits for all its confirms at once."""

import threading
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import pika
from pika.spec import Basic

from common.broker.connection import Broker

_CONFIRM_SECONDS = 15
_PERSISTENT = pika.DeliveryMode.Persistent.value


class Parcel(NamedTuple):
    queue: str
    id: str
    body: bytes
    content_type: str = "application/xml"
    correlation_id: bytes | None = None
    fetch: str | None = None


class Publisher:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._changed = threading.Condition()
        self._unconfirmed: dict[int, str] = {}  # delivery tag to parcel id, oldest first
        self._refused: set[str] = set()
        self._tag = 0
        self._channel = self._broker.channel()
        self._channel.add_on_return_callback(self._on_return)
        self._broker.ask(self._channel.confirm_delivery, self._on_confirm)

    @property
    def is_open(self) -> bool:
        return bool(self._channel.is_open)

    def publish(self, parcels: Iterable[Parcel]) -> set[str]:
        """Publishes them, and returns the ids of those whose queue refused them or is missing."""
        if not (batch := list(parcels)):
            return set()
        with self._changed:
            self._unconfirmed.update(enumerate((each.id for each in batch), self._tag + 1))
            self._tag += len(batch)
        self._broker.tell(lambda: self._send(batch))
        deadline = time.monotonic() + _CONFIRM_SECONDS
        with self._changed:
            while not self._changed.wait_for(lambda: not self._unconfirmed, 0.2):
                self._broker.check(self._channel)
                if time.monotonic() > deadline:
                    raise self._broker.outage(f"no confirm within {_CONFIRM_SECONDS} seconds")
            refused, self._refused = self._refused, set()
        return refused

    def _send(self, parcels: list[Parcel]) -> None:
        for parcel in parcels:
            properties = pika.BasicProperties(
                content_type=parcel.content_type,
                delivery_mode=_PERSISTENT,
                message_id=parcel.id,
                correlation_id=parcel.correlation_id,
                headers={"fetch": parcel.fetch} if parcel.fetch else None,
            )
            self._channel.basic_publish("", parcel.queue, parcel.body, properties, mandatory=True)

    def _on_return(self, _channel: object, _method: object, properties: Any, _: bytes) -> None:
        # An unroutable message is confirmed all the same, right after this return.
        with self._changed:
            self._refused.add(properties.message_id)

    def _on_confirm(self, frame: Any) -> None:
        last = frame.method.delivery_tag
        with self._changed:
            tags = [t for t in self._unconfirmed if t <= last] if frame.method.multiple else [last]
            ids = [self._unconfirmed.pop(tag) for tag in tags if tag in self._unconfirmed]
            if isinstance(frame.method, Basic.Nack):
                self._refused.update(ids)
            if not self._unconfirmed:
                self._changed.notify()
