"""The connection of one transaction, as the journal, register and submissions share it."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, Row, select, text

from common.domain.sites import Site
from common.store import tables
from common.store.data_key import DataKey
from common.store.writes import Writes

_LOCK = select(tables.counter).with_for_update()
_ALLOW_SCANS = text(
    "SELECT set_config('enable_seqscan', 'on', true), set_config('enable_bitmapscan', 'on', true), "
    "set_config('plan_cache_mode', 'force_custom_plan', true), set_config('work_mem', '32MB', true)"
)


class Session:
    def __init__(
        self,
        connection: Connection,
        now: datetime,
        new_id: Callable[[], str],
        read_only: bool,
        site: Site,
        key: DataKey,
    ) -> None:
        self.connection, self.execute = connection, connection.execute
        self.dialect = connection.dialect.name
        self.now, self.new_id, self.writes = now, new_id, Writes(connection, key)
        self.read_only, self.site, self.key = read_only, site, key

    def lock(self) -> int:
        """Makes this the only transaction that decides anything. Returns the next number.

        With one lock for all decisions nothing can deadlock, and the journal's order is the
        order in which submissions and versions were committed. A read-only transaction has a
        snapshot instead, and waits for nobody.
        """
        return 0 if self.read_only else int(self.counter.next_number)

    @cached_property
    def counter(self) -> Row[Any, Any]:
        return self.execute(select(tables.counter) if self.read_only else _LOCK).one()

    def allow_silence(self) -> None:
        """Keeps PostgreSQL from ending this transaction while it computes for a long time."""
        if self.dialect == "postgresql":
            self.execute(text("SET LOCAL idle_in_transaction_session_timeout = '30min'"))

    def allow_scans(self) -> None:
        """Lets PostgreSQL read through whole tables, for the rest of this transaction."""
        if self.dialect == "postgresql":
            self.execute(_ALLOW_SCANS)
