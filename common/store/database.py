"""Connections and transactions, the same on SQLite and PostgreSQL."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from copy import copy
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, inspect, make_url, text

from common.addresses import url_per_host
from common.domain.sites import SiteName
from common.errors import Outage, SetupError, TimedOut
from common.store import bulk, keyring, tables
from common.store.data_key import DataKey
from common.store.keyring import KeyFile
from common.store.router import link
from common.store.writes import Row

# Without these a cut connection hangs for hours. The URL's own parameters go first.
_POSTGRES_DEFAULTS = {
    "application_name": "signaalketen",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "12000",
}
_POSTGRES_SESSION = (
    # A stalled worker loses its locks, so that a replica can take over.
    "SET idle_in_transaction_session_timeout = '20s'",
    "SET synchronous_commit = on",
    # Every query has an index, but queues fill faster than the planner's statistics follow.
    "SET enable_seqscan = off",
    "SET enable_bitmapscan = off",
    "SET jit = off",
    "SET plan_cache_mode = force_generic_plan",
    # Where the server has it: the default takes far longer to find that content does not shrink.
    "SELECT set_config(name, 'lz4', false) FROM pg_settings "
    "WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)",
)
_SQLITE_SESSION = (
    "journal_mode=WAL",
    "synchronous=FULL",
    "foreign_keys=ON",
    "secure_delete=ON",
    "journal_size_limit=8000000",
)
_SQLITE_SECONDS = 60  # that a transaction waits for another
_WRONG_SETUP = re.compile(
    r"authentication failed|no password supplied|does not exist|pg_hba|certificate|support SSL"
)
_TOOK_TOO_LONG = ("25P03", "25P04", "57014")  # idle in a transaction, a transaction, a statement
_OPTIONS: dict[str, Any] = {
    "hide_parameters": True,
    "pool_size": 16,  # one for each of the link's transfers, as connecting costs more than they do
    "max_overflow": 34,  # and, while they are needed, one for each of the gateway's threads
    "json_serializer": bulk.as_json,
}


class Unsuitable(SetupError):
    """The database answers, but it is not one that the chain can work with."""


class NotMigrated(Outage):
    """The database lacks this release's tables."""


class OtherSite(SetupError):
    """The database was set up with another value of `site`."""


