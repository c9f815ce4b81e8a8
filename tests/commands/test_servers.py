"""migrate, worker, up, assign and decline on RabbitMQ and PostgreSQL."""

import os
import signal as signals

import pytest

from tests.support.case import assert_ten_deliveries, play_by_queue
from tests.support.commands import PROGRAM, complaint, environment, json_lines
from tests.support.messages import NIEUW, fs801, signal
from tests.support.stack import Process
from tests.support.waiting import free_port, until


def test_migrate_can_be_repeated_and_keeps_what_waits(stack):
    stack.kill("zn.validate")
    stack.partner.publish("008", NIEUW)
    (result,) = json_lines(stack.command("migrate", "--json").stdout)
    assert len(result["queues"]) == 7 + 3 * 19
    stack.start()
    assert stack.partner.wait_for(stack.partner.reports, "008")[0][1]["state"] == "accepted"


@pytest.mark.slow
def test_up_runs_seven_workers_restarts_one_and_stops_on_ctrl_c(own_stack, tmp_path):
    up = Process([*PROGRAM, "up"], environment(own_stack.settings), tmp_path / "up.log", "up")
    try:
        ready = up.wait_for("ready", 7)
        os.kill(ready[0]["pid"], signals.SIGKILL)
        assert_ten_deliveries(play_by_queue(own_stack.partner))
        ready = up.wait_for("ready", 8)
    finally:
        up.popen.send_signal(signals.SIGINT)
        assert up.popen.wait(30) == 0
    assert len(up.events("stopped")) == 7
    for line in ready:
        with pytest.raises(ProcessLookupError):
            os.kill(line["pid"], 0)


def test_assign_and_decline_reach_the_queues(stack):
    partner = stack.partner
    partner.publish("008", fs801(signal("A", "unknown"), signal("B", "unknown")), message_id="m")
    partner.wait_for(partner.reports, "008")
    assert stack.command("assign", 1, "015:Opvolging").returncode == 0
    assert stack.command("decline", 2, "--reason", "Te vaag").returncode == 0
    assert partner.wait_for(partner.deliveries, "015")[0]["InternKenmerk"] == "A"
    assert [
        (asked, [each["state"] for each in report["signals"]])
        for asked, report in partner.wait_for(partner.reports, "008", 2)
    ] == [("m", ["routed", "held"]), ("m", ["routed", "declined"])]
    assert "embedded only" in complaint(stack.command("assign", 1, "004:Informatie", "--out", "o"))


def test_each_repeat_gets_the_report_under_its_own_id(stack):
    stack.kill("nza.number")
    for message_id in ("first", "second"):
        stack.partner.publish("008", NIEUW, message_id=message_id)
    until(
        lambda: stack.sql("SELECT count(*) FROM audit WHERE action = 'submitted'") == [(2,)], "both"
    )
    stack.start()
    reports = stack.partner.wait_for(stack.partner.reports, "008", 2)
    assert [(asked, report["duplicate"], report["state"]) for asked, report in reports] == [
        ("first", False, "accepted"),
        ("second", True, "accepted"),
    ]


def test_an_organisation_with_a_mailbox_gets_nothing_on_its_queue(stack):
    stack.replace("nza.forward", organisations__004__delivery="mailbox")
    stack.partner.publish("008", NIEUW)
    stack.partner.wait_for(stack.partner.deliveries, "008")
    assert (stack.partner.depth("out.004"), stack.partner.depth("out.005")) == (0, 1)
    assert stack.sql("SELECT target, state FROM journal WHERE task = 'collect'") == [
        ("004", "pending")
    ]


def test_a_wrong_or_unreachable_server_gets_one_line_without_the_password(stack, servers):
    port, wrong = free_port(), lambda url: url.replace(servers.password, "hunter2")
    for settings, advice in [
        ({"database_url": servers.database_url(port=port)}, f"PostgreSQL at 127.0.0.1:{port}"),
        ({"database_url": servers.database_url("absent")}, '"absent" does not exist'),
        ({"database_url": wrong(servers.database_url())}, "password authentication failed"),
        ({"broker_url": servers.broker_url(port=port)}, f"{port}: Connection refused"),
        ({"broker_url": servers.broker_url("absent")}, "vhost absent not found"),
        ({"broker_url": wrong(servers.broker_url())}, "ACCESS_REFUSED"),
    ]:
        line = complaint(stack.command("migrate", **settings))
        assert advice in line
        assert "hunter2" not in line
        assert servers.password not in line


def test_a_worker_with_a_wrong_password_gives_up(stack, servers):
    url = servers.broker_url().replace(servers.password, "hunter2")
    result = stack.command("worker", "split", "--router", "nza", broker_url=url)
    assert "ACCESS_REFUSED" in complaint(result)


def test_a_queue_with_other_arguments_is_named_and_never_deleted(own_stack):
    own_stack.partner.channel.queue_declare("nza.split", durable=True)
    own_stack.partner.publish("", "precious", exchange="", key="nza.split")
    for command in (["migrate"], ["worker", "split", "--router", "nza"]):
        line = complaint(own_stack.command(*command))
        assert "queue nza.split exists with other arguments" in line
        assert "delete the queue yourself" in line
    assert own_stack.partner.depth("nza.split") == 1
