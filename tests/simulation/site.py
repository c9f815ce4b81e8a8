"""One installation: the real store on SQLite, and the real workers, each as a process to kill."""

import io
import re
from dataclasses import replace
from functools import cache

from sqlalchemy import event, text

from common import age
from common.settings import Settings
from common.store.access.audit import Actor
from common.store.database import Database
from common.store.keyring import KeyFile
from common.store.tables import metadata
from services.backups import archive, checking, restoring
from services.backups.folder import update_ledger
from tests.simulation.broker import Broker, Connection
from tests.support import empty
from tests.support.storage import rows_of
from workers.runtime import admission
from workers.runtime.chain import SQLITE_FILE, Chain
from workers.runtime.intake import Arrival
from workers.runtime.outbox import Outbox
from workers.runtime.worker_cycle import WorkerCycle
from workers.wiring import workers_at

BY_MAILBOX = ("005", "015")
_TEXT = bytes | str | list | dict
_UNDER_WAY = text("SELECT 1 FROM journal WHERE finished_at IS NULL AND state != 'withheld'")


@cache
def _settings(site, batch_size):
    """The addresses only say that it is not embedded. Nothing ever dials them."""
    link = {"link_url": "https://nza.invalid", "link_token": "token"} if site == "zn" else {}
    return Settings(
        site=site,
        database_url="postgresql://database.invalid/chain",
        broker_url="amqp://broker.invalid",
        organisations={code: {"delivery": "mailbox"} for code in BY_MAILBOX},
        batch_size=batch_size,
        **link,
    )


def _quicken(engine):
    """Spends memory and durability on speed, as no statement is large and no power is lost."""
    event.listen(engine, "do_connect", lambda *given: given[-1].update(cached_statements=200))
    event.listen(engine, "connect", lambda c, _: c.execute("PRAGMA synchronous=OFF"))


class Site:
    def __init__(self, world, name):
        self.world, self.name, self.broker = world, name, Broker(world)
        self.restores, self.gateways = 0, []
        self._open(is_new=True)
        self.workers = [
            WorkerReplica(self, worker, nth)
            for worker in workers_at(self.chain.settings.here).values()
            for nth in range(world.draw.choice([1, 1, 2]))
        ]

    def _open(self, is_new):
        world, data = self.world, self.world.folder / f"{self.name}-{self.restores}"
        empty.put_in(data) if is_new else data.mkdir()
        database = Database.sqlite(data / SQLITE_FILE, KeyFile(data / "key"))
        database.site = self.name
        _quicken(database.engine)
        if is_new:
            database.migrate(data)
        event.listen(database.engine, "engine_connect", lambda _: world.between_effects(1))
        event.listen(database.engine, "commit", lambda _: world.between_effects())
        settings = _settings(self.name, world.pace.batch + 2)
        self.chain = Chain(
            settings=settings.model_copy(update={"data": data}),
            database=database,
            clock=world.clock,
            actor=Actor("simulation"),
            timer=lambda: world.seconds,
            new_id=world.new_id,
        )

    def post(self, sender, body):
        """Does what the gateway does with a submission. Returns its id."""
        outbox = Outbox(self.chain.settings)
        chain = replace(self.chain, on_commit=outbox.collect)
        (admitted,) = admission.submit(chain, [Arrival(io.BytesIO(body), sender)])
        outbox.publish(Connection(self.broker), outbox.take())
        return admitted.report.id

    def back_up(self):
        archive.write(self.chain, file := io.BytesIO())
        return file

    def rotate_key(self):
        """Changes the key while all goes on. It takes the old one's place once that has worked."""
        database = self.chain.database
        age.new_key(new := database.key_file.path.with_name("new"))
        database.rotate_key(new)
        new.replace(database.key_file.path)

    def restore(self, file, with_ledger):
        """Loses the database and all that partners have not seen taken, and goes back to `file`."""
        with self.chain.transaction(read_only=True) as store:
            next_number = store.register.next_number() + 10
        folder = self.chain.settings.data / "backups"
        if with_ledger:
            update_ledger(self.chain, folder)
        for each in self.workers + self.gateways:
            each.stop()
        for queue in [name for name in self.broker.queues if name.startswith("in.")]:
            self.broker.queues[queue].clear()
        self.close()
        self.restores += 1
        self._open(is_new=False)
        file.seek(0)
        chosen = None if with_ledger else next_number
        plan = restoring.plan(checking.checked(file), folder / "ledger", chosen, self.name)
        restoring.restore(self.chain, plan)

    def texts(self):
        """Returns each of the model's texts and parties that is anywhere in the database."""
        rows = (row for table in metadata.sorted_tables for row in rows_of(self.chain, table))
        values = (value for row in rows for value in row.values() if isinstance(value, _TEXT))
        stored = b" ".join(v if isinstance(v, bytes) else str(v).encode() for v in values)
        found = re.findall(rb"text \d+", stored) + re.findall(rb"KvKNummer>(7\d+)", stored)
        return {each.decode() for each in found}

    @property
    def is_at_rest(self):
        with self.chain.database.connection(read_only=True) as connection:
            is_under_way = connection.execute(_UNDER_WAY).first()
        return not is_under_way and not any(self.broker.queues.values())

    def close(self):
        self.chain.database.close()


class WorkerReplica:
    def __init__(self, site, worker, nth):
        self.site, self.worker, self.name = site, worker, f"{worker.queue}/{nth}"
        queues = [worker.queue, *worker.partner_queues(site.chain.settings.members)]
        self._connection, self._cycle = Connection(site.broker, queues), None
        self._queues = queues

    @property
    def has_mail(self):
        return any(self.site.broker.queues[name] for name in self._queues)

    @property
    def may_die(self):
        """The door rightly refuses a file on which three workers have died."""
        held = self._connection.unacknowledged
        return not any(each.deliveries > 2 for each in held if each.queue.startswith("in."))

    def turn(self):
        if self._cycle is None:
            outbox = Outbox(self.site.chain.settings)
            chain = replace(self.site.chain, on_commit=outbox.collect)
            self._cycle = WorkerCycle(chain, self.worker, outbox)
        self._cycle.turn(self._connection)

    def disconnect(self):
        self._connection.close()

    def stop(self):
        self.disconnect()
        self._cycle = None
