"""Who is who among a signal's parties, and what goes with one of them."""

from datetime import date

import pytest

from common.domain import parties
from common.domain.redaction import Redaction
from common.domain.requests import Request
from common.errors import Refused
from common.standard.message import Signal
from tests.support.documents import company, person
from tests.support.messages import bijlage, fs801, signal
from tests.support.reading import read

PIET = person("Wielewaal", "P.J.", "Pieter", "van der", "1980-05-03", "1990077")
BUREAU = company("Thuiszorg Kwikstaart B.V.", "12345678")


def version(*involved, **more):
    return read(fs801(signal(parties=involved, **more)).encode()).message.signals[0]


def without(term, *versions):
    everyone = parties.parties_in(each.parse() for each in versions)
    chosen = parties.choose(term, everyone)
    return Redaction.of_party(chosen, [each for each in everyone if each is not chosen], "salt")


@pytest.mark.parametrize(
    ("written", "left"),
    [
        ("Dhr. P.J. van der Wielewaal declareert.", "Dhr. [gewist] declareert."),
        ("Pieter van der Wielewaal en Kwikstaart", "[gewist] en Kwikstaart"),
        ("WIELEWAAL, P.J. (AGB 01990077)", "[gewist]. (AGB [gewist])"),
        ("Wielewaals praktijk van de hoek", "[gewist] praktijk van de hoek"),
        ("geboren 3 mei 1980, of 03-05-1980", "geboren [gewist], of [gewist]"),
        ("zie p.wielewaal@example.org", "zie [gewist]@example.org"),
        ("Wiele\xadwaal\nWielewa\u0308al", "[gewist]\n[gewist]"),
        ("geb. 3-5-80, dus 3 mei '80", "geb. [gewist], dus [gewist]"),
        ("pjwielewaal@x.nl bij Wielewaalzorg", "[gewist]@x.nl bij [gewist]"),
        ("op www.praktijkwielewaal.nl", "op www.[gewist].nl"),
        ("Van der Berg betaalde 1990 en 3580 euro op p. 3", None),
    ],
)
def test_a_name_goes_as_people_write_it(written, left):
    assert without("Wielewaal", version(PIET, BUREAU)).scrubbed(written) == (left or written)


def test_a_company_goes_by_its_own_word_too_and_an_ordinary_word_stays():
    both = version(person("Groot", prefix="de"), BUREAU)
    text = "Thuiszorg is duur. Kwikstaart gaf mw. groot en De Groot een groot bedrag."
    assert without("12345678", both).scrubbed(text) == text.replace("Kwikstaart", "[gewist]")
    assert (
        without("de Groot", both).scrubbed(text).endswith("[gewist] en [gewist] een groot bedrag.")
    )


def test_a_namesake_stays_and_a_term_must_tell_them_apart():
    both = version(person("Kievit", "A.", born="1950-01-01"), person("Kievit", "B.", "Bertus"))
    for unclear in ("Kievit", "Tureluur", "C. Kievit", "?"):
        with pytest.raises(Refused, match="of this signal's 2 parties"):
            without(unclear, both)
    son = without("B. Kievit", both)
    assert son.scrubbed("Bertus Kievit, B. Kievit en A. Kievit") == "[gewist] en A. Kievit"
    assert son.scrubbed("Kievit, B. en Kievit, A.") == "[gewist]. en Kievit, A."
    assert son.applied(both).tree.xpath("//Betrokkene//Voorletters/text()") == ["A."]
    assert without("1-1-1950", both).applied(both).tree.xpath("//Voornaam/text()")[-1] == "Bertus"


def test_a_party_is_followed_through_a_correction_and_not_into_its_successor():
    versions = [
        version(person("Tureluur", agb="1990077"), BUREAU),
        version(BUREAU, person("Turreluur", agb="1990077")),
        version(person("Roerdomp", agb="1990077")),
    ]
    left = [without("Tureluur", *versions).applied(each) for each in versions]
    assert [len(each.tree.findall("*/Betrokkene")) for each in left] == [1, 1, 1]
    assert left[2] is versions[2]


def test_what_is_left_is_valid_and_what_is_remembered_has_no_name():
    files = [bijlage(b"%PDF-", "x" * 240 + " pieter.pdf")]
    versions = version(PIET, attachments=files), version(PIET, BUREAU)
    erased = without("Wielewaal", *versions)
    left = erased.applied(versions[0])
    assert (left.tree.find("Betrokkenen"), erased.applied(left)) == (None, left)
    assert left.tree.findtext(".//DocumentNaam").endswith("x [gewist].pdf")
    assert len(left.tree.findtext(".//DocumentNaam")) <= 255
    assert "wiele" not in repr(erased).lower()
    (sha256,) = left.attachments
    assert (
        Signal(Redaction.of_file(sha256, "salt").applied(left).xml).tree.find(".//Bijlagen") is None
    )


@pytest.mark.parametrize(
    ("came", "due", "extended"),
    [("2024-01-31", "2024-02-29", "2024-04-30"), ("2026-12-15", "2027-01-15", "2027-03-15")],
)
def test_a_deadline_is_a_month_and_is_extended_once(came, due, extended):
    request = Request("id", "access", date.fromisoformat(came), ["Kievit"])
    assert str(request.deadline) == due
    request.extend()
    assert str(request.deadline) == extended
    with pytest.raises(Refused, match="only once"):
        request.extend()


def test_a_namesake_in_the_next_version_is_another_party():
    piet = person("Jansen", first="Piet", born="1950-01-02", agb="1111111")
    paula = person("Jansen", first="Paula", born="1985-07-08", agb="2222222")
    versions = version(piet, BUREAU), version(paula, BUREAU)
    assert without("1111111", *versions).applied(versions[1]) is versions[1]


def test_a_place_in_the_name_of_a_company_is_not_that_company():
    erased = without("Thuiszorg", version(company("Thuiszorg Amsterdam Noord B.V."), PIET))
    text = "Thuiszorg Amsterdam Noord en de rechtbank Amsterdam, Noord-Holland"
    assert erased.scrubbed(text) == "[gewist] en de rechtbank Amsterdam, Noord-Holland"


def test_a_short_name_goes_from_an_address_and_after_a_title():
    erased = without("Berg", version(person("Berg", prefix="van der"), BUREAU))
    assert erased.scrubbed("pberg@x.nl, fam. berg, een berg") == "[gewist]@x.nl, [gewist], een berg"
