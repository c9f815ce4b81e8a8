"""Takes what waits on a queue, one message at a time, without becoming its consumer."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pika.spec import Basic

from common.broker.connection import Broker


class Taken(NamedTuple):
    message_id: str
    body: bytes
    acknowledge: Callable[[], None]  # without this, it goes back when the connection closes


def take_all(broker: Broker, queue: str) -> Iterator[Taken]:
    channel = broker.channel()

    def ask_for_one(callback: Callable[[Any], None]) -> None:
        channel.add_callback(lambda _: callback(None), [Basic.GetEmpty])
        channel.basic_get(queue, lambda _, *message: callback(message))

    def acknowledging(tag: int) -> Callable[[], None]:
        return lambda: broker.tell(lambda: channel.basic_ack(tag))

    while message := broker.ask(ask_for_one):
        method, properties, body = message
        yield Taken(str(properties.message_id), body, acknowledging(method.delivery_tag))
