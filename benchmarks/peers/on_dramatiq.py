"""One empty hop on Dramatiq, with its default of eight threads."""

import signal
import sys

import dramatiq
from dramatiq.brokers.rabbitmq import RabbitmqBroker

url, source, target = sys.argv[1:]
dramatiq.set_broker(broker := RabbitmqBroker(url=url, confirm_delivery=True))


@dramatiq.actor(queue_name=source)
def hop(xml):
    broker.enqueue(hop.message(xml).copy(queue_name=target))


broker.emit_after("process_boot")
dramatiq.Worker(broker, queues={source}).start()
signal.pause()
