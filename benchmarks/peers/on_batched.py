"""One empty hop on pika that waits for nothing: each confirm acknowledges all that it covers."""

import sys

import pika

url, source, target = sys.argv[1:]


def on_channel(channel):
    # It publishes once for each delivery, so both count the same tags.
    def on_confirm(frame):
        channel.basic_ack(frame.method.delivery_tag, frame.method.multiple)

    channel.confirm_delivery(on_confirm)
    channel.basic_qos(prefetch_count=200)
    channel.basic_consume(source, lambda _, __, p, body: channel.basic_publish("", target, body, p))


pika.SelectConnection(
    pika.URLParameters(url), lambda connection: connection.channel(on_open_callback=on_channel)
).ioloop.start()
