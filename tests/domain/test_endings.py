"""A closing or withdrawal gives each holder only what it may have."""

import pytest

from common.domain.endings import Content, shares
from common.standard import reading
from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from tests.support import full
from tests.support.messages import NIEUW, edit, without
from tests.support.reading import read

MESSAGE = read(full.FS801).message
LATEST, FIRST = MESSAGE.signals[0], read(NIEUW).message.signals[0]
BOTH = {"005": "Informatie", "004": "Informatie"}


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


def test_holders_of_the_same_content_and_newcomers_share_one_signal():
    rerouted = LATEST.addressed_to({"004": "Opvolging"})
    for last_had in ({"004": rerouted, "005": LATEST}, {"005": LATEST, "003": None}):
        assert outline(divided(LATEST, last_had, BOTH)) == [(Content.LATEST, ["005", "004"])]


def test_each_gets_its_own_version_with_the_latest_status_and_the_latest_comes_last():
    earlier, latest = found = divided(LATEST, {"004": FIRST, "005": LATEST}, BOTH)
    assert outline(found) == [(Content.EARLIER, ["004"]), (Content.LATEST, ["005"])]
    told = ("Contactpersoon", "Betrokkenen", "Dossier")
    assert values(earlier.signal, *told) == values(FIRST, *told)
    assert values(latest.signal, *told) == values(LATEST, *told)
    assert values(earlier.signal, "Status") == values(LATEST, "Status") != values(FIRST, "Status")


@pytest.mark.parametrize(("had", "as_one"), [(None, False), (FIRST, True)])
def test_a_bare_signal_has_only_codes_and_dates_of_the_latest(had, as_one):
    (share,) = divided(LATEST, {"004": had, "005": LATEST}, BOTH, as_one=as_one)
    assert share[:2] == (Content.BARE, ["005", "004"])

    def kept(element, spec, path):
        if spec.children:
            for child in element:
                yield from kept(child, spec.children[child.tag], f"{path}/{child.tag}")
        elif not schema.simple_type(spec.type).codes and "DatumTijd" not in spec.name:
            yield from [spec.name] * (LATEST.parse().findtext(path) == element.text)

    spec = schema.grammar(Kind.FS801).children["Fraudesignaal"]
    assert set(kept(share.signal.parse(), spec, ".")) <= {"InternKenmerk", "SignaalNummer"}


def test_persons_that_were_never_to_be_shown_stay_out():
    xml = without(edit(NIEUW, "<Routeren>Ja", "<Routeren>Nee"), "Routering")
    (share,) = shares(read(xml).message.signals[0], {}, BOTH)
    assert values(share.signal, "Betrokkenen", "NawZichtbaar") == ["Nee"]