class Database:
    def __init__(self, engine: Engine, name: str, key_file: KeyFile) -> None:
        self.engine, self.name, self.key_file = engine, name, key_file
        self._key: DataKey | None = None
        self._joined: Connection | None = None
        self.site: SiteName = "both"
        snapshot = {} if engine.dialect.name == "sqlite" else {"isolation_level": "REPEATABLE READ"}
        self._reader = engine.execution_options(read_only=True, **snapshot)

    @classmethod
    def sqlite(cls, path: Path, key_file: KeyFile) -> Self:
        """Prepares an embedded database, and creates its file if need be."""
        if sqlite3.sqlite_version_info < (3, 35):  # for RETURNING and DROP COLUMN
            raise Unsuitable(
                f"This Python has SQLite {sqlite3.sqlite_version}, and running embedded needs 3.35 "
                "or later. Use a newer Python or SQLite, or the container image."
            )
        if not path.exists():
            path.touch(0o600)  # SQLite gives its log the same mode
        url = URL.create("sqlite", database=str(path))
        # A cached statement would keep the last message that it wrote in memory.
        options = {"timeout": _SQLITE_SECONDS, "cached_statements": 0}
        engine = create_engine(url, connect_args=options, **_OPTIONS)

        @event.listens_for(engine, "connect")
        def prepare(connection: sqlite3.Connection, _: object) -> None:
            connection.isolation_level = None
            for pragma in _SQLITE_SESSION:
                connection.execute(f"PRAGMA {pragma}")

        @event.listens_for(engine, "begin")
        def begin(connection: Connection) -> None:
            read_only = connection.get_execution_options().get("read_only")
            # IMMEDIATE stands in for every row lock.
            connection.exec_driver_sql("BEGIN" if read_only else "BEGIN IMMEDIATE")

        return cls(engine, f"the database {path}", key_file)

    @classmethod
    def postgres(cls, address: str, key_file: KeyFile, ca_file: Path | None = None) -> Self:
        """Prepares a database on a server, without connecting."""
        from psycopg.types.array import ListBinaryDumper  # embedded mode need not load psycopg

        url, name = _postgres_url(address)
        checked = {"sslmode": "verify-full", "sslrootcert": str(ca_file)} if ca_file else {}
        url = url.set(query=_POSTGRES_DEFAULTS | dict(url.query) | checked)
        engine = create_engine(url, isolation_level="READ COMMITTED", **_OPTIONS)

        @event.listens_for(engine, "connect")
        def prepare(connection: Any, _: object) -> None:
            if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
                connection.close()
                raise Unsuitable(
                    f"The database on {name} has the encoding {encoding}, and signals need UTF8. "
                    "Create one with `createdb --encoding UTF8 --template template0`, and move any "
                    "data there with pg_dump."
                )
            connection.adapters.register_dumper(list, ListBinaryDumper)  # as text, bytes go in hex
            connection.execute(";".join(_POSTGRES_SESSION))
            connection.commit()

        return cls(engine, name, key_file)

    def check(self) -> None:
        """Raises unless the database answers, has today's tables, is this site's, and opens."""
        if self.revision() != tables.REVISION:
            raise NotMigrated(
                f"The tables in {self.name} are not ready. Run `signaalketen migrate`."
            )
        if (theirs := self._site()) != self.site:
            raise OtherSite(
                f'The site is "{self.site}", but {self.name} is set up for "{theirs}". Correct the '
                "setting, or change the database with `signaalketen migrate`."
            )
        self._unlock()

    def key(self, connection: Connection) -> DataKey:
        """Returns the data key, or raises `WrongKey`.

        A restore gives an empty database another one. So a connection goes on asking which it is,
        until it has seen that the database is in use.
        """
        key = self._key
        if key is None or connection.info.get("key") is not key:
            key, is_in_use = keyring.unlock(connection, self.key_file, key)
            self._key, connection.info["key"] = key, key if is_in_use else None
        assert key is not None
        return key

    def first_key(self, key: DataKey | None = None) -> tuple[bytes, Row]:
        """Returns the data key for tables that are being made, and its row."""
        self._key, key = None, key or DataKey()
        return key.secret, keyring.first_row(key, self.key_file)

    def rotate_key(self, to: Path) -> None:
        """Locks the data key with the key in this file alone, in one commit."""
        with self.connection() as connection:
            keyring.relock(connection, self.key(connection), KeyFile(to, is_default=False))
            self._ask_for_scrub(connection)

    @contextmanager
    def as_one(self, read_only: bool = False) -> Iterator[Self]:
        """Yields this database with all its transactions joined in one."""
        with self.connection(read_only) as connection:
            joined = copy(self)
            joined._joined = connection
            yield joined
        self._key = joined._key

    def migrate(self, data: Path, accept_lost_files: bool = False) -> bool:
        """Creates or upgrades the tables, and makes them this site's.

        An earlier release kept files in the data folder, which this moves into the database.
        Embedded, that folder cannot be the wrong one, so a file that it lacks is lost.
        Returns whether a server's files may still have what was not encrypted.
        """
        is_embedded, was_plain = self.engine.dialect.name == "sqlite", False
        if self.revision() != tables.REVISION:
            from common.store.migrations import upgrade_in_place  # Alembic is slow to load

            accepts = accept_lost_files or is_embedded
            was_plain = upgrade_in_place(self.connection, data, accepts, self.first_key)
        self._unlock()
        self.scrub_if_asked()
        if self._site() != self.site:
            with self.connection() as connection:
                link.set_site(connection, self.site, self.name)
        return was_plain and not is_embedded

    def empty_log(self) -> None:
        """Empties SQLite's log, which still has what was deleted, unless someone is using it."""
        if self.engine.dialect.name == "sqlite":
            with closing(self.engine.raw_connection()) as connection:
                cursor = connection.cursor()
                cursor.execute("PRAGMA busy_timeout = 0")
                try:
                    cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                    cursor.fetchall()
                finally:
                    cursor.execute(f"PRAGMA busy_timeout = {_SQLITE_SECONDS * 1000}")

    def scrub(self) -> None:
        """Rewrites SQLite's file and empties its log, so that what was deleted is in neither."""
        if self.engine.dialect.name != "sqlite":
            return
        with closing(self.engine.raw_connection()) as connection:
            cursor = connection.cursor()
            try:
                cursor.execute("VACUUM")
                cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                reason = "another program keeps it open" if next(iter(cursor.fetchall()))[0] else ""
            except sqlite3.OperationalError as problem:
                reason = str(problem)
        if reason:
            raise Outage(
                f"The content is deleted, but traces may remain in {self.name}: {reason}. "
                "Mend that, and run this command again."
            )

    def close(self) -> None:
        self.engine.dispose()

    def _unlock(self) -> None:
        with self.connection(read_only=True) as connection:
            self.key(connection)

    def _ask_for_scrub(self, connection: Connection, is_due: bool = True) -> None:
        """Notes it in SQLite's header, so that a command that is killed leaves it to the next."""
        if self.engine.dialect.name == "sqlite":
            connection.exec_driver_sql(f"PRAGMA user_version = {is_due:d}")

    def scrub_if_asked(self) -> None:
        """Rewrites SQLite's file if it may still have plain text, or an old lock of the key."""
        if self.engine.dialect.name == "sqlite":
            with self.connection(read_only=True) as connection:
                is_due = connection.exec_driver_sql("PRAGMA user_version").scalar()
            if is_due:
                self.scrub()
                with self.connection() as connection:
                    self._ask_for_scrub(connection, is_due=False)

    def _site(self) -> str:
        with self.connection(read_only=True) as connection:
            return link.site_of(connection)

    def revision(self) -> str | None:
        with self.connection(read_only=True) as connection:
            if not inspect(connection).has_table("alembic_version"):
                return None
            found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
        if found is not None and found > tables.REVISION:
            raise SetupError(f"A newer signaalketen has upgraded {self.name}. Use that version.")
        return found

    @contextmanager
    def connection(self, read_only: bool = False) -> Iterator[Connection]:
        """Yields a transaction, and turns the server's failures into `Outage` or `SetupError`."""
        if self._joined is not None:
            yield self._joined
            return
        connected = False
        try:
            with (self._reader if read_only else self.engine).begin() as connection:
                connected = True
                yield connection
        except exc.DBAPIError as problem:
            if connected and not _is_outage(problem):
                raise
            reason = str(problem.orig).partition("\n")[0].rpartition(" failed: ")[2]
            reason = reason.removeprefix("FATAL:").strip().rstrip(".")
            wrong = isinstance(problem, exc.ProgrammingError) or _WRONG_SETUP.search(reason)
            kind = SetupError if wrong and not connected else Outage
            if getattr(problem.orig, "sqlstate", None) in _TOOK_TOO_LONG:
                kind = TimedOut
            raise kind(f"Cannot use {self.name}: {reason}.") from None


def _postgres_url(address: str) -> tuple[URL, str]:
    """Returns the URL as SQLAlchemy takes it, and a name for its servers that holds no secret."""
    urls = [make_url(each) for each in url_per_host(address)]
    hosts, ports = [u.host or "localhost" for u in urls], [str(u.port or 5432) for u in urls]
    url = urls[0].set(drivername="postgresql+psycopg")
    if len(urls) > 1:
        query = {"host": ",".join(hosts), "port": ",".join(ports)}
        query["target_session_attrs"] = "read-write"  # a standby is of no use
        login = (url.drivername, url.username, url.password)
        url = URL.create(*login, database=url.database, query={**query, **url.query})
    return url, f"PostgreSQL at {','.join(map(':'.join, zip(hosts, ports, strict=True)))}"


def _is_outage(problem: exc.DBAPIError) -> bool:
    """Says whether the server is at fault. Only then is its text free of our data."""
    state = getattr(problem.orig, "sqlstate", None) or ""
    if state.startswith("54"):  # a value past one of PostgreSQL's limits
        return False
    return (
        problem.connection_invalidated
        or isinstance(problem, exc.OperationalError | exc.InterfaceError)
        or state in ("25006", "42501", "42P01")  # read-only, no privilege, no such table
    )
