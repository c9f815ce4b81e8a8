"""CD001 to CD021, each from both sides."""

import pytest

from common.standard.checks.conditions import CONDITIONS
from tests.support import full
from tests.support.full import after
from tests.support.messages import (
    AFRONDING,
    NIEUW,
    OPVOLGING,
    SLUITING,
    WIJZIGING,
    edit,
    element_of,
    tag,
    with_value,
    without,
)
from tests.support.reading import codes, line_of, only_finding

NUMMER = element_of(WIJZIGING, "SignaalNummer")
AANLEVERING = element_of(WIJZIGING, "AanleverDatumTijd")
COPY = edit(with_value(NIEUW, "OntvangerID", "004"), *after("SignaalType", NUMMER, AANLEVERING))
UNROUTED = with_value(without(NIEUW, "Routering"), "Routeren", "Nee")
UNKNOWN = with_value(without(NIEUW, "Ontvangers"), "OntvangerBekend", "Nee")
RESULTAAT, MAATREGELEN = (element_of(SLUITING, n) for n in ("OnderzoekResultaat", "Maatregelen"))
SIGNALERING, EINDE = "SignaleringDatumTijd", "HandelingEindDatumTijd"

# The codes, a message that keeps them, and the nearest one that does not.
CASES = [
    ("CD001", NIEUW, edit(NIEUW, *after("SignaalType", NUMMER))),
    ("CD002", WIJZIGING, without(WIJZIGING, "SignaalNummer")),
    ("CD002", COPY, without(COPY, "SignaalNummer")),
    ("CD003", NIEUW, edit(NIEUW, *after("SignaalType", AANLEVERING))),
    ("CD004", SLUITING, without(SLUITING, "AanleverDatumTijd")),
    ("CD004", COPY, without(COPY, "AanleverDatumTijd")),
    (
        "CD005",
        with_value(WIJZIGING, SIGNALERING, "2017-01-02T11:03:00"),
        with_value(WIJZIGING, SIGNALERING, "2017-01-02T09:03:00.0000001-01:00"),
    ),
    ("CD006", SLUITING, without(SLUITING, "OnderzoekResultaat")),
    ("CD006", AFRONDING, without(AFRONDING, "OnderzoekResultaat")),
    ("CD007", NIEUW, edit(NIEUW, *after("FraudeStatus", RESULTAAT))),
    ("CD007", OPVOLGING, edit(OPVOLGING, *after("FraudeStatus", RESULTAAT))),
    ("CD008", without(SLUITING, "Maatregelen"), edit(NIEUW, *after("FraudeStatus", MAATREGELEN))),
    ("CD008", full.FOLLOW_UP, edit(OPVOLGING, *after("FraudeStatus", MAATREGELEN))),
    ("CD009", NIEUW, without(NIEUW, "Routering")),
    ("CD010", UNROUTED, with_value(NIEUW, "Routeren", "Nee")),
    ("CD011", NIEUW, without(NIEUW, "Ontvangers")),
    ("CD012", UNKNOWN, with_value(NIEUW, "OntvangerBekend", "Nee")),
    ("CD013", SLUITING, with_value(NIEUW, "NawZichtbaar", "Nee")),
    (
        "CD014",
        with_value(NIEUW, EINDE, "2015-12-31T24:00:00Z"),
        with_value(NIEUW, EINDE, "2016-01-01T00:59:59"),
    ),
    ("CD015 CD016", full.INDICATED, edit(NIEUW, *after("Bedrag", tag("BedragIndicatie", "01")))),
    (
        "CD017",
        full.RECEIPT,
        edit(full.RECEIPT, *after("FraudeID", element_of(OPVOLGING, "Status"))),
    ),
    ("CD018", full.RECEIPT, without(full.RECEIPT, "Ontvangers")),
    ("CD019", OPVOLGING, without(OPVOLGING, "Status")),
    ("CD020", OPVOLGING, edit(OPVOLGING, *after("Status", full.ONTVANGERS))),
    ("CD021", NIEUW, without(NIEUW, "BetrokkeneID")),
    (
        "CD021",
        without(without(NIEUW, "BetrokkeneID"), "IdentificatieBron"),
        without(NIEUW, "IdentificatieBron"),
    ),
]


@pytest.mark.parametrize(("broken", "good", "bad"), CASES, ids=[case[0] for case in CASES])
def test_a_condition_from_both_sides(broken, good, bad):
    assert codes(good) == []
    assert sorted(codes(bad)) == broken.split()


def test_all_twenty_one_exist_and_are_tested():
    expected = {f"CD{number:03}" for number in range(1, 22)}
    assert {rule.code for rules in CONDITIONS.values() for rule in rules} == expected
    assert {code for case in CASES for code in case[0].split()} == expected


def test_a_missing_element_points_at_its_parent_s_line():
    place = only_finding(without(SLUITING, "OnderzoekResultaat")).place
    assert place.path == "/Bericht/Fraudesignaal[1]/Status/OnderzoekResultaat"
    assert place.line == line_of(SLUITING, "<Status>")


def test_a_wrong_value_breaks_no_condition_as_well():
    assert codes(with_value(SLUITING, "FraudeStatus", "5")) == ["SCHEMA"]
    assert codes(with_value(NIEUW, "SignaalType", "nieuw")) == ["SCHEMA"]
