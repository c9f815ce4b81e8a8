"""A site's workers as processes, on a database and a virtual host."""

import itertools
import json
import os
import signal
from contextlib import suppress

import psycopg

from common.settings import Settings
from common.store.tables import metadata
from tests.support import forking
from tests.support.commands import PROGRAM, environment, signaalketen
from tests.support.partner import Partner
from tests.support.waiting import until
from workers.wiring import queues_at, workers_at

# Beside the defaults: VGZ may report for ONVZ, and a password is enough.
SETTINGS = {
    "organisations": json.dumps({"014": {"mandates": ["013"]}}),
    "second_factor": "optional",
}


class Process:
    def __init__(self, command, env, log, name=None, usual=False):
        self.name, self.log, self.usual = name, log, usual
        self.since = 0  # where in its log this test began
        log.write_bytes(b"")
        self.popen = forking.start(command, env, log, log)

    def events(self, name=None):
        whole_lines = self.log.read_text()[self.since :].split("\n")[:-1]
        lines = [json.loads(line) for line in whole_lines if line.startswith("{")]
        return [line for line in lines if name in (None, line["event"])]

    def wait_for(self, event, count=1):
        def seen():
            alive = self.alive
            found = self.events(event)
            assert len(found) >= count or alive, self.log.read_text()[-2000:]
            return found if len(found) >= count else None

        return until(seen, f"{self.name} to log {event}", 120, interval=0.05)

    @property
    def alive(self):
        return self.popen.poll() is None

    def kill(self):
        if self.alive:
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()


class Stack:
    def __init__(self, servers, folder, vhost="%2F", program=PROGRAM, **settings):
        self.servers, self.folder, self.vhost, self.program = servers, folder, vhost, program
        self.database = servers.new_database()
        self.data = folder / "data"
        self.settings = SETTINGS | {
            "database_url": servers.database_url(self.database),
            "broker_url": servers.broker_url(vhost),
            "data": self.data,
            **settings,
        }
        self.site = settings.get("site", "both")
        self.workers = [*workers_at(Settings(site=self.site).here)]
        self.partner = Partner(servers.broker_url(vhost))
        self.processes, self._watching = [], None
        self._numbers = itertools.count()

    def command(self, *arguments, **settings):
        return signaalketen(*arguments, settings=self.settings | settings, program=self.program)

    def migrate(self):
        result = self.command("migrate")
        assert result.returncode == 0, result.stderr

    def spawn(self, name, program=None, usual=False, **settings):
        router, step = name.split(".")
        process = Process(
            [*(program or self.program), "worker", step, "--router", router],
            environment(self.settings | settings),
            self.folder / f"{name}.{next(self._numbers)}.log",
            name,
            usual,
        )
        self.processes.append(process)
        return process

    def start(self, *names, **how):
        """Starts workers, and waits until they consume. Without names: the usual ones."""
        if not names:
            running = {process.name for process in self.processes if process.alive}
            names, how = [name for name in self.workers if name not in running], {"usual": True}
        started = [self.spawn(name, **how) for name in names]
        for process in started:
            process.wait_for("ready")
        return started

    def replace(self, name, **how):
        self.kill(name)
        return self.start(name, **how)[0]

    def worker(self, name):
        return next(each for each in self.processes if each.name == name and each.alive)

    def kill(self, *names):
        for process in self.processes:
            if process.name in names:
                process.kill()

    def sql(self, statement, *parameters):
        with psycopg.connect(self.settings["database_url"]) as connection:
            cursor = connection.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def unfinished(self):
        """The queues of the entries that workers still have to act on."""
        query = (
            "SELECT queue FROM journal WHERE state = 'pending' AND task != 'collect' ORDER BY seq"
        )
        url = self.settings["database_url"]
        with suppress(psycopg.OperationalError):  # as a new connection costs more than the query
            if self._watching and self._watched == url:
                return [queue for (queue,) in self._watching.execute(query)]
        self._watching, self._watched = psycopg.connect(url, autocommit=True), url
        return [queue for (queue,) in self._watching.execute(query)]

    def rest(self):
        until(lambda: not self.unfinished(), "the chain to come to rest", 120)

    def events(self, name=None):
        return [event for process in self.processes for event in process.events(name)]

    def reset(self, thoroughly):
        """An empty chain with the usual workers. After a clean test they can stay."""
        for process in self.processes:
            if thoroughly or not process.usual:
                process.kill()
        self.processes = [process for process in self.processes if process.alive]
        for process in self.processes:
            process.since = process.log.read_text().rfind("\n") + 1
        if thoroughly:
            self.migrate()
        for queue in queues_at(Settings(site=self.site).here):
            self.partner.channel.queue_purge(queue)
        kept = ("counter", "link", "tokens", "keyring")
        emptied = [table.name for table in metadata.sorted_tables[::-1] if table.name not in kept]
        statements = ["SET session_replication_role = replica"]  # past the audit trail's guard
        statements += [
            "UPDATE counter SET next_number = 1, given_out = NULL",
            *(f"DELETE FROM {t}" for t in emptied),
        ]
        self.sql(";".join([*statements, "DELETE FROM tokens WHERE NOT link"]))
        (self.data / "next-number").unlink(missing_ok=True)
        self.start()

    def close(self):
        self.kill(*self.workers)
        self.partner.close()
        if self._watching:
            self._watching.close()
