"""One thread, one clock and one source of chance, which decides who acts and what goes wrong."""

import hashlib
import random
from collections import Counter
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from common.errors import Outage
from tests.simulation.link import DiallerThread, Line
from tests.simulation.model import Model
from tests.simulation.site import Site
from tests.support.messages import INSURERS, restart_references

_START = datetime(2017, 1, 2, 10, 3, tzinfo=UTC)
# How often each fault strikes where it can, in a seed that has it at its worst.
_CHANCES = {
    "a process dies": 0.02,
    "a server is away": 0.01,
    "a message is lost": 0.06,
    "a message is repeated": 0.06,
    "a message is delayed": 0.1,
    "a partner's queue refuses": 0.06,
    "the link is cut": 0.02,
    "a request is delayed": 0.04,
    "an answer is lost": 0.08,
}
_OVERTAKEN = 0.04  # how often another acts in the middle of someone's turn


class Death(BaseException):
    """Ends a process. Like SIGKILL, it passes every `except Exception`."""


class World:
    """An odd seed has two sites, and an even seed one."""

    Death = Death

    def __init__(self, seed, folder, pace, say=None):
        restart_references()
        self.draw, self.folder, self.seconds = random.Random(seed), folder, 0.0
        self.model, self.struck, self._say = Model(), Counter(), say
        self.pace, shares = pace, [share * pace.mishaps for share in (0, 0.3, 1)]
        self.chances = {k: v * self.draw.choice(shares) for k, v in _CHANCES.items()}
        self.overtake = lambda: None
        self.paused = set()  # the queues whose workers do not run
        self._history, self._ids, self._delayed = hashlib.sha256(), 0, []
        self._acting, self._is_calm = [], False
        self.sites = [Site(self, name) for name in (("zn", "nza") if seed % 2 else ("both",))]
        self.zn, self.nza = self.sites[0], self.sites[-1]
        if self.zn is not self.nza:
            self._link_up()

    def _link_up(self):
        line = Line(self)
        self.nza.gateways.append(line.gateway)
        for direction in ("send", "collect"):
            sizes = [False] * self.draw.choice([1, 2]) + [True]
            self.zn.workers += [DiallerThread(line, direction, is_large) for is_large in sizes]

    def clock(self):
        return _START + timedelta(seconds=self.seconds)

    def new_id(self):
        self._ids += 1
        return f"{self._ids:032x}"

    def site_of(self, code):
        return self.zn if code in INSURERS else self.nza

    @property
    def processes(self):
        """Those that may take a turn now."""
        everyone = [each for site in self.sites for each in site.workers]
        is_running = (each for each in everyone if each.name.split("/")[0] not in self.paused)
        return [each for each in is_running if each not in self._acting]

    @property
    def fingerprint(self):
        """Differs between two runs in which anything happened otherwise."""
        return self._history.hexdigest()[:16]

    def note(self, event):
        self._history.update(f"{self.seconds} {event}".encode())
        if self._say:
            self._say(f"{self.seconds:8.2f} {'  ' * len(self._acting)}{event}")

    def hear(self, queue, message_id, correlation_id, body):
        self.note(f"{queue} gets {message_id[-6:]}, {hashlib.sha256(body).hexdigest()[:8]}")
        self.model.heard(queue, message_id, correlation_id, body)

    def strikes(self, fault):
        if self._is_calm or self.draw.random() >= self.chances[fault]:
            return False
        self.count(fault)
        return True

    def count(self, fault):
        self.struck[fault] += 1
        self.note(fault)

    @contextmanager
    def calm(self):
        before, self._is_calm = self._is_calm, True
        yield
        self._is_calm = before

    def later(self, effect):
        self._delayed.append((self.seconds + self.draw.uniform(0.1, 6), effect))

    def pass_time(self, seconds):
        self.seconds = round(self.seconds + seconds, 3)
        due = [effect for when, effect in self._delayed if when <= self.seconds]
        self._delayed = [each for each in self._delayed if each[0] > self.seconds]
        for effect in due:
            effect()

    @property
    def is_at_rest(self):
        return not self._delayed and all(site.is_at_rest for site in self.sites)

    def run(self, process):
        """Gives a process a turn, which it may not survive. Returns whether it did."""
        self.note(f"{process.name} acts")
        self._acting.append(process)
        try:
            process.turn()
            return True
        except Death:
            process.stop()
        except Outage:
            process.disconnect()
        finally:
            self._acting.pop()
        return False

    def between_effects(self, connections=0):
        """Is called before each transaction, commit, publish, receipt and acknowledgement."""
        if not self._acting:
            return
        if self._acting[-1].may_die and self.strikes("a process dies"):
            raise Death
        if self.strikes("a server is away"):
            raise Outage("A server is away.")
        if len(self._acting) == 1 and self.draw.random() < _OVERTAKEN * self.pace.mishaps:
            in_use = sum(site.chain.database.engine.pool.checkedout() for site in self.sites)
            if in_use == connections:  # SQLite has one writer, so nobody overtakes a transaction
                self.overtake()
