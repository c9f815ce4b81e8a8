"""Signals whose sender leaves the receivers to NZa, in both modes."""

import pytest

from common.errors import Refused
from tests.support.chains import codes, outcomes
from tests.support.messages import bijlage, fs801, fs802, signal


def change(kind, to, **more):
    return fs801(signal(to=to, kind=kind, number=1, **more))


def test_a_held_signal_waits_until_nza_assigns_it(chain):
    message = fs801(signal("K0", "unknown"), signal(to="unknown", attachments=[bijlage(b"pdf")]))
    report = chain.send(message)
    assert chain.deliveries() == {}

    chain.assign(2, "004:Informatie", "015:Opvolging")
    arrived = chain.deliveries()
    assert sorted(arrived) == ["004", "008", "015"]
    for code, envelope in [("004", "008,001,004"), ("015", "008,017,015")]:
        (copy,) = arrived[code]
        assert (copy.envelope, copy.all("InternKenmerk"), copy["Data"]) == (
            envelope,
            ["K1"],
            "cGRm",
        )
        assert copy["OntvangerBekend"] == "Ja"
        assert copy.receivers() == ["004:Informatie", "015:Opvolging"]
    assert f">{arrived['008'][0]['AfzenderReferentieNummer']}<" in message
    assert outcomes(chain.report(report)) == [("held", 1, []), ("routed", 2, ["004", "015"])]


def test_assigning_again_reaches_only_the_added_receiver(chain):
    report = chain.send(fs801(signal(to="unknown")))
    chain.assign(1, "004:Informatie")
    chain.deliveries()

    chain.assign(1, "004:Informatie", "005:Opvolging")
    arrived = chain.deliveries()
    assert sorted(arrived) == ["005", "008"]
    assert arrived["005"][0].receivers() == ["004:Informatie", "005:Opvolging"]
    assert arrived["008"][0].receivers() == ["005:Opvolging"]
    assert outcomes(chain.report(report)) == [("routed", 1, ["004", "005"])]
    assert chain.send(fs802(sender="005"))["state"] == "accepted"

    with pytest.raises(Refused, match="already"):
        chain.assign(1, "005:Informatie")
    with pytest.raises(Refused, match="routed"):
        chain.decline(1, "Te laat")


def test_the_first_version_is_still_a_duplicate_after_assigning(chain):
    chain.send(fs801(signal(to="unknown")))
    chain.assign(1, "004:Informatie")
    assert outcomes(chain.send(fs801(signal(to="unknown")))) == [("duplicate", 1, [])]


def test_a_declined_signal_goes_to_nobody_and_its_sender_hears_why(chain):
    report = chain.send(fs801(signal(to="unknown")))
    chain.decline(1, "Geen zorgfraude")
    (declined,) = chain.report(report)["signals"]
    assert (declined["state"], declined["reason"]) == ("declined", "Geen zorgfraude")
    with pytest.raises(Refused, match="declined"):
        chain.assign(1, "004:Informatie")
    assert chain.deliveries() == {}


def test_a_newer_version_ends_the_wait(chain):
    first = chain.send(fs801(signal(to="unknown", summary="old")))
    second = chain.send(change("Wijziging", "unknown", summary="new"))
    assert outcomes(chain.report(first)) == [("registered", 1, [])]
    assert outcomes(second) == [("held", 1, [])]
    chain.assign(1, "004:Informatie")
    assert [copy["Samenvatting"] for copy in chain.deliveries()["004"]] == ["new"]


def test_a_newer_version_in_the_same_message_ends_the_wait(chain):
    report = chain.send(fs801(signal(to="unknown"), signal(kind="Wijziging", number=1)))
    assert outcomes(report) == [("registered", 1, []), ("routed", 1, ["004"])]


@pytest.mark.parametrize("ending", ["Sluiting", "Intrekking"])
def test_an_ending_without_holders_leaves_nothing_to_assign(chain, ending):
    first = chain.send(fs801(signal(to="unknown")))
    assert outcomes(chain.send(change(ending, "unknown"))) == [("registered", 1, [])]
    assert outcomes(chain.report(first)) == [("registered", 1, [])]
    with pytest.raises(Refused, match="registered"):
        chain.assign(1, "004:Informatie")
    assert chain.deliveries() == {}


def test_a_withdrawal_can_be_assigned_to_holders_only(chain):
    chain.send(fs801())
    chain.deliveries()
    report = chain.send(change("Intrekking", "unknown"))
    assert outcomes(report) == [("held", 1, [])]
    assert "HOLDER_LEFT_OUT" not in codes(report)

    with pytest.raises(Refused, match="holders not yet told: 004"):
        chain.assign(1, "004:Informatie", "005:Informatie")
    chain.assign(1, "004:Informatie")
    assert sorted(chain.deliveries()) == ["004", "008"]


@pytest.mark.parametrize("to", [["004"], "nobody"])
def test_nza_cannot_add_to_what_the_sender_decided(chain, to):
    chain.send(fs801(signal(to=to)))
    with pytest.raises(Refused, match="does not wait"):
        chain.assign(1, "005:Informatie")
    with pytest.raises(Refused, match="no signal 2"):
        chain.assign(2, "005:Informatie")
    with pytest.raises(Refused, match="no signal"):
        chain.assign(10**30, "005:Informatie")
    assert "005" not in chain.deliveries()
