"""A database that has lost its last commits gives no number to a second case."""

import io
import sqlite3
from contextlib import closing

import psycopg
import pytest

from common.errors import Outage, SetupError
from services.backups import archive, checking, restoring
from services.register import numbering
from tests.support.chains import Embedded, OnBroker, outcomes
from tests.support.commands import complaint, json_lines
from tests.support.faults import Cable, disk_alarm
from tests.support.messages import fs801, signal
from tests.support.waiting import free_port


def test_numbering_stops_on_a_standby_that_was_behind_and_goes_on_when_told(own_stack, servers):
    stack = own_stack
    stack.migrate()
    with psycopg.connect(servers.database_url(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {stack.database}_behind TEMPLATE {stack.database}")
    stack.start()
    with closing(OnBroker(stack)) as chain:
        assert chain.send(fs801(signal("A"), signal("B")))["state"] == "accepted"
        chain.deliveries()
    stack.kill(*(each.name for each in stack.processes))
    stack.settings["database_url"] += "_behind"
    stack.settings["key_file"] = stack.data / "key"
    stack.start()
    replica = stack.spawn("nza.number", data=stack.folder / "its own")

    stack.partner.publish("008", fs801(signal("C")))
    for worker in (stack.worker("nza.number"), replica):
        assert "`signaalketen next-number 3`" in worker.wait_for("waiting")[0]["reason"]
    checks = json_lines(
        stack.command(
            "doctor", "--json", data=stack.folder / "other", max_message_bytes=1000
        ).stdout
    )
    assert [each["check"] for each in checks if not each["ok"]] == ["numbering"]
    assert "signaalketen_numbering_stopped 1.0" in stack.command("metrics").stdout
    assert "Choose 3 or more" in complaint(stack.command("next-number", 2), 1)
    assert (stack.unfinished(), stack.partner.depth("out.004")) == (["nza.number"], 0)

    assert "numbers 1 to 9" in stack.command("next-number", 10).stdout
    (delivery,) = stack.partner.wait_for(stack.partner.deliveries, "004")
    assert (delivery["InternKenmerk"], delivery["SignaalNummer"]) == ("C", "10")
    assert stack.events("failed") + stack.events("parked") == []
    assert "from 1 to 10" in stack.command("audit", "list").stdout


def test_an_older_copy_of_an_embedded_database_is_noticed(embedded):
    with (
        closing(sqlite3.connect(embedded.data / "signaalketen.db")) as live,
        closing(sqlite3.connect(":memory:")) as copy,
    ):
        live.backup(copy)
        embedded.send(fs801(signal("A")))
        copy.backup(live)
    embedded.chain.keep_house()  # which must not lower the mark
    with pytest.raises(Outage, match="up to 1 are given out"):
        embedded.send(xml := fs801(signal("B")))
    numbering.go_on_from(embedded.chain, 2)
    assert outcomes(embedded.send(xml)) == [("routed", 2, ["004"])]


def test_a_restore_into_the_same_folder_keeps_above_the_mark(embedded, tmp_path):
    archive.write(embedded.chain, file := io.BytesIO())
    backup = checking.checked(file)
    embedded.send(fs801(signal("A"), signal("B")))
    embedded.close()
    for path in embedded.data.glob("signaalketen.db*"):
        path.unlink()
    with closing(Embedded(tmp_path)) as restored:
        with pytest.raises(SetupError, match="at least 3"):
            restoring.restore(restored.chain, restoring.plan(backup, None, 2, "both"))
        restoring.restore(restored.chain, restoring.plan(backup, None, 3, "both"))
        assert outcomes(restored.send(fs801(signal("C")))) == [("routed", 3, ["004"])]


def test_a_worker_goes_on_at_the_next_address_of_the_broker(stack, on_broker):
    first, second = cables = [Cable(stack.servers.rabbit.port) for _ in range(2)]
    hosts = ",".join(f"127.0.0.1:{port}" for port in (free_port(), first.port, second.port))
    url = stack.settings["broker_url"].replace(f"127.0.0.1:{stack.servers.rabbit.port}", hosts)
    worker = stack.replace("nza.number", broker_url=url)
    first.close()
    worker.wait_for("ready", 2)
    assert on_broker.send(fs801())["state"] == "accepted"
    assert (
        stack.command("account", "008", "--out", stack.folder / "a", broker_url=url).returncode == 0
    )
    for cable in cables:
        cable.close()


@pytest.mark.slow
def test_an_idle_worker_leaves_a_node_that_confirms_nothing(stack):
    """A node that is cut off does just that. Here a disk alarm has the same effect."""
    host = f"127.0.0.1:{stack.servers.rabbit.port}"
    url = stack.settings["broker_url"].replace(host, f"{host},{host}")
    worker = stack.replace("zn.validate", broker_url=url)
    disk_alarm(stack.servers, on=True)
    try:
        assert "RabbitMQ" in worker.wait_for("waiting")[0]["reason"]
    finally:
        disk_alarm(stack.servers, on=False)
    worker.wait_for("ready", 2)
