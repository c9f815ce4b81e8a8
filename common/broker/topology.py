"""Declares the queues. Nothing here ever deletes one."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from common.broker import names
from common.broker.connection import Broker, Denied
from common.errors import SetupError

_QUORUM: dict[str, Any] = {
    "x-queue-type": "quorum",
    # RabbitMQ 4 drops a message after 20 deliveries. A huge limit is better than none (-1):
    # with a limit, a returned message keeps its place at the head of the queue.
    "x-delivery-limit": 2_000_000_000,
}
# Replicas must not share a partner's messages, or they would be accepted out of order.
_INCOMING = _QUORUM | {"x-single-active-consumer": True}
_NOT_FOUND, _PRECONDITION_FAILED = 404, 406


class QueueState(NamedTuple):
    depth: int  # without the messages that a consumer has taken but not yet acknowledged
    consumers: int


def all_queues(organisations: Iterable[str], workers: Iterable[str]) -> list[str]:
    per_partner = (names.incoming, names.outgoing, names.status)
    return [*workers, *(name(code) for code in organisations for name in per_partner)]


def declare(broker: Broker, queues: Iterable[str]) -> None:
    channel = broker.channel()
    for queue in queues:
        is_incoming = names.sender_of(queue) is not None
        try:
            arguments = _INCOMING if is_incoming else _QUORUM
            broker.ask(channel.queue_declare, queue, durable=True, arguments=arguments)
            if is_incoming:
                broker.ask(channel.exchange_declare, queue, "fanout", durable=True)
                broker.ask(channel.queue_bind, queue, queue)
        except Denied as problem:
            if problem.code != _PRECONDITION_FAILED:
                raise
            what = "exchange" if "for exchange" in problem.text else "queue"
            raise SetupError(
                f"The {what} {queue} exists with other arguments ({problem.text}). "
                f"Save any messages that wait there, delete the {what} yourself, and run "
                "`signaalketen migrate` again."
            ) from None
    broker.tell(channel.close)


def survey(broker: Broker, queues: Iterable[str]) -> dict[str, QueueState]:
    """Asks each queue for its depth and consumers. One that does not exist is left out."""
    found, channel = {}, broker.channel()
    for queue in queues:
        try:
            answer = broker.ask(channel.queue_declare, queue, passive=True).method
            found[queue] = QueueState(answer.message_count, answer.consumer_count)
        except Denied as problem:
            if problem.code != _NOT_FOUND:
                raise
            channel = broker.channel()
    broker.tell(channel.close)
    return found
