"""Of a restricted signal nothing more is delivered but a withdrawal, and nothing is lost."""

from datetime import timedelta

import pytest

from common.errors import Refused
from services.delivery import link, parked
from services.privacy import eraser, restrictions, retention
from services.register import casework
from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, json_lines
from tests.support.console import Visitor
from tests.support.messages import edit, follow_up, fs801, fs802, signal
from tests.support.storage import stored

TO = ["004", "015"]  # an agency, and an insurer


def restrict(gateways, is_restricted=True, number=1):
    restrictions.set_restricted(gateways.chain, number, "Betwist", is_restricted)
    gateways.serving("001").go_on()


def change(summary, kind="Wijziging", to=TO, kenmerk="K1", number=1):
    return signal(kenmerk, to, kind, number, summary=summary)


def collected(gateways, code, name="Samenvatting"):
    texts = []
    for item in gateways.get(code, "/v1/mailbox")["items"]:
        texts += gateways.fetch(code, item).all(name)
        assert gateways.call(code, "DELETE", f"/v1/mailbox/{item['id']}").status_code == 204
    return texts


def notices(gateways, code):
    return [(each["kind"], each["number"]) for each in gateways.get(code, "/v1/notices")["items"]]


def test_what_waits_goes_on_in_order_and_its_neighbours_do_not_wait(either):
    either.send("008", fs801(signal(to=TO, summary="a1"), signal("K2", TO, summary="b1")))
    either.send("008", fs801(change("a2")))
    listed = either.mailbox("015", 2)
    restrict(either)
    third = either.send("008", fs801(change("a3"), change("b2", kenmerk="K2", number=2)))
    either.send("004", fs802(follow_up(remark="antwoord")))
    assert outcomes(third) == [("held", 1, []), ("routed", 2, TO)]
    assert codes(third).count("RESTRICTED") == 1
    assert [collected(either, code) for code in TO] == [["b1", "b2"]] * 2
    assert collected(either, "008", "AfwijsReden") == []
    assert either.call("015", "GET", f"/v1/mailbox/{listed[1]['id']}").status_code in (403, 404)

    restrict(either, False)
    assert [collected(either, code) for code in TO] == [["a1", "a2", "a3"]] * 2
    assert collected(either, "008", "AfwijsReden") == ["antwoord"]
    after = either.decided("008", third["id"])
    assert (outcomes(after)[0], "RESTRICTED" in codes(after)) == (("routed", 1, TO), False)
    for code in ("008", *TO):
        assert notices(either, code) == [("restricted", 1), ("released", 1)]
    assert notices(either, "005") == []


def test_what_is_at_a_step_stops_at_its_last_hop(gateway):
    gateway.steps.paused.add("nza.forward")
    gateway.post("008", fs801(signal(to=TO, summary="a1"), signal("K2", TO, summary="b1")))
    restrict(gateway)
    gateway.steps.paused.clear()
    gateway.go_on()
    assert [collected(gateway, code) for code in TO] == [["b1"]] * 2
    assert "NZa to release" in gateway.operate("trace", 1).stdout
    restrict(gateway, False)
    assert [collected(gateway, code) for code in TO] == [["a1"]] * 2


def test_a_queue_gets_what_waited_in_order(on_broker):
    on_broker.send(fs801(signal(summary="a1")))
    assert on_broker.command("restrict", "add", 1, "--reason", "Betwist").returncode == 0
    for text in ("a2", "a3"):
        on_broker.send(fs801(change(text, to=["004"])))
    assert [each["Samenvatting"] for each in on_broker.deliveries()["004"]] == ["a1"]
    on_broker.command("restrict", "release", 1, "--reason", "Klopt")
    on_broker._rest()
    assert [each["Samenvatting"] for each in on_broker.deliveries()["004"]] == ["a2", "a3"]


def test_a_withdrawal_goes_at_once_and_no_version_comes_after_it(gateways):
    gateways.send("008", fs801(signal(to=TO, summary="a1")))
    restrict(gateways)
    waiting = gateways.send("008", fs801(change("a2", to=[*TO, "005"])))
    gateways.send("008", fs801(change("weg", "Intrekking", [*TO, "005"])))
    assert [collected(gateways, code) for code in (*TO, "005")] == [["weg"], ["weg"], []]
    restrict(gateways, False)
    assert [collected(gateways, code) for code in (*TO, "005")] == [[], [], []]
    assert outcomes(gateways.decided("008", waiting["id"])) == [("registered", 1, [])]


def test_nza_assigns_and_sends_again_only_a_withdrawal(gateway):
    sent = fs801(signal(to=TO))
    gateway.send("008", sent)
    parked.discard(gateway.chain, gateway.mailbox("004")[0]["id"], "Kwijt")
    restrict(gateway)
    assert codes(gateway.send("008", sent)) == ["NOT_SENT_AGAIN"]
    gateway.send("008", fs801(change("a2", to="unknown")))
    for decide in (casework.assign, casework.decline):
        with pytest.raises(Refused, match="restricted"):
            decide(gateway.chain, 1, [("005", "Informatie")])
    gateway.send("008", fs801(change("weg", "Intrekking", "unknown")))
    worker = Visitor(gateway, "caseworker")
    assert worker.submit(worker.form("/worklist", "/tell"), "/signals/1/tell").is_redirect
    assert [collected(gateway, code) for code in TO] == [["weg"]] * 2


