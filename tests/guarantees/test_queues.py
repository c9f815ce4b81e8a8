"""Queues that are emptied, missing or misused."""

import struct
from contextlib import closing, suppress

import pika
import pytest

from common.broker.names import STEPS
from common.standard.message import key_of
from tests.support.chains import codes
from tests.support.messages import NIEUW, fs801, signal
from tests.support.partner import Partner
from tests.support.waiting import until


def test_a_deleted_inner_queue_is_declared_again(stack, traffic):
    def has_consumer(queue):
        with suppress(pika.exceptions.ChannelClosedByBroker):
            return stack.partner.channel.queue_declare(queue, passive=True).method.consumer_count

    stack.partner.channel.queue_delete("nza.number")
    traffic.open_case()
    assert traffic.verdict() == []
    until(lambda: has_consumer("nza.number"), "the worker to declare its queue")


def test_no_receipt_until_the_copy_has_arrived(stack):
    partner = stack.partner
    partner.channel.queue_delete("out.004")
    try:
        partner.publish("008", fs801(signal("A", ["004", "005"])))
        until(lambda: stack.unfinished() == ["nza.receipt", "out.004"], "the other copy")
        until(
            lambda: "out.004" in [line.get("queue") for line in stack.events("waiting")], "the log"
        )

        # A later signal passes every step, so the first receipt has had its chance.
        partner.publish("008", fs801(signal("B", ["005"])))
        assert [each["InternKenmerk"] for each in partner.wait_for(partner.deliveries, "008")] == [
            "B"
        ]
        assert stack.sql("SELECT id FROM journal WHERE attempts > 0") == []
    finally:
        stack.migrate()
    assert partner.wait_for(partner.deliveries, "008")[0]["InternKenmerk"] == "A"
    assert partner.depth("out.004") == 1


def test_a_queue_that_refuses_a_delivery_gets_it_later(stack, servers):
    partner, policy = stack.partner, '{"max-length": 1, "overflow": "reject-publish"}'
    servers.rabbit.control("set_policy", "full", "^out.004$", policy)
    try:
        for index in range(6):
            partner.publish("008", fs801(signal(f"K{index}")))
            partner.wait_for(partner.reports, "008")
        until(lambda: stack.unfinished().count("out.004") >= 2, "the queue to be full")
    finally:
        servers.rabbit.control("clear_policy", "full")
    arrived = {each["InternKenmerk"] for each in partner.wait_for(partner.deliveries, "004", 6)}
    assert arrived == {f"K{index}" for index in range(6)}


@pytest.mark.parametrize("queue", ["out.004", "in.008"])
def test_a_message_outlasts_twenty_five_dropped_connections(stack, queue):
    if queue == "in.008":
        stack.kill("zn.validate")
    stack.partner.publish("008", NIEUW)
    taken = []
    for count in range(1, 26):
        with closing(Partner(stack.settings["broker_url"])) as dropper:
            dropper.channel.basic_consume(
                queue, lambda _c, _m, p, b: taken.append((p.message_id, b))
            )
            until(lambda count=count: len(taken) >= count, "the message again", 20, 0.002)
    assert len(set(taken)) == 1


def test_a_large_delivery_is_announced_and_stays_to_be_fetched(stack):
    stack.replace("nza.forward", max_queue_bytes=1000)
    stack.partner.publish("008", NIEUW)
    ((properties, body),) = stack.partner.wait_for(stack.partner.take, "out.004")
    assert (body, properties.headers["fetch"]) == (b"", f"/v1/mailbox/{properties.message_id}")
    assert stack.partner.wait_for(stack.partner.deliveries, "008")[0].is_receipt
    kept = stack.sql("SELECT task, state FROM journal WHERE id = %s", properties.message_id)
    assert kept == [("collect", "pending")]


def test_a_message_on_an_inner_queue_has_no_power(stack):
    for queue in STEPS:
        for body in (NIEUW, b"\xff junk"):
            stack.partner.publish("", body, exchange="", key=queue, message_id="forged")
    stack.partner.publish("008", fs801(signal("real", ["003"])))
    assert stack.partner.wait_for(stack.partner.deliveries, "003")[0]["SignaalNummer"] == "1"
    until(lambda: not any(map(stack.partner.depth, STEPS)), "the inner queues to drain")
    stack.rest()
    assert stack.partner.depth("out.004") == 0


def raw_headers(table):
    """Properties with a header table that pika itself would not write."""

    class Raw(pika.BasicProperties):
        def encode(self):
            flags = self.FLAG_HEADERS | self.FLAG_DELIVERY_MODE
            return [struct.pack(">HI", flags, len(table)), table, b"\x02"]

    return {"properties": Raw()}


def nested(depth):
    return b"" if depth == 0 else b"\x01aF" + struct.pack(">I", 7 * (depth - 1)) + nested(depth - 1)


ODD = {
    "nothing": {"delivery_mode": None},
    "wrong types": {"content_type": "text/html", "content_encoding": "gzip", "priority": 255},
    "id that is no text": {"message_id": b"\xff\x00" * 127},
    "empty id": {"message_id": ""},
    "far timestamp": {"timestamp": 2**63},
    "routing headers": {"headers": {"CC": ["out.015", "in.015"], "BCC": ["nza.number"]}},
    "claims": {"headers": {"sender": "015", "fetch": "/x"}, "app_id": "015", "reply_to": "out.015"},
    "huge header": {"headers": {"a": "x" * 130_000}},
    "far timestamp header": raw_headers(b"\x01aT" + b"\x7f" * 8),
    "deep headers": raw_headers(nested(100)),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_properties_change_nothing(stack, name):
    partner, odd = stack.partner, ODD[name]
    partner.publish("008", b"\x00\xff junk", **odd)
    partner.publish("008", fs801(), **odd)
    reports = partner.wait_for(partner.reports, "008", 2)
    assert sorted(codes(report) for _, report in reports) == [[], ["XML"]]
    assert {asked for asked, _ in reports} == {odd.get("message_id")}
    stack.rest()
    (copy,) = partner.deliveries("004")
    assert set(copy.properties.headers or ()) <= {"x-delivery-count"}
    assert (copy.properties.reply_to, partner.depth("out.015")) == (None, 0)


def test_a_message_past_the_queue_limit_is_pointed_to_http(on_broker):
    limit = 8 * 1024 * 1024
    message = fs801(signal(summary="*"))
    report = on_broker.send(message.replace("*", "x" * (limit - len(message) + 2)))
    assert codes(report) == ["LIMIT"]
    assert "HTTP" in report["findings"][0]["message"]

    # Numbering makes this one longer than the limit. It is delivered all the same.
    report = on_broker.send(message.replace("*", "x" * (limit - len(message) + 1)))
    assert report["state"] == "accepted"
    assert on_broker._partner.take("out.004")[0][0].headers["fetch"].startswith("/v1/mailbox/")


def test_a_message_that_breaks_the_door_gets_a_report_and_its_batch_goes_on(stack):
    stack.kill("zn.validate")
    for kenmerk in ("A", "poison", "B"):
        stack.partner.publish("008", fs801(signal(kenmerk)), message_id=kenmerk)
    key = key_of("008", "poison")
    stack.sql(f"ALTER TABLE content_uses ADD CONSTRAINT refuse CHECK (subject != '{key}')")
    try:
        stack.start()
        reports = dict(stack.partner.wait_for(stack.partner.reports, "008", 3))
    finally:
        stack.sql("ALTER TABLE content_uses DROP CONSTRAINT refuse")
    assert {name: codes(each) for name, each in reports.items()} == {
        "A": [],
        "poison": ["XML"],
        "B": [],
    }
