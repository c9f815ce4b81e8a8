"""The worked case of the filling instruction."""

import pytest

from common.broker.names import STEPS
from tests.support.case import assert_ten_deliveries, play_by_queue
from tests.support.chains import assert_valid, codes
from tests.support.commands import json_lines, signaalketen
from tests.support.messages import CASE_FILES, CASE_HOPS, NIEUW, Delivery, content
from tests.support.waiting import until


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    places = ["--data", folder / "data", "--out", folder / "out", "--trace", folder / "trace"]
    result = signaalketen("run", *CASE_FILES, *places, "--now", "2017-01-02T10:03:00Z", "--json")
    assert result.returncode == 0, result.stderr
    return folder, result


def test_run_gives_the_twenty_hops(ran):
    hops = []
    for path in sorted((ran[0] / "trace").iterdir()):
        assert_valid(hop := Delivery(path.read_bytes()))
        hops.append(
            [*path.stem.split("_")[1:], hop["BerichtCode"], hop.envelope, hop["SignaalType"]]
        )
    assert hops == CASE_HOPS


def test_run_writes_the_ten_deliveries(ran):
    assert_ten_deliveries(
        {
            folder.name: [Delivery(path.read_bytes()) for path in sorted(folder.iterdir())]
            for folder in (ran[0] / "out").iterdir()
        }
    )


def test_run_reports_each_file(ran):
    first, *others = reports = json_lines(ran[1].stdout)
    signal = {"kenmerk": "KenmerkCZ001", "type": "Nieuw", "number": 1, "state": "routed"}
    signal["registered_at"] = "2017-01-02T10:03:00Z"
    assert first == {
        "file": str(CASE_FILES[0]),
        "id": first["id"],
        "state": "accepted",
        "duplicate": False,
        "findings": [],
        "signals": [signal | {"receivers": ["004", "005"], "findings": []}],
    }
    assert [codes(report) for report in others] == [[], ["HOLDER_LEFT_OUT"], [], []]
    assert len({report["id"] for report in reports}) == 5


def test_the_receipt_is_the_instruction_s(ran):
    receipt = Delivery(min((ran[0] / "out" / "008").iterdir()).read_bytes())
    now = "2017-01-02T10:03:00Z"
    assert [value for _, value in content(receipt.root) if value] == [
        *("453", "1", "0", "001", "001", "008", "FraudeCZ001", now),
        *("Routing", "1", now, "008", "KenmerkCZ001"),
        *("004", "Informatie", now, "005", "Opvolging", now),
    ]


def test_a_plain_pika_client_gets_the_ten_deliveries(stack):
    arrived = play_by_queue(stack.partner)
    stack.rest()
    assert_ten_deliveries(arrived)
    assert not any(stack.partner.depth(f"out.{code:03}") for code in range(1, 20))
    properties = [delivery.properties for got in arrived.values() for delivery in got]
    assert {(p.content_type, p.delivery_mode) for p in properties} == {("application/xml", 2)}
    assert len({each.message_id for each in properties}) == 10


def test_one_id_finds_a_submission_in_every_worker_s_log(on_broker, stack):
    report = on_broker.send(NIEUW)

    def lines():
        found = [line for line in stack.events() if line.get("submission_id") == report["id"]]
        return found if [line["event"] for line in found].count("delivered") == 3 else None

    found = until(lines, "the log lines")
    assert {f"{line['router']}.{line['step']}" for line in found} == set(STEPS)
    for line in found:
        assert line.keys() >= {"signal_numbers", "from", "to", "duration_ms", "timestamp", "level"}
    delivered = [line for line in found if line["event"] == "delivered"]
    assert sorted((line["from"], line["to"], line["signal_numbers"]) for line in delivered) == [
        ("001", code, [1]) for code in ("004", "005", "008")
    ]


def test_steps_pass_xml_on_their_named_queues(stack):
    stack.kill("nza.split")
    stack.partner.publish("008", NIEUW)
    ((_, body),) = stack.partner.wait_for(stack.partner.take, "nza.split")
    passed = Delivery(body)
    assert (passed.envelope, passed["SignaalNummer"]) == ("008,001,001", "1")
