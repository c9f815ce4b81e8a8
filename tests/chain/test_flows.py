"""Every way from a sender to a receiver and back, in both modes."""

import base64

import pytest

from common.store.router.entries import digest_of
from tests.support.chains import codes, outcomes
from tests.support.full import RECEIPT
from tests.support.messages import (
    NIEUW,
    bijlage,
    edit,
    follow_up,
    fs801,
    fs802,
    signal,
    tag,
)
from tests.support.storage import attachments_in


def envelopes(arrived):
    return {code: [each.envelope for each in got] for code, got in arrived.items()}


@pytest.mark.parametrize(
    ("reporter", "receiver", "there", "back"),
    [
        ("008", "004", "008,001,004", "004,017,008"),
        ("008", "015", "008,017,015", "015,017,008"),
        ("003", "015", "003,017,015", "015,001,003"),
        ("003", "004", "003,001,004", "004,001,003"),
        ("001", "015", "001,017,015", "015,001,001"),
        ("017", "004", "017,001,004", "004,001,017"),
        ("008", "017", "008,001,017", "017,017,008"),
    ],
)
def test_a_signal_goes_there_and_a_follow_up_back(chain, reporter, receiver, there, back):
    report = chain.send(fs801(signal(to=[receiver], owner=reporter), sender=reporter))
    assert outcomes(report) == [("routed", 1, [receiver])]
    assert envelopes(chain.deliveries()) == {receiver: [there], reporter: [f"001,001,{reporter}"]}

    report = chain.send(fs802(sender=receiver, receiver=reporter))
    assert outcomes(report) == [("routed", 1, [reporter])]
    assert envelopes(chain.deliveries()) == {reporter: [back]}


def test_each_receiver_gets_one_message_with_only_its_signals(chain):
    message = fs801(
        signal("A", ["004", "015:Opvolging"]),
        signal("B", ["005"]),
        signal("C", "nobody"),
        signal("D", "unknown"),
        signal("E", ["004"]),
    )
    assert outcomes(chain.send(message)) == [
        ("routed", 1, ["004", "015"]),
        ("routed", 2, ["005"]),
        ("registered", 3, []),
        ("held", 4, []),
        ("routed", 5, ["004"]),
    ]
    arrived = chain.deliveries()
    assert {code: [each.all("InternKenmerk") for each in got] for code, got in arrived.items()} == {
        "004": [["A", "E"]],
        "005": [["B"]],
        "015": [["A"]],
        "008": [["A", "B", "E"]],
    }
    (receipt,) = arrived["008"]
    assert receipt.receivers(0) == ["004:Informatie", "015:Opvolging"]
    assert receipt["DoorzendingDatumTijd"] == arrived["004"][0]["VerzendDatumTijd"]
    for (delivery,) in arrived.values():
        assert tag("AfzenderReferentieNummer", delivery["AfzenderReferentieNummer"]) in message
        assert delivery["VerzendDatumTijd"] != "2017-01-02T09:01:00Z"


def test_a_receiver_named_twice_gets_it_once_and_opvolging_wins(chain):
    named = ["004:Informatie", "004:Opvolging", "004:Informatie"]
    chain.send(fs801(signal(to=named)))
    arrived = chain.deliveries()
    assert [copy.receivers() for copy in arrived["004"]] == [named]
    assert arrived["008"][0].receivers() == ["004:Opvolging"]


def test_nza_gets_no_copy_but_is_in_the_receipt_and_may_follow_up(chain):
    assert outcomes(chain.send(fs801(signal(to=["001:Opvolging"])))) == [("routed", 1, ["001"])]
    arrived = chain.deliveries()
    assert list(arrived) == ["008"]
    assert arrived["008"][0].receivers() == ["001:Opvolging"]

    chain.send(fs802(sender="001"))
    (delivery,) = chain.deliveries()["008"]
    assert (delivery.envelope, delivery["SignaalType"]) == ("001,017,008", "Opvolging")


def test_a_signal_that_is_not_to_be_routed_has_no_copy_and_no_receipt(chain):
    assert outcomes(chain.send(fs801(signal(to="nobody")))) == [("registered", 1, [])]
    assert chain.deliveries() == {}


def test_attachments_arrive_unchanged(chain):
    files = [bytes(range(256)) * 1200, b"x", b"x"]
    chain.send(fs801(signal(to=["004", "015"], attachments=map(bijlage, files))))
    arrived = chain.deliveries()
    for code in ("004", "015"):
        assert [base64.b64decode(data) for data in arrived[code][0].all("Data")] == files


def test_a_partner_cannot_write_a_claim_check(chain):
    chain.send(fs801(signal(attachments=[bijlage(b"secret")])))
    (stored,) = attachments_in(chain.chain)
    forged = edit(bijlage(b"x"), "eA==", digest_of(stored))
    chain.send(fs801(signal(to=["005"], owner="015", attachments=[forged]), sender="015"))
    assert chain.deliveries()["005"][0]["Data"] == digest_of(stored)


def test_a_mandated_sender_reports_changes_and_gets_the_receipt(chain):
    chain.send(fs801(signal(owner="013"), sender="014"))
    assert sorted(chain.deliveries()) == ["004", "014"]

    chain.send(fs801(signal(kind="Wijziging", number=1, owner="013"), sender="013"))
    assert sorted(chain.deliveries()) == ["004", "013"]

    chain.send(fs801(signal(kind="Sluiting", number=1, owner="013"), sender="017"))
    assert sorted(chain.deliveries()) == ["004", "017"]

    for reporter in ("013", "014", "017"):
        chain.send(fs802(receiver=reporter))
        assert list(chain.deliveries()) == [reporter]


CHANGE = signal(kind="Wijziging", number=1)


@pytest.mark.parametrize(
    ("xml", "sender", "expected"),
    [
        (fs801(signal(owner="015")), "015", ["SENDER"]),
        (fs801(signal(), signal("K2", owner="015")), "008", ["SENDER"]),
        (fs801(signal(owner="003"), sender="017"), "017", ["SENDER"]),
        (fs802(sender="004"), "005", ["SENDER"]),
        (fs801(router="001"), "008", ["ROUTE", "ROUTE"]),
        (fs801(signal(owner="003"), sender="003", router="017"), "003", ["ROUTE", "ROUTE"]),
        (fs801(CHANGE, receiver="015"), "008", ["ROUTE"]),
        (fs802(follow_up(), sender="015", router="001"), "015", ["ROUTE"]),
        (RECEIPT, "005", ["ROUTE"]),
        (edit(NIEUW, ">Ja<", ">ja<"), "015", ["SENDER", "SENDER", "SCHEMA"]),
        ("", "008", ["XML"]),
        ("<html/>", "004", ["SCHEMA"]),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, list) else value[:3],
)
def test_a_bad_message_gets_its_report_and_blocks_nothing(chain, xml, sender, expected):
    report = chain.send(xml.encode(), sender)
    assert (report["state"], report["signals"], codes(report)) == ("rejected", [], expected)
    assert chain.deliveries() == {}
    after = chain.send(fs801(signal(owner=sender), sender=sender))
    assert outcomes(after) == [("routed", 1, ["004"])]
