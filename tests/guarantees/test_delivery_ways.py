"""Deliveries go where a partner reads them, and keep their order when that changes."""

import base64
import json
from contextlib import closing

import pytest

from services.privacy import eraser
from tests.support.apart import TwoStacks
from tests.support.chains import OnBroker
from tests.support.keys import ENCRYPTED, WITH_KEY
from tests.support.messages import bijlage, fs801, signal
from tests.support.partner import Partner
from tests.support.waiting import until


def summaries(gateway, code, count):
    return [gateway.fetch(code, each)["Samenvatting"] for each in gateway.mailbox(code, count)]


def test_a_token_brings_the_mailbox_and_what_was_on_the_queue(stack, on_broker, serve):
    for message in (fs801(signal(summary="een")), fs801(signal("weg")), change("twee")):
        on_broker.send(message)
    eraser.erase(on_broker.chain, 2, "Verzoek")
    assert (
        "004 gets its deliveries in its mailbox" in stack.command("token", "create", "004").stderr
    )
    on_broker.send(change("drie"))
    assert summaries(serve(**stack.settings), "004", 3) == ["een", "twee", "drie"]
    assert stack.partner.depth("out.004") == 0
    assert "mailbox: 004." in stack.command("migrate").stdout


def test_who_has_used_the_broker_keeps_its_queue(stack, on_broker, tmp_path):
    on_broker.send(fs801(signal(to=["004"])))  # 008 sends by queue
    stack.partner.deliveries("004")  # which reads its queue now and then
    assert stack.command("account", "005", "--out", tmp_path).returncode == 0
    with closing(Partner(stack.settings["broker_url"])) as listener:
        listener.listen(["out.006"], print)
        for code in ("008", "004", "005", "006"):
            assert f"stay on out.{code}" in stack.command("token", "create", code).stderr
    on_broker.send(fs801(signal("K2", ["004", "005", "006"])))
    assert on_broker.deliveries().keys() == {"004", "005", "006", "008"}


def test_an_account_takes_a_partner_back_to_its_queue(stack, on_broker, tmp_path):
    stack.command("token", "create", "004")
    on_broker.send(fs801())
    assert "on out.004" in stack.command("account", "004", "--out", tmp_path).stderr
    assert len(stack.partner.wait_for(stack.partner.deliveries, "004")) == 1


@pytest.mark.slow
def test_at_zn_it_comes_back_from_the_queue_itself(servers, tmp_path):
    with closing(TwoStacks(tmp_path, servers, servers)) as sites:
        theirs = [signal(k, ["015"], owner="004", attachments=[bijlage(b"%PDF")]) for k in "AB"]
        sites.send("004", fs801(*theirs, sender="004"))
        assert sites.operate("erase", 1, "--reason", "Verzoek", "--yes").returncode == 0
        sites.rest()
        assert "in its mailbox" in sites.zn.operate("token", "create", "015").stderr
        (got,) = (sites.fetch("015", each) for each in sites.mailbox("015"))
        assert (got.all("InternKenmerk"), base64.b64decode(got["Data"])) == (["B"], b"%PDF")

        theirs = [signal(k, [to], owner="004") for k, to in (("C", "013"), ("D", "014"))]
        sites.send("004", fs801(*theirs, sender="004"))
        for code in ("013", "014"):
            sites.zn.operate("token", "create", code)
        assert sites.operate("erase", 3, "--reason", "Verzoek", "--yes").returncode == 0
        sites.rest()
        assert [sites.fetch("014", e)["InternKenmerk"] for e in sites.mailbox("014")] == ["D"]


def change(summary):
    return fs801(signal(kind="Wijziging", number=1, summary=summary))


BY_MAILBOX = json.dumps({"004": {"delivery": "mailbox"}})


def test_what_waits_for_a_queue_moves_to_the_mailbox_in_order(stack, on_broker, serve):
    stack.partner.channel.queue_delete("out.004")
    try:
        stack.partner.publish("008", fs801(signal(summary="een")))
        until(lambda: "out.004" in stack.unfinished(), "the copy")
        stack.replace("nza.forward", organisations=BY_MAILBOX)
        on_broker.send(change("twee"))
    finally:
        stack.migrate()
    gateway = serve(**stack.settings | {"organisations": BY_MAILBOX})
    fetched = [gateway.fetch("004", item)["Samenvatting"] for item in gateway.mailbox("004", 2)]
    assert (fetched, len(on_broker.deliveries()["008"])) == (["een", "twee"], 2)


@pytest.mark.parametrize("how", ["a changed setting", "an embedded backup"])
def test_what_waits_in_a_mailbox_moves_to_the_queue_in_order(how, request, tmp_path):
    if how == "a changed setting":
        stack = request.getfixturevalue("stack")
        stack.replace("nza.forward", organisations=BY_MAILBOX)
        stack.partner.publish("008", fs801(signal(summary="een")))
        stack.partner.wait_for(stack.partner.deliveries, "008")
        stack.kill("nza.forward")
    else:
        stack, gateway = map(request.getfixturevalue, ("own_stack", "gateway"))
        gateway.send("008", fs801(signal(summary="een")))
        gateway.mailbox("008")
        gateway.operate("backup", file := tmp_path / "backup.zip", *ENCRYPTED)
        assert stack.command("restore", file, *WITH_KEY, "--next-number", 2).returncode == 0
    stack.start()
    with closing(OnBroker(stack)) as chain:
        chain.send(change("twee"))
        assert [each["Samenvatting"] for each in chain.deliveries()["004"]] == ["een", "twee"]
