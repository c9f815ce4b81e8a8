"""A RabbitMQ and a PostgreSQL that belong to this test run alone."""

import itertools
import os
import secrets
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pika
import psycopg

from common.store.database import Database
from tests.support import programs
from tests.support.keys import INSTALLATION
from tests.support.waiting import until

_ADD_VHOSTS = """[begin ok = rabbit_vhost:add(V, <<"tests">>),
    ok = rabbit_auth_backend_internal:set_permissions(
        <<"signaalketen">>, V, <<".*">>, <<".*">>, <<".*">>, <<"tests">>) end || V <- [%s]]."""


class Servers:
    def __init__(self, rabbit, postgres, password):
        self.rabbit, self.postgres, self.password = rabbit, postgres, password
        self._names = (f"test{number}" for number in itertools.count())
        self._vhosts, self._template = [], None

    def broker_url(self, vhost="%2F", port=None):
        return f"amqp://signaalketen:{self.password}@127.0.0.1:{port or self.rabbit.port}/{vhost}"

    def database_url(self, name="postgres", port=None):
        where = f"127.0.0.1:{port or self.postgres.port}"
        return f"postgresql://signaalketen:{self.password}@{where}/{name}"

    def new_database(self, name=None):
        name = name or next(self._names)
        with psycopg.connect(self.database_url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return name

    def migrated_database(self):
        """Returns the URL of a database with empty tables, which are copied to save time."""
        if self._template is None:
            self._template = self.new_database()
            with closing(
                Database.postgres(self.database_url(self._template), INSTALLATION)
            ) as database:
                database.migrate(Path(os.devnull))
        name = next(self._names)
        with psycopg.connect(self.database_url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {self._template}")
        return self.database_url(name)

    def new_vhost(self):
        if not self._vhosts:  # several at once, as rabbitmqctl takes seconds to start
            self._vhosts = [next(self._names) for _ in range(6)]
            self.rabbit.control("eval", _ADD_VHOSTS % ",".join(f'<<"{n}">>' for n in self._vhosts))
        return self._vhosts.pop()

    def wait_until_up(self):
        until(lambda: _answers(psycopg.connect, self.database_url()), "PostgreSQL", 120)
        parameters = pika.URLParameters(self.broker_url())
        until(lambda: _answers(pika.Connection, parameters), "RabbitMQ", 120)

    def rabbit_version(self):
        with pika.Connection(pika.URLParameters(self.broker_url())) as connection:
            return connection._connection.server_properties["version"]


def _answers(connect, where):
    try:
        connect(where).close()
    except Exception:
        return False
    return True


@contextmanager
def started(in_docker=True):
    if in_docker and programs.docker_answers():
        from tests.support.container_servers import ContainedPostgres, ContainedRabbit

        kinds = (ContainedRabbit, ContainedPostgres)
    elif programs.rabbitmq_folder() and programs.postgres_folder():
        from tests.support.private_servers import PrivatePostgres, PrivateRabbit

        kinds = (PrivateRabbit, PrivatePostgres)
    else:
        programs.missing("no servers: start Docker, or install micromamba or RabbitMQ + PostgreSQL")
    password, both = secrets.token_hex(12), []
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="signaalketen-")))
        folder.chmod(0o711)
        for kind in kinds:
            both.append(server := kind(folder / kind.__name__, password))
            cleanup.callback(server.remove)
            server.start()
        servers = Servers(*both, password)
        servers.wait_until_up()
        if programs.IN_CI:
            assert servers.rabbit_version().startswith("4."), "CI tests on RabbitMQ 4"
        yield servers
