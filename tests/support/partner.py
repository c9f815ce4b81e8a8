"""A partner's side of the broker, in plain pika."""

import json
from functools import partial

import pika

from tests.support.messages import Delivery
from tests.support.waiting import until


class Partner:
    def __init__(self, url):
        self._parameters = pika.URLParameters(url)
        self._connection = self._channel = None
        self._confirmed = 0

    @property
    def channel(self):
        if self._channel is None or not self._channel.is_open:
            self.close()
            self._connection = pika.Connection(self._parameters)
            self._channel, self._confirmed = self._connection.channel(), 0
            self._channel.confirm_delivery(self._on_confirm)
        return self._channel

    def _on_confirm(self, frame):
        if isinstance(frame.method, pika.spec.Basic.Ack):
            self._confirmed = max(self._confirmed, frame.method.delivery_tag)

    def publish(self, sender, body, exchange=None, key="any key", properties=None, **fields):
        channel, tags = self.channel, []
        exchange = f"in.{sender}" if exchange is None else exchange
        properties = properties or pika.BasicProperties(**{"delivery_mode": 2} | fields)
        body = body.encode() if isinstance(body, str) else body
        channel.basic_publish(exchange, key, body, properties, on_publish=tags.append)

        def settled():
            return (tags and self._confirmed >= tags[0]) or not channel.is_open

        until(settled, "a confirm", interval=0.001)
        if not (tags and self._confirmed >= tags[0]):
            raise ConnectionError("The channel closed before the confirm")

    def take(self, queue):
        """All that is in a queue now, as (properties, body)."""
        taken = []
        while (got := self.channel.basic_get(queue))[0] is not None:
            taken.append(got[1:])
            self.channel.basic_ack(got[0].delivery_tag)
        return taken

    def deliveries(self, organisation):
        return [Delivery(body, properties) for properties, body in self.take(f"out.{organisation}")]

    def reports(self, organisation):
        taken = self.take(f"status.{organisation}")
        return [(properties.correlation_id, json.loads(body)) for properties, body in taken]

    def wait_for(self, fetch, organisation, count=1):
        got = []
        until(lambda: got.extend(fetch(organisation)) or len(got) >= count, f"{count} messages")
        return got

    def listen(self, queues, heard):
        """Calls heard(queue, properties, body) until the connection ends."""

        def on_message(queue, channel, method, properties, body):
            heard(queue, properties, body)
            channel.basic_ack(method.delivery_tag)

        self.channel.basic_qos(prefetch_count=200)
        for queue in queues:
            self.channel.basic_consume(queue, partial(on_message, queue))

    @property
    def connected(self):
        return self._channel is not None and self._channel.is_open

    def depth(self, queue):
        return self.channel.queue_declare(queue, passive=True).method.message_count

    def close(self):
        if self._connection is not None:
            self._connection.abort(timeout=2)
        self._connection = self._channel = None
