"""With NawZichtbaar = Nee, no text tells a receiver who is involved."""

import pytest

from common.domain import casework
from tests.domain.register import codes
from tests.support.messages import bijlage, fs801, signal, tag

PARTY = """<RechtspersoonNaam>Thuiszorg Lepelaar B.V.</RechtspersoonNaam>
<NatuurlijkPersoonNaam><Achternaam>Groot-Özgür</Achternaam><Voorvoegsel>de</Voorvoegsel>
<Voorletters>I.</Voorletters><Voornaam>Ilse</Voornaam></NatuurlijkPersoonNaam>
<Adressen><Adres><AdresSoort>Woonadres</AdresSoort><Straatnaam>Reigerpad</Straatnaam>
<Huisnummer>12</Huisnummer><Postcode>9999ZZ</Postcode><Plaatsnaam>Tiel</Plaatsnaam></Adres></Adressen>
<Telefoonnummers><Telefoonnummer>06-12345670</Telefoonnummer></Telefoonnummers>
<KvKNummer>01234567</KvKNummer><Ibans><Iban>NL91ABNA0417164300</Iban></Ibans>"""


def hidden(case, to, **more):
    return [c for c in codes(case.send(to, shows_names=False, **more)) if c != "HOLDER_LEFT_OUT"]


@pytest.mark.parametrize(
    "text",
    [
        *("thuiszorg lepelaar", "Volgens OZGUR", "Özgürs praktijk", "mw. de groot", "Groot zegt"),
        *(
            "Ilse belde",
            "KvK 1234567",
            "nl91 abna 0417 1643 00",
            "+31 6 1234 5670",
            "Reigerpad 12a",
        ),
        "Öz\u200bgür",
    ],
)
def test_a_name_or_identifier_of_any_version_is_refused(case, text):
    case.send("nobody", parties=[PARTY])
    case.send("nobody")
    assert hidden(case, ["004"], summary=text) == ["HIDDEN_NAME"]
    assert len(case.versions) == 2


@pytest.mark.parametrize(
    "text", ["een groot bedrag", "Grootschalige thuiszorg", "12345678", "Tiel"]
)
def test_other_words_pass(case, text):
    case.send("nobody", parties=[PARTY])
    assert hidden(case, ["004"], summary=text) == []


def test_so_is_the_name_of_an_attachment(case):
    case.send("nobody", parties=[PARTY])
    assert hidden(case, ["004"], attachments=[bijlage(b"%PDF", "nota_groot.pdf")]) == [
        "HIDDEN_NAME"
    ]


def test_unless_each_receiver_has_had_it(case):
    case.send(["003"], summary="Ilse")
    case.send(["004"], parties=[PARTY])
    assert hidden(case, ["004", "001"], summary="Ilse de Groot") == []
    assert hidden(case, ["003", "004"], summary="Ilse de Groot") == ["HIDDEN_NAME"]
    assert hidden(case, ["003", "004"], summary="Ilse") == []


def test_nza_cannot_assign_it_either(case):
    case.send(["004"], parties=[PARTY])
    assert hidden(case, "unknown", summary="Ilse") == []
    with pytest.raises(casework.GivesNameAway, match="HIDDEN_NAME"):
        casework.assign(case.dossier, case.content, [("005", "Informatie")], case.now, case)
    assert casework.assign(case.dossier, case.content, [("004", "Informatie")], case.now, case)


@pytest.mark.parametrize(
    ("prefix", "surname", "first_name", "refused", "passed"),
    [
        ("", "van der Wielewaal", "", ["Dhr. Wielewaal", "v.d. Wielewaal"], ["van der"]),
        ("", "Kwikstaart Roerdomp", "", ["Mevrouw Kwikstaart"], []),
        ("de", "Vries", "", ["devries@x.nl", "DEVRIES"], ["ik vries"]),
        ("van der", "Berg", "", ["dhr. v.d. berg", "vd berg"], ["een berg nota's"]),
        ("", "Al-Hassan", "Wil", ["Hassan", "Volgens Wil"], ["als de melder wil"]),
        ("", "Smit", "Erin", ["smit belde"], ["het zit er in"]),
    ],
)
def test_a_name_is_known_as_people_write_it(case, prefix, surname, first_name, refused, passed):
    parts = {"Achternaam": surname, "Voorvoegsel": prefix, "Voorletters": "I."}
    parts["Voornaam"] = first_name
    name = tag("NatuurlijkPersoonNaam", "".join(tag(*each) for each in parts.items() if each[1]))
    case.send("nobody", parties=[name])
    assert [each for each in refused + passed if hidden(case, ["004"], summary=each)] == refused


def test_a_withdrawal_that_nza_could_not_pass_on_is_refused(case):
    case.send(["004"], parties=[PARTY])
    case.send(["005"], shows_names=False)
    assert hidden(case, "unknown", kind="Intrekking", summary="Ilse") == ["HIDDEN_NAME"]


def test_the_signals_of_one_ending_are_refused_together(case):
    case.send(["004"], parties=[PARTY], summary="oud")
    case.send(["005"], shows_names=False, summary="nieuw")
    known = {"kind": "Sluiting", "number": 1, "registered_at": case.dossier.registered_at}
    shares = (
        signal(to=["004"], parties=[PARTY], summary="oud", **known),
        signal(to=["005"], shows_names=False, summary="nieuw, van Ilse", **known),
    )
    assert codes(case.submit(fs801(*shares))) == ["HIDDEN_NAME"]
    assert len(case.versions) == 2
