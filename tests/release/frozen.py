"""Opens the frozen data, and compares what the release answered with what is answered now."""

import json
import lzma
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import psycopg

DATA = Path(__file__).parent / "data"
BACKUP = DATA / "backup.zip"


def load(name):
    path = DATA / name
    content = path.read_bytes()
    return json.loads(lzma.decompress(content) if path.suffix == ".xz" else content)


def unpack_sqlite(folder):
    dump = _unpack("sqlite.zip", folder)
    with closing(sqlite3.connect(folder / "signaalketen.db")) as connection:
        connection.executescript(dump)


def unpack_postgresql(stack):
    with psycopg.connect(stack.settings["database_url"]) as connection:
        connection.execute(_unpack("postgresql.zip", stack.data).encode())


def _unpack(name, folder):
    """Puts the files in a data folder, and returns the SQL."""
    with zipfile.ZipFile(DATA / name) as archive:
        archive.extractall(folder, [each for each in archive.namelist() if each != "dump.sql"])
        return archive.read("dump.sql").decode()


def declare_queues(channel):
    """The broker refuses this if a queue or an exchange exists with other arguments."""
    declared = load("queues.json")
    for queue, arguments in declared["queues"].items():
        channel.queue_declare(queue, durable=True, arguments=arguments)
    for exchange, kind in declared["exchanges"].items():
        channel.exchange_declare(exchange, kind, durable=True)
        channel.queue_bind(exchange, exchange)


def differences(then, now, path=""):
    """An object may have gained fields. A list must have the same items in the same order.

    The list under the key `needs` names what a caller has to give, so it may only shrink.
    """
    if path.endswith("/needs"):
        yield from (f"{path}: {each} is now required" for each in now if each not in then)
    elif isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from differences(value, now[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            yield f"{path} had {len(then)} items and has {len(now)}"
        for index, pair in enumerate(zip(then, now, strict=False)):
            yield from differences(*pair, f"{path}/{index}")
    elif then != now or isinstance(then, bool) != isinstance(now, bool):
        yield f"{path} was {then!r:.200} and is {now!r:.200}"


def assert_none(found):
    found = list(found)
    assert not found, "\n".join([f"{len(found)} differences from the release:", *found[:40]])
