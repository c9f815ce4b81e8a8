"""Servers that restart, vanish or refuse, and a disk that is full."""

import os
import resource
from contextlib import ExitStack, closing

import pytest

from common.broker.names import STEPS
from tests.support import faults
from tests.support.faults import Cable
from tests.support.traffic import Traffic
from tests.support.waiting import free_port, until


def assert_unharmed(stack, traffic):
    assert traffic.verdict() == []
    assert stack.sql("SELECT id FROM journal WHERE attempts > 0") == []
    assert stack.events("crashed") == []


def complaints(process):
    return [line["reason"] for line in process.events("waiting")]


@pytest.mark.parametrize("which", ["rabbit", "postgres"])
def test_a_server_is_killed_and_restarted(stack, traffic, servers, which):
    case, workers = traffic.open_case(), list(stack.processes)
    traffic.change(case, times=10)
    faults.restart(servers, getattr(servers, which))
    traffic.change(case, times=5)
    assert_unharmed(stack, traffic)
    assert all(each.alive and complaints(each) for each in workers)


def test_connections_are_cut_in_the_middle_of_work(stack, traffic, servers):
    with closing(Cable(servers.rabbit.port)) as amqp, closing(Cable(servers.postgres.port)) as sql:
        stack.kill(*STEPS)
        workers = stack.start(
            *STEPS,
            broker_url=servers.broker_url(port=amqp.port),
            database_url=servers.database_url(stack.database, sql.port),
        )
        case = traffic.open_case()
        for cable in (sql, amqp):
            traffic.change(case, times=4)
            cable.cut()
            traffic.open_case()
        assert_unharmed(stack, traffic)
        assert all(complaints(each) for each in workers)


def test_the_broker_s_disk_alarm_blocks_publishing(stack, traffic, servers):
    case = traffic.open_case()
    stack.rest()
    stack.kill("nza.receipt")
    traffic.change(case, times=3)
    until(lambda: stack.unfinished() == ["nza.receipt"] * 3, "only the receipts to be left")
    faults.disk_alarm(servers, on=True)
    try:
        (receipt,) = stack.start("nza.receipt")
        assert "short of disk" in receipt.wait_for("waiting")[0]["reason"]
        assert "out.008" in stack.unfinished()
    finally:
        faults.disk_alarm(servers, on=False)
    assert_unharmed(stack, traffic)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="NOT TESTED: this needs Linux")
def test_the_scratch_disk_is_full(stack, traffic):
    """A limit on file size makes writes fail as a full disk does, and needs no root."""
    case, door = traffic.open_case(), stack.replace("zn.validate")
    _, hard = before = resource.prlimit(door.popen.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(door.popen.pid, resource.RLIMIT_FSIZE, (15_000, hard))
    traffic.change(case, attachment=os.urandom(400_000))
    traffic.change(case)
    assert f"Cannot write in {stack.data}" in door.wait_for("waiting")[0]["reason"]
    assert len(traffic.ledger.seen["004", case.kenmerk, None]) == 1

    resource.prlimit(door.popen.pid, resource.RLIMIT_FSIZE, before)
    assert_unharmed(stack, traffic)


def test_workers_start_before_their_tables_and_queues_exist(own_stack):
    workers = [own_stack.spawn(name) for name in reversed(STEPS)]
    for each in workers:
        assert "signaalketen migrate" in each.wait_for("waiting")[0]["reason"]
    own_stack.migrate()
    with closing(Traffic(own_stack)) as traffic:
        traffic.open_case()
        assert traffic.verdict() == []
    assert [len(complaints(each)) for each in workers] == [1] * 7  # not a line for every try


@pytest.mark.parametrize("outage", ["none", "no broker", "database hangs"])
def test_sigterm_ends_a_worker_cleanly(stack, traffic, servers, outage):
    with ExitStack() as cleanup:
        amqp = cleanup.enter_context(closing(Cable(servers.rabbit.port)))
        sql = cleanup.enter_context(closing(Cable(servers.postgres.port)))
        stack.kill("nza.number")
        worker = stack.spawn(
            "nza.number",
            broker_url=servers.broker_url(port=free_port() if outage == "no broker" else amqp.port),
            database_url=servers.database_url(stack.database, sql.port),
        )
        worker.wait_for("waiting" if outage.startswith("no ") else "ready")
        hanging = sql if outage == "database hangs" else None
        if hanging:
            hanging.flowing.clear()
        traffic.send(traffic.ledger.report((traffic.ledger.new_case("008"), "Nieuw", ["004"])))
        assert hanging is None or hanging.stalled.wait(60)
        worker.popen.terminate()
        assert worker.popen.wait(10) == 0
        assert worker.events("stopped")
        assert "Traceback" not in worker.log.read_text()
    stack.start()
    assert_unharmed(stack, traffic)
