"""What `doctor`, the metrics and the alerts say of the chain's health."""

import socket
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from common.settings import Settings
from services.operations import metrics, presence, status, tracing
from tests.support import programs
from tests.support.commands import ROOT, json_lines, signaalketen
from tests.support.faults import disk_alarm
from tests.support.keys import ENCRYPTED
from tests.support.messages import bijlage, fs801, signal
from tests.support.storage import sql
from tests.support.waiting import until
from workers.runtime.chain import Chain

ROOM = {"max_message_bytes": 1000}  # so that this machine's disk does not decide a test


def wrong(result):
    found = [each for each in json_lines(result.stdout) if not each["ok"]]
    assert all(each["remedy"] for each in found)
    assert result.returncode == bool(found)
    return [(each["check"], each["detail"]) for each in found]


def samples(result):
    return {
        (sample.name.removeprefix("signaalketen_"), *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(result.stdout)
        for sample in family.samples
    }


def test_what_is_stuck_shows_in_trace_doctor_and_metrics(stack, on_broker):
    assert wrong(stack.command("doctor", "--json", **ROOM)) == []
    on_broker.send(fs801(signal("A", ["004"], attachments=[bijlage(b"x")])))
    on_broker.send(fs801(signal("B", "unknown")))
    on_broker.send("junk", "004")
    stack.kill("nza.number")
    for kenmerk in "CDD":
        stack.partner.publish("008", fs801(signal(kenmerk)))
    until(lambda: stack.unfinished() == ["nza.number"] * 3, "three to wait")
    ((parked,),) = stack.sql(
        "UPDATE journal SET state = 'parked' WHERE seq = "
        "(SELECT seq FROM journal WHERE state = 'pending' ORDER BY seq OFFSET 1 LIMIT 1) "
        "RETURNING id"
    )
    stack.sql(
        "UPDATE journal SET created_at = created_at - interval '1 hour' WHERE state != 'done'"
    )
    stack.sql("UPDATE journal SET finished_at = now() - interval '4 days' WHERE queue = 'out.004'")

    def waits(wanted):
        return tracing.trace(on_broker.chain, wanted)[0]["waits_for"]

    assert waits("A") == []
    assert waits("C") == ["the worker nza.number"]
    assert waits("D")[1] == f"the parked message {parked}"

    found = wrong(stack.command("doctor", "--json", max_message_bytes=10**18, max_sginals=1))
    assert [check for check, _ in found] == [
        *("settings", "disk", "consumers", "parked", "old work", "old work", "receivers")
    ]
    assert found[-3][1] == "nza.number has not finished 2 messages, the oldest of 60 minutes ago."

    result = stack.command("metrics")
    values = samples(result)
    expected = {
        ("messages_total", "received", "validate", "zn"): 5,
        ("messages_total", "nza", "rejected", "validate"): 1,
        ("messages_total", "handled", "number", "nza"): 2,
        ("messages_total", "delivered", "forward", "nza"): 1,
        ("transit_seconds_count",): 2,
        ("transit_seconds_bucket", "3600.0"): 2,
        ("unfinished_messages", "number", "nza"): 2,
        ("parked_messages", "number", "nza"): 1,
        ("held_signals",): 1,
        ("consumers", "number", "nza"): 0,
        ("consumers", "nza", "split"): 1,
        ("oldest_uncollected_seconds", "005"): 0,
    }
    assert {name: values[name] for name in expected} == expected
    assert values["oldest_unfinished_seconds", "number", "nza"] >= 3600
    assert values["oldest_uncollected_seconds", "004"] >= 4 * 86_400
    subprocess.run(
        [programs.installed("promtool"), "check", "metrics"],
        input=result.stdout,
        text=True,
        check=True,
    )
    rules = (ROOT / "deploy/alerts.yml").read_text().split()
    used = {
        word.removeprefix("signaalketen_") for word in rules if word.startswith("signaalketen_")
    }
    optional = {"scanner_up"} | {
        "gateway_up",
        "backup_age_seconds",
        "link_up",
        "oldest_unsent_mail_seconds",
    }
    optional |= {"token_expiry_seconds", "certificate_expiry_seconds"}
    assert used - {name for name, *_ in values} == optional


def test_doctor_before_the_set_up_and_without_servers(own_stack, servers):
    result = own_stack.command("doctor", "--json", **ROOM)
    assert [check for check, _ in wrong(result)] == ["database", "queues"]
    assert "Every step has a worker" not in result.stdout
    refused = {
        name: own_stack.settings[name].replace(servers.password, "geheim")
        for name in ("database_url", "broker_url")
    }
    result = own_stack.command("doctor", "--json", **refused, **ROOM)
    assert [check for check, _ in wrong(result)] == ["database", "queues"]
    assert "geheim" not in result.stdout + result.stderr
    assert samples(own_stack.command("metrics", **refused))["database_up",] == 0
    assert wrong(signaalketen("doctor", "--json", settings={"port": "x"}))[0][0] == "settings"


def test_doctor_and_metrics_embedded(embedded):
    embedded.send(fs801())
    assert wrong(embedded.command("doctor", "--json", **ROOM)) == []
    then = (datetime.now(UTC) + timedelta(days=1830)).isoformat()
    assert wrong(embedded.command("doctor", "--json", "--now", then, **ROOM))[0][0] == "retention"
    assert samples(embedded.command("metrics"))["transit_seconds_bucket", "60.0"] == 2


def test_a_backlog_shows_and_without_a_database_no_worker_is_blamed(own_stack):
    own_stack.migrate()
    for _ in range(3):
        own_stack.partner.publish("008", fs801())
    until(lambda: own_stack.partner.depth("in.008") == 3, "the backlog")
    away = {"database_url": own_stack.settings["database_url"] + "absent"}
    found = wrong(own_stack.command("doctor", "--json", **away, **ROOM))
    assert found[0][0] == "database"
    assert found[1:] == [("incoming", "Messages that wait on in.008: 3.")]
    values = samples(own_stack.command("metrics", **away))
    assert (values["incoming_messages", "008"], values["broker_alarm",]) == (3, 0)


@pytest.mark.slow
def test_a_broker_s_alarm_shows(stack, on_broker, servers):
    disk_alarm(servers, on=True)
    try:
        until(lambda: status.broker_alarm(on_broker.chain), "the alarm")
        ((check, detail),) = wrong(stack.command("doctor", "--json", **ROOM))
        assert (check, "disk" in detail) == ("broker", True)
        assert samples(stack.command("metrics"))["broker_alarm",] == 1
    finally:
        disk_alarm(servers, on=False)
        until(lambda: not status.broker_alarm(on_broker.chain), "the alarm to end")


def test_a_gateway_is_missed_unless_it_was_embedded_and_stopped(served):
    assert presence.gateway_is_up(served.chain)
    served.process.kill()
    sql(served.chain, "UPDATE presence SET seen_at = datetime(seen_at, '-61 seconds')")
    assert [check for check, _ in wrong(served.operate("doctor", "--json", **ROOM))] == ["gateway"]
    assert samples(served.operate("metrics"))["gateway_up",] == 0

    served.start()
    assert presence.gateway_is_up(served.chain)
    served.process.popen.terminate()
    assert (served.process.popen.wait(), presence.gateway_is_up(served.chain)) == (0, None)


def test_a_gateway_on_servers_is_missed_also_after_a_clean_stop(stack, serve):
    gateway = serve(**stack.settings)
    gateway.process.popen.terminate()
    gateway.process.popen.wait()
    assert presence.gateway_is_up(gateway.chain) is False


def test_doctor_tells_of_backups_and_of_what_expires(embedded, tmp_path):
    now, pem = datetime.now(UTC), tmp_path / "our.pem"
    certificate = trustme.CA().issue_cert("127.0.0.1", not_after=now + timedelta(days=30))
    certificate.private_key_and_cert_chain_pem.write_to_path(pem)
    with embedded.chain.transaction() as store:
        for days in (None, 25, 400):
            store.tokens.create("008", None, days and now + timedelta(days=days))
        store.tokens.revoke(store.tokens.create("015", None, now + timedelta(days=25))[0])

    def after(days):
        then = (now + timedelta(days=days)).isoformat()
        return embedded.command("doctor", "--json", "--now", then, tls_cert_file=pem, **ROOM)

    def notes(result):
        assert wrong(result) == []
        return [each["check"] for each in json_lines(result.stdout) if each["note"]]

    assert notes(after(0)) == ["backup"]
    embedded.command("backup", tmp_path / "backup.zip", *ENCRYPTED)
    assert notes(after(1)) == []
    assert notes(result := after(20)) == ["tls", "backup", "tokens"]
    assert "is old: 19 days" in result.stdout
    assert [check for check, _ in wrong(after(31))] == ["tls"]
    values = samples(embedded.command("metrics", tls_cert_file=pem))
    assert values["backup_age_seconds",] < 3600
    assert round(values["token_expiry_seconds", "008"] / 86_400) == 25
    assert round(values["certificate_expiry_seconds", "tls_cert_file"] / 86_400) == 30


def test_the_alerts_fire_when_they_should():
    for arguments in ("check rules deploy/alerts.yml", "test rules tests/services/alerts.yml"):
        subprocess.run([programs.installed("promtool"), *arguments.split()], cwd=ROOT, check=True)


def test_a_scrape_names_the_servers_that_are_silent(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        nodes = ",".join([f"127.0.0.1:{silent.getsockname()[1]}"] * 9)  # 45 s each, in turn
        urls = {"database_url": f"postgresql://a@{nodes}/b", "broker_url": f"amqp://a:b@{nodes}/"}
        registry = metrics.registry(Chain.open(Settings(data=tmp_path, **urls)))
        found = {each.name: each.samples for each in registry.collect()}
    assert [found[f"signaalketen_{each}_up"][0].value for each in ("database", "broker")] == [0, 0]
