"""Who gets a version, and who holds the signal."""

import pytest

from common.domain import casework, routing
from common.domain.routing import Routing, read_inner
from common.errors import Refused
from tests.domain.register import codes
from tests.support.messages import fs801, signal
from tests.support.reading import read


@pytest.mark.parametrize(
    ("to", "kind", "state", "receivers", "warnings"),
    [
        ("nobody", "Wijziging", "registered", [], ["HOLDER_LEFT_OUT"]),
        ("unknown", "Sluiting", "held", [], []),
        (["005"], "Wijziging", "routed", ["005"], ["HOLDER_LEFT_OUT"]),
        (["004", "005"], "Sluiting", "routed", ["004", "005"], []),
        (["004", "005"], "Intrekking", "routed", ["004"], ["NOT_A_HOLDER"]),
        (["005"], "Intrekking", "registered", [], ["HOLDER_LEFT_OUT", "NOT_A_HOLDER"]),
    ],
)
def test_who_gets_a_version_after_one_for_004(case, to, kind, state, receivers, warnings):
    case.send(["004"])
    reported = case.send(to, kind)
    assert (reported.state, reported.receivers, codes(reported)) == (state, receivers, warnings)


def test_a_copy_that_is_given_up_before_it_arrives_makes_no_holder(case):
    case.send(["004", "005"], arrives=False)
    case.send(["004", "005"], "Intrekking", arrives=False)
    first, withdrawal = case.versions
    assert case.history.miss([(first, "004")]) == [(withdrawal, "004")]
    assert case.dossier.holders.keys() == {"005"}
    assert (first.state, first.receivers.keys(), first.missed.keys()) == (
        "undelivered",
        {"005"},
        {"004"},
    )
    receivers, (finding,) = routing.who_gets_again(withdrawal, case.dossier)
    assert (receivers, finding.code) == ({}, "NOT_A_HOLDER")


def test_a_copy_that_has_arrived_makes_a_holder_for_good(case):
    case.send(["004"])
    assert case.history.miss([(case.versions[0], "004")]) == []
    assert case.send(["004"], "Intrekking").receivers == ["004"]
    assert case.send(["004"], "Intrekking").receivers == []

    case.history.miss([(case.versions[1], "004")])  # so it has not been told after all
    assert case.send(["004"], "Intrekking").receivers == ["004"]


def test_only_the_current_version_is_sent_again(case):
    case.send(["004:Opvolging", "005"], arrives=False)
    case.history.miss([(first := case.versions[0], "004")])
    assert routing.who_gets_again(first, case.dossier) == ({"004": "Opvolging"}, [])
    case.send(["005"])
    receivers, (finding,) = routing.who_gets_again(first, case.dossier)
    assert (receivers, finding.code) == ({}, "NOT_SENT_AGAIN")


def test_late_goes_only_to_who_was_sent_the_ending(case):
    case.send(["004", "005"])
    case.send(["005"], "Sluiting")
    assert (codes(case.answer("004")), codes(case.answer("005"))) == ([], ["LATE"])


def test_a_version_that_was_written_before_the_previous_one_is_refused(case):
    assert codes(case.send(["004"], sent="2020-01-01T10:00:00Z")) == []
    assert codes(case.send(["004"], "Sluiting", sent="2020-01-01T11:00:00+01:00")) == []
    late = case.send(["004"], sent="2020-01-01T09:59:59Z")
    assert (late.state, codes(late)) == ("rejected", ["OUT_OF_ORDER"])
    assert case.dossier.current.type == "Sluiting"


def test_a_time_that_lay_in_the_future_blocks_nothing(case):
    case.send(["004"], sent="2020-01-01T10:00:00Z")
    case.send(["004"], sent="2020-01-03T00:01:00Z")  # a minute ahead
    assert codes(case.send(["004"], sent="2020-01-01T09:00:00Z")) == ["OUT_OF_ORDER"]
    assert codes(case.send(["004"], sent="2020-01-02T10:00:00Z")) == []


def test_a_withdrawal_stays_with_nza_until_every_holder_is_told(case):
    case.send(["004", "005"])
    case.send("unknown", "Intrekking")
    with pytest.raises(Refused, match="Assign it to 004, 005"):
        casework.decline(case.dossier)
    for code in ("004", "005"):
        assert casework.to_do(case.dossier) == ["assign"]
        casework.assign(case.dossier, case.content, [(code, "Informatie")], case.now, case)
    assert casework.to_do(case.dossier) == []

    case.history.miss([(case.dossier.current, "005")])
    assert casework.proposed(case.dossier) == {"005": "Informatie"}
    case.send(["005"], "Intrekking")
    assert case.send("unknown", "Intrekking").state == "registered"


def test_a_routing_is_valid_xml_that_reads_back():
    message = read(fs801(signal(summary='<?receivers [{"006": ""}]?>'), signal("K2"))).message
    routed = Routing(message, ({"004": "Informatie"}, {}))
    assert read_inner(routed.to_bytes()) == routed
    assert read_inner(message.to_bytes()) == read(routed.to_bytes()).message == message
