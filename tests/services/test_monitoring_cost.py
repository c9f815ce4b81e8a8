"""A scrape and `doctor` cost the same whatever the register has. It counts work, not time."""

import os
from contextlib import closing

import pytest
from prometheus_client import generate_latest
from sqlalchemy import event

from benchmarks.filling import multiply
from common.store import tables
from services.operations import doctor, metrics
from services.privacy import legal_holds
from tests.support.chains import Embedded, OnBroker
from tests.support.messages import fs801, signal

TIMES = int(os.environ.get("MONITORED_SIGNALS", 1000)) // 10
(_BACKUPS,) = (each for each in tables.audit.indexes if each.name == "audit_rare")
_ROWS_READ = (
    "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class "
    "WHERE relnamespace = 'public'::regnamespace"
)


def work_of_watching(chain):
    """Counts SQLite's own instructions, or the rows and index entries that PostgreSQL read."""
    work, engine = [], chain.database.engine

    def rows_read(connection):
        return connection.connection.driver_connection.execute(_ROWS_READ).fetchone()[0]

    listeners = {"checkout": lambda c, *_: c.set_progress_handler(lambda: work.append(1), 1)}
    if engine.dialect.name == "postgresql":
        listeners = {
            "before_cursor_execute": lambda c, *_: work.append(-rows_read(c)),
            "after_cursor_execute": lambda c, *_: work.append(rows_read(c)),
        }
    chain.keep_house()
    for name, listener in listeners.items():
        event.listen(engine, name, listener)
    assert "backup" in [each.check for each in doctor.examine(chain)]
    assert b"database_up 1.0" in generate_latest(metrics.registry(chain))
    for name, listener in listeners.items():
        event.remove(engine, name, listener)
    chain.database.close()
    return int(sum(work))


def assert_no_scan(mode):
    for index in range(10):
        mode.send(fs801(signal(f"K{index}")))
    mode.deliveries()
    legal_holds.set_legal_hold(mode.chain, 1, "Zaak", placed=True)
    small = work_of_watching(mode.chain)
    multiply(mode.chain, TIMES)
    print("Work:", small, large := work_of_watching(mode.chain))
    assert large < 1.2 * small + 50

    with mode.chain.database.connection() as connection:  # to show that a scan would be seen
        _BACKUPS.drop(connection)
    try:
        assert work_of_watching(mode.chain) > large + 1000
    finally:
        with mode.chain.database.connection() as connection:
            _BACKUPS.create(connection)


def test_on_sqlite(tmp_path):
    with closing(Embedded(tmp_path)) as mode:
        assert_no_scan(mode)


@pytest.mark.slow
def test_on_postgresql(stack):
    with closing(OnBroker(stack)) as mode:
        assert_no_scan(mode)
