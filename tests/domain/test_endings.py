"""A closing or withdrawal gives each holder only what it may have."""

from common.domain.endings import Content, shares
from common.standard import reading
from common.standard.message import Signal
from common.standard.model.profile import Profile
from tests.support import full
from tests.support.messages import NIEUW, edit, without
from tests.support.reading import read

MESSAGE = read(full.FS801).message
LATEST, FIRST = MESSAGE.signals[0], read(NIEUW).message.signals[0]
BOTH = ["005", "004"]
TOLD = ("SignaleringDatumTijd", "Status", "Contactpersoon", "Betrokkenen", "Melder", "Dossier")


def divided(*arguments, **more):
    found = shares(*arguments, **more)
    assert not any(reading.recheck(MESSAGE.with_signals(s.signal for s in found), Profile()))
    for share in found:
        assert [each.text for each in share.signal.parse().iter("OntvangerID")] == share.receivers
        assert share.signal.parse().find(".//Toelichting") is None
    return found


def outline(found):
    return [(share.content, share.receivers) for share in found]


def values(signal, *parents):
    return [e.text for p in signal.parse().iter(*parents) for e in p.iter() if not len(e)]


def test_only_those_who_were_named_together_share_a_signal():
    together = LATEST.addressed_to(dict.fromkeys(BOTH, "Opvolging"))
    assert outline(divided(LATEST, dict.fromkeys(BOTH, together), BOTH)) == [(Content.LATEST, BOTH)]
    alone = LATEST.addressed_to({"004": "Opvolging"})
    for last_had, share_all in (({"004": alone}, False), ({"004": FIRST}, True), ({}, False)):
        found = divided(LATEST, last_had | {"005": LATEST}, BOTH, share_all)
        assert outline(found) == [(Content.LATEST, ["005"]), (Content.LATEST, ["004"])]


def test_each_gets_its_own_version_and_the_latest_comes_last():
    earlier, latest = found = divided(LATEST, {"004": FIRST, "005": LATEST}, BOTH)
    assert outline(found) == [(Content.EARLIER, ["004"]), (Content.LATEST, ["005"])]
    assert values(earlier.signal, *TOLD) == values(FIRST, *TOLD)
    assert values(latest.signal, *TOLD) == values(LATEST, *TOLD)


def test_the_register_keeps_the_latest_also_if_no_receiver_gets_it():
    found = divided(LATEST, {"004": FIRST}, ["004"])
    assert outline(found) == [(Content.EARLIER, ["004"]), (Content.LATEST, [])]
    assert values(found[-1].signal, *TOLD) == values(LATEST, *TOLD)


def test_a_bare_signal_is_the_same_whatever_the_latest_says():
    bare = [shares(each, {"004": None}, ["004"])[0] for each in (FIRST, LATEST)]
    assert bare[0].content is Content.BARE
    assert values(bare[0].signal, *TOLD, "ZorgIDs") == values(bare[1].signal, *TOLD, "ZorgIDs")
    divided(LATEST, {"004": None}, ["004"])


def test_persons_that_were_never_to_be_shown_stay_out():
    xml = without(edit(NIEUW, "<Routeren>Ja", "<Routeren>Nee"), "Routering")
    (share,) = shares(read(xml).message.signals[0], {}, ["004"])
    assert values(share.signal, "Betrokkenen", "NawZichtbaar") == ["Nee"]


def test_a_version_that_was_accepted_with_a_bsn_can_be_ended():
    old = Signal(FIRST.xml.replace(b"<Samenvatting>", b"<Samenvatting>BSN 111222333; "))
    (share,) = shares(old, {"004": old}, ["004"])
    assert values(share.signal, "Samenvatting")[0].startswith("BSN ...; ")
