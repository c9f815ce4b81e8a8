"""One empty hop on FastStream. It confirms by default, and handles messages concurrently."""

import asyncio
import sys

from faststream import FastStream
from faststream.rabbit import Channel, RabbitBroker, RabbitQueue

url, source, target = sys.argv[1:]
broker = RabbitBroker(url, logger=None, default_channel=Channel(prefetch_count=100))


@broker.subscriber(RabbitQueue(source, durable=True))
async def hop(body: bytes):
    await broker.publish(body, target, persist=True)


asyncio.run(FastStream(broker, logger=None).run())
