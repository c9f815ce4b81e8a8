"""What a discard means for who holds a signal, and how its sender gets it there after all."""

import json
from functools import partial

from tests.support.chains import codes, outcomes
from tests.support.console import Visitor
from tests.support.messages import follow_up, fs801, fs802, signal
from tests.support.waiting import until


def discard_from_mailbox(gateway, code):
    item = gateway.mailbox(code)[-1]
    assert gateway.operate("parked", "discard", item["id"], "--reason", "Stuk").returncode == 0


def park_before_arrival(stack, trigger, sender, message, receiver):
    trigger.set(f"crash >{receiver}</OntvangerID>\n      <Afzender")
    stack.replace("nza.forward", program=trigger.program)
    stack.partner.publish(sender, message)
    until(lambda: stack.sql("SELECT 1 FROM journal WHERE state = 'parked'"), "parking")
    trigger.clear()


def test_who_may_have_read_a_signal_can_be_told_that_it_is_withdrawn(served):
    served.send("008", fs801())
    served.fetch("004", served.mailbox("004")[0])
    discard_from_mailbox(served, "004")
    assert served.get("004", "/v1/signals/1")["state"] == "routed"
    report = served.send("008", served.command("008", "withdraw", "--number", 1).stdout)
    assert (outcomes(report), "NOT_A_HOLDER" in codes(report)) == ([("routed", 1, ["004"])], False)
    assert served.fetch("004", served.mailbox("004")[0])["SignaalType"] == "Intrekking"


def test_a_receiver_cannot_look_up_a_copy_that_is_parked(stack, trigger, serve):
    gateway = serve(**stack.settings)
    park_before_arrival(stack, trigger, "008", fs801(signal(to=["004", "005"])), "004")
    until(lambda: gateway.call("005", "GET", "/v1/signals/1").is_success, "the other copy")
    assert gateway.call("004", "GET", "/v1/signals/1").status_code == 404
    assert gateway.get("004", "/v1/signals")["items"] == []
    visitor = Visitor(gateway, "partner", "004")
    assert visitor.numbers("/inbox") == visitor.numbers(q="K1") == []
    assert visitor.http.get("/signals/1").status_code == 404

    stack.command("parked", "retry", "--all")
    until(lambda: visitor.numbers("/inbox") == [1], "its own copy")


def test_the_same_bytes_go_again_to_just_those_who_missed_them(served):
    message = fs801(signal("A", ["004", "015"]), signal("B", ["004"]), signal("C", ["015"]))
    first = served.send("008", message)
    served.mailbox("008")
    discard_from_mailbox(served, "004")
    report = served.get("008", f"/v1/submissions/{first['id']}")
    assert [each.get("missed") for each in report["signals"]] == [["004"], ["004"], None]
    assert (
        "undelivered to 004 IGJ (Stuk), but routed to 015"
        in served.command("008", "status", first["id"]).stdout
    )
    assert "Not delivered to IGJ" in Visitor(served, "partner", "008").text(
        f"/submissions/{first['id']}"
    )
    served.send("008", fs801(signal("B", ["015"], "Wijziging", 2)))

    again = served.send("008", message)
    assert outcomes(again) == [
        *(("routed", 1, ["004", "015"]), ("undelivered", 2, []), ("routed", 3, ["015"]))
    ]
    assert codes(again) == ["NOT_SENT_AGAIN"]
    assert served.fetch("004", served.mailbox("004")[0]).all("InternKenmerk") == ["A"]
    assert served.fetch("008", served.mailbox("008", 3)[-1]).receivers() == ["004:Informatie"]
    assert served.post("008", message).json() == again | {"duplicate": True}
    assert [len(served.mailbox(code)) for code in ("004", "015")] == [1, 2]


def test_an_assigned_copy_is_sent_again_as_it_was(gateway):
    gateway.send("008", message := fs801(signal(to="unknown")))
    gateway.operate("assign", 1, "004:Opvolging", "005:Informatie")
    discard_from_mailbox(gateway, "004")
    assert not gateway.post("008", message).json()["duplicate"]
    copy = gateway.fetch("004", gateway.mailbox("004")[0])
    assert copy.receivers() == ["004:Opvolging", "005:Informatie"]


def test_a_discarded_follow_up_is_not_given_until_it_is_sent_again(stack, on_broker, trigger):
    def awaited():
        return json.loads(stack.command("trace", 1, "--json").stdout)["waits_for"]

    on_broker.send(fs801(signal(to=["004:Opvolging"])))
    on_broker.deliveries()
    answer = fs802(follow_up(remark="antwoord"))
    park_before_arrival(stack, trigger, "004", answer, "008")
    stack.command("parked", "discard", "--all", "--reason", "Stuk")
    _, report = stack.partner.wait_for(stack.partner.reports, "004", 2)[-1]
    assert (outcomes(report), report["signals"][0]["missed"]) == ([("undelivered", 1, [])], ["008"])
    assert awaited() == ["a follow-up from 004"]

    assert outcomes(on_broker.send(answer)) == [("routed", 1, ["008"])]
    (delivery,) = on_broker.deliveries()["008"]
    assert (delivery.envelope, delivery["AfwijsReden"]) == ("004,017,008", "antwoord")
    assert awaited() == []


def test_a_follow_up_is_not_sent_again_after_a_later_one(gateway):
    gateway.send("008", fs801())
    gateway.mailbox("008")
    gateway.send("004", first := fs802())
    gateway.mailbox("008", 2)
    discard_from_mailbox(gateway, "008")
    gateway.send("004", fs802())
    assert codes(gateway.send("004", first)) == ["NOT_SENT_AGAIN"]


def test_a_closing_that_overtakes_a_change_by_priority_stands(stack):
    stack.partner.publish("008", fs801())
    stack.partner.wait_for(stack.partner.reports, "008")
    stack.kill("zn.validate")
    door = partial(stack.partner.channel.queue_declare, "in.008", passive=True)
    until(lambda: not door().method.consumer_count, "the broker to miss the worker")
    for kind, hour, priority in (("Wijziging", "10", 0), ("Sluiting", "11", 9)):
        message = fs801(signal(kind=kind, number=1)).replace("T09:01", f"T{hour}:01")
        stack.partner.publish("008", message, message_id=kind, priority=priority)
    stack.start()
    reports = stack.partner.wait_for(stack.partner.reports, "008", 2)
    late = [(kind, "OUT_OF_ORDER" in codes(report)) for kind, report in reports]
    assert late == [("Sluiting", False), ("Wijziging", True)]
    assert [report["state"] for _, report in reports] == ["accepted", "rejected"]