def test_a_restored_zn_is_not_given_it_again(two_in_process):
    sites = two_in_process()
    sites.send("008", fs801(signal(to=TO, summary="geheim")))
    restrict(sites)
    link.rewind(sites.nza.steps.chain, sites.chain.clock() - timedelta(days=1))
    offered = sites.nza.app.state.outgoing[False].next_batch(sites.nza.steps.chain)
    assert {each.header.kind for each in offered} == {"FS802", "report", "rights"}


def test_purge_spares_it_and_an_erasure_takes_what_was_withheld(gateways):
    gateways.send("008", fs801(signal(to=TO, summary="geheim")))
    gateways.send("008", fs801(signal("K2", TO)))
    restrict(gateways)
    later = gateways.chain.at(gateways.chain.clock() + timedelta(days=2000))
    assert [(e.number, e.state) for e in retention.purge(later)] == [
        (1, "restricted"),
        (2, "purged"),
    ]
    assert retention.overdue(later) == 0
    eraser.erase(gateways.chain, 1, "Gegrond")
    eraser.erase(gateways.chain, 1, "Nog eens")
    for code in ("008", *TO):
        assert b"geheim" not in stored(gateways.serving(code).chain)
        assert sorted(notices(gateways, code)) == [("erased", 1), ("erased", 2), ("restricted", 1)]
    assert restrictions.frozen(gateways.chain) == []


def test_a_notice_is_confirmed_at_its_own_site_and_by_nobody_else(gateways):
    insurer = Visitor(gateways, "partner", "015")
    gateways.send("008", fs801(signal(to=TO)))
    restrict(gateways)
    (theirs,), (own,) = (gateways.get(code, "/v1/notices")["items"] for code in ("015", "008"))
    assert gateways.call("008", "DELETE", f"/v1/notices/{theirs['id']}").status_code == 404
    for _ in range(2):
        assert gateways.call("008", "DELETE", f"/v1/notices/{own['id']}").status_code == 204
    assert "a notice for you" in insurer.text("/inbox")
    insurer.submit(insurer.form("/notices", "/confirm"), f"/notices/{theirs['id']}/confirm")
    assert "a notice for you" not in insurer.text("/inbox")
    unconfirmed = Visitor(gateways, "privacy").page("/safeguards").xpath("//tbody/tr/td[1]/text()")
    assert [each[-5:] for each in unconfirmed] == ["(004)"]


def test_the_commands(gateway):
    xml = fs801(signal(parties=["<RechtspersoonNaam>Kwikstaart</RechtspersoonNaam>"]))
    gateway.send("008", xml)
    gateway.post("008", edit(xml, ">Ja<", ">ja<"))
    assert gateway.operate("restrict", "release", 1, "--reason", "Klaar").returncode == 1
    gateway.operate("restrict", "add", 1, "--reason", "Betwist door Kwikstaart")
    (listed,) = json_lines(gateway.operate("restrict", "list", "--json").stdout)
    assert (listed["number"], listed["reason"]) == (1, "Betwist door [gewist]")
    purged = gateway.operate("purge", "--dry-run", "--now", "2099-01-01T00:00:00Z", "--json")
    assert [each["state"] for each in json_lines(purged.stdout)] == ["restricted"] * 2
    assert "--reason" in complaint(gateway.operate("restrict", "add", 1, "--reason", " "))


def test_a_rewind_of_the_link_keeps_the_order_of_what_is_withheld(two_in_process):
    sites = two_in_process()
    sites.send("008", fs801(signal(to=TO, summary="a1"), signal("K2", TO, summary="b1")))
    assert collected(sites, "015") == ["a1", "b1"]
    sites.nza.steps.paused.add("nza.forward")
    sites.post("008", fs801(change("a2")))
    restrict(sites)
    sites.nza.steps.paused.clear()
    sites.rest()
    link.rewind(sites.nza.steps.chain, sites.chain.clock() - timedelta(days=1))
    sites.rest()
    restrict(sites, False)
    sites.rest()
    assert collected(sites, "015")[-1] == "a2"


def test_a_closing_that_waited_reaches_a_holder_whom_the_withdrawal_left_out(gateway):
    gateway.send("008", fs801(signal(to=TO, summary="a1")))
    assert [collected(gateway, code) for code in TO] == [["a1"]] * 2
    restrict(gateway)
    for each in (change("a2"), change("slot", "Sluiting"), change("weg", "Intrekking", ["004"])):
        gateway.send("008", fs801(each))
    restrict(gateway, False)
    assert [collected(gateway, code) for code in TO] == [["weg"], ["slot"]]
