"""Our chain and its peers behind one face, so that one driver measures them all."""

import itertools
import json
import os
import queue
import time
import uuid
from pathlib import Path

import pika

from tests.support.commands import ROOT
from tests.support.messages import NIEUW
from tests.support.partner import Partner
from tests.support.stack import Process, Stack
from tests.support.waiting import until

PEERS_PYTHON = ROOT / ".venv/peers/bin/python"
_keys = itertools.count()


class Contender:
    """It has an `entrance` as (exchange, key), `exits` with the last one last, and `wrap`."""

    def send(self, count):
        """Persistent and confirmed, without waiting for each."""
        for left in reversed(range(count)):
            body, fields = self.wrap(NIEUW.replace("KenmerkCZ001", f"Bench{next(_keys)}"))
            properties = pika.BasicProperties(delivery_mode=2, **fields)
            if left:
                self.partner.channel.basic_publish(*self.entrance, body, properties)
            else:
                self.partner.publish(None, body, *self.entrance, properties)

    def rate(self, count):
        """From the first publish until all have come out."""
        started = time.perf_counter()
        self.send(count)
        for name in reversed(self.exits):
            until(lambda name=name: self.partner.depth(name) >= count, name, 600, interval=0.05)
        seconds = time.perf_counter() - started
        self.take_away(count)
        return count / seconds

    def idle_ms(self, times):
        """One at a time, each after the one before it has come out and all is still."""
        arrived, channel, spans = queue.Queue(), self.partner.channel, []
        tag = channel.basic_consume(
            self.exits[-1], lambda *_: arrived.put(time.perf_counter()), auto_ack=True
        )
        for _ in range(times):
            time.sleep(0.15)
            started = time.perf_counter()
            self.send(1)
            spans.append((arrived.get(timeout=30) - started) * 1000)
        channel.basic_cancel(tag)
        self.take_away(times, self.exits[:-1])
        return spans

    def take_away(self, count, exits=None):
        for name in self.exits if exits is None else exits:
            until(lambda name=name: self.partner.depth(name) == count, f"exactly {count} on {name}")
            self.partner.channel.queue_purge(name)


class Ours(Contender):
    entrance, exits = ("in.008", ""), ("status.008", "out.004", "out.005", "out.008")

    def __init__(self, servers, folder):
        folder.mkdir()
        self.stack = Stack(servers, folder, servers.new_vhost())
        self.partner = self.stack.partner
        self.stack.migrate()

    def start(self):
        self.stack.start()
        return self

    @property
    def processes(self):
        return [each for each in self.stack.processes if each.alive]

    def wrap(self, xml):
        return xml.encode(), {"message_id": uuid.uuid4().hex}

    def close(self):
        self.stack.close()


class Peer(Contender):
    def __init__(self, name, servers, folder):
        self.name, url = name, servers.broker_url()
        self.partner, self.queues = Partner(url), [f"{name}{hop}" for hop in range(9)]
        self.entrance, self.exits = ("", self.queues[0]), self.queues[-1:]
        for each in self.queues:
            dead = {"x-dead-letter-exchange": "", "x-dead-letter-routing-key": f"{each}.XQ"}
            arguments = dead if name == "dramatiq" else None
            self.partner.channel.queue_declare(each, durable=True, arguments=arguments)
        script = Path(__file__).parent / "peers" / f"on_{name}.py"
        self.processes = [
            Process([PEERS_PYTHON, script, url, *hop], os.environ, folder / f"{hop[0]}.log")
            for hop in itertools.pairwise(self.queues)
        ]

    def wrap(self, xml):
        key = str(uuid.uuid4())
        if self.name == "dramatiq":
            message = {
                "queue_name": self.queues[0],
                "actor_name": "hop",
                "args": [xml],
                "kwargs": {},
            }
            message |= {"options": {}, "message_id": key, "message_timestamp": 0}
            return json.dumps(message).encode(), {}
        if self.name == "celery":
            fields = {"content_type": "application/json", "content_encoding": "utf-8"}
            fields["headers"] = {"lang": "py", "task": "hop", "id": key}
            return json.dumps([[xml], {}, {}]).encode(), fields
        return xml.encode(), {"content_type": "application/xml", "message_id": key}

    def close(self):
        for process in self.processes:
            process.kill()
        self.partner.close()
