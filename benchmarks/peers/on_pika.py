"""One empty hop on plain pika: publish, wait for the confirm, acknowledge."""

import sys

import pika

url, source, target = sys.argv[1:]
channel = pika.BlockingConnection(pika.URLParameters(url)).channel()
channel.confirm_delivery()
channel.basic_qos(prefetch_count=100)
for method, properties, body in channel.consume(source):
    channel.basic_publish("", target, body, properties)
    channel.basic_ack(method.delivery_tag)
