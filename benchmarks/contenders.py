"""Our chain and its peers behind one face, so that one driver measures them all."""

import itertools
import json
import os
import queue
import time
import uuid
from pathlib import Path

import httpx
import pika

from tests.support.apart import TwoStacks
from tests.support.commands import ROOT, environment
from tests.support.messages import NIEUW, WIJZIGING, edit
from tests.support.partner import Partner
from tests.support.stack import Process, Stack
from tests.support.waiting import until

PEERS_PYTHON = ROOT / ".venv/peers/bin/python"
_keys = itertools.count()


def new_signal():
    return NIEUW.replace("KenmerkCZ001", f"Bench{next(_keys)}")


class Contender:
    """It has an `entrance` as (exchange, key), `exits` with the last one last, and `wrap`."""

    def depth(self, name):
        return self.partner_at(name).depth(name)

    def partner_at(self, _exit):
        return self.partner

    def send(self, count, message=new_signal):
        """Persistent and confirmed, without waiting for each."""
        for left in reversed(range(count)):
            body, fields = self.wrap(message())
            properties = pika.BasicProperties(delivery_mode=2, **fields)
            if left:
                self.partner.channel.basic_publish(*self.entrance, body, properties)
            else:
                self.partner.publish(None, body, *self.entrance, properties)

    def rate(self, count, message=new_signal):
        """From the first publish until all have come out."""
        started = time.perf_counter()
        self.send(count, message)
        for name in reversed(self.exits):
            until(lambda name=name: self.depth(name) >= count, name, 600, interval=0.05)
        seconds = time.perf_counter() - started
        self.take_away(count)
        return count / seconds

    def idle_ms(self, times, send=None, exits=None):
        """One at a time, each after the one before it has come out and all is still."""
        arrived, channel, spans = queue.Queue(), self.partner.channel, []
        tag = channel.basic_consume(
            self.exits[-1], lambda *_: arrived.put(time.perf_counter()), auto_ack=True
        )
        for _ in range(times):
            time.sleep(0.15)
            started = time.perf_counter()
            send() if send else self.send(1)
            spans.append((arrived.get(timeout=30) - started) * 1000)
        channel.basic_cancel(tag)
        self.take_away(times, exits or self.exits[:-1])
        return spans

    def take_away(self, count, exits=None):
        for name in self.exits if exits is None else exits:
            until(lambda name=name: self.depth(name) == count, f"exactly {count} on {name}")
            self.partner_at(name).channel.queue_purge(name)


class Ours(Contender):
    entrance, exits = ("in.008", ""), ("status.008", "out.004", "out.005", "out.008")

    def __init__(self, servers, folder):
        folder.mkdir()
        self.stack = Stack(servers, folder, servers.new_vhost())
        self._gateway = self._http = None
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

    def changes_to(self, count):
        """Registers this many signals. Returns a function that writes a change to each in turn."""
        self.rate(count)
        self.stack.rest()
        query = "SELECT number, kenmerk, registered_at FROM signals ORDER BY 1 DESC LIMIT %s"
        signals = itertools.cycle(self.stack.sql(query, count))
        model = WIJZIGING[: WIJZIGING.index("<Routering>")] + NIEUW[NIEUW.index("<Routering>") :]

        def change():
            number, kenmerk, registered_at = next(signals)
            return edit(
                model,
                *("<SignaalNummer>1<", f"<SignaalNummer>{number}<", "KenmerkCZ001", kenmerk),
                *("2017-01-02T10:03:00Z", registered_at, "102000", str(next(_keys))),
            )

        return change

    def idle_ms_by_http(self, times):
        """As `idle_ms`, but sent to the gateway, so there is no report on a queue."""
        if self._gateway is None:
            stack = self.stack
            token = stack.command("token", "create", "008").stdout.strip()
            env = environment(stack.settings | {"port": 0})
            self._gateway = Process([*stack.program, "serve"], env, stack.folder / "gateway.log")
            url = self._gateway.wait_for("ready")[0]["url"]
            self._http = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {token}"})
        return self.idle_ms(
            times,
            lambda: self._http.post("/v1/submissions", content=new_signal()),
            self.exits[1:-1],
        )

    def close(self):
        if self._gateway:
            self._http.close()
            self._gateway.kill()
        self.stack.close()


class OursApart(Contender):
    """Two installations. The signal and its receipt are at ZN, and the copies at NZa."""

    entrance, exits, wrap = Ours.entrance, Ours.exits, Ours.wrap

    def __init__(self, servers, folder):
        folder.mkdir()
        self.sites = TwoStacks(folder, servers, servers)
        self.partner = self.sites.stacks["zn"].partner

    def partner_at(self, name):
        return self.sites.stack_of(name.split(".")[1]).partner

    def close(self):
        self.sites.close()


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
