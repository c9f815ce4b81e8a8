"""The XSDs against the specifications' tables, which are typed out here a second time."""

import pytest
import xmlschema
from lxml import etree

from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from tests.support import full
from tests.support.messages import CASE_FILES, NIEUW, bijlage, fs801, signal, with_value, without
from tests.support.reading import codes, only_finding, read

# fmt: off
LENGTHS = {
    "AfzenderReferentieNummer": 20, "Telefoonnummer": 15, "EmailAdres": 70, "BetrokkeneID": 13,
    "RechtspersoonNaam": 60, "Iban": 34, "Achternaam": 25, "Voorvoegsel": 10, "Voorletters": 6,
    "Voornaam": 25, "Straatnaam": 24, "HuisnummerToevoeging": 15, "Postcode": 9, "Plaatsnaam": 24,
    "DocumentNaam": 255, "MimeType": 255,
}
DIGITS = {"KvKNummer": 8, "AgbCode": 8, "BigNummer": 11, "Rsin": 9, "UzoviNummer": 4}
LAST_CODES = {
    "VerzenderID": "019", "AanleverOrganisatieID": "019", "FraudeStatus": "06",
    "OnderzoekResultaat": "06", "Maatregel": "05", "BetrokkeneType": "08", "AanleverWijze": "06",
    "MelderType": "11", "VerzekeringWet": "08", "Leveringsvorm": "04", "ZorgSoort": "27",
    "IncidentSoort": "10", "BedragIndicatie": "05", "InformatieAdditie": "06",
    "VerwerkingStatus": "06",
}
OPTIONAL = {
    "SignaalNummer", "AanleverDatumTijd", "OnderzoekResultaat", "Maatregelen", "Routering",
    "Ontvangers", "Toelichting", "Voorvoegsel", "Voornaam", "HuisnummerToevoeging", "LandCode",
    "Betrokkenen", "IdentificatieBron", "BetrokkeneID", "RechtspersoonNaam", "Adressen",
    "EmailAdressen", "KvKNummer", "AgbCodes", "Ibans", "Geboortedatum", "BigNummer", "Rsin",
    "Leveringsvorm", "HandelingEindDatumTijd", "UzoviNummer", "Bedrag", "InformatieAddities",
    "Bijlagen", "MimeType",
}
# fmt: on
EVERYTHING = (full.FS801, full.INDICATED, full.FOLLOW_UP, full.RECEIPT)


def names_in(xml):
    return {etree.QName(each).localname for each in etree.fromstring(xml.encode()).iter()}


def fits(name, value):
    model = next(xml for xml in EVERYTHING if name in names_in(xml))
    return "SCHEMA" not in codes(with_value(model, name, value))


@pytest.mark.parametrize("kind", Kind)
def test_the_full_messages_use_every_element_and_are_valid(kind):
    declared = {each.get("name") for each in schema.source(kind).iter("{*}element")}
    theirs = [xml for xml in EVERYTHING if read(xml).kind is kind]
    assert set().union(*map(names_in, theirs)) == declared
    assert [codes(xml) for xml in theirs] == [[], []]


@pytest.mark.parametrize("path", CASE_FILES, ids=lambda path: path.name)
def test_the_xsds_in_the_package_stand_by_themselves(path):
    name = read(path.read_bytes()).kind.name.lower()
    xmlschema.XMLSchema(schema._FOLDER / f"{name}.xsd").validate(path)


def test_the_exported_xsd_follows_the_settings():
    profile = Profile(fs802_namespace="urn:other", receipt_type="Routering")
    exported = xmlschema.XMLSchema(schema.export(Kind.FS802, profile).decode())
    moved = full.RECEIPT.replace(Profile.fs802_namespace, "urn:other")
    assert not exported.is_valid(moved)
    assert exported.is_valid(moved.replace(">Routing<", ">Routering<"))


@pytest.mark.parametrize(("name", "most"), LENGTHS.items())
def test_lengths_count_characters(name, most):
    assert fits(name, "𝒵" * most)  # noqa: RUF001
    assert not fits(name, "z" * (most + 1))


@pytest.mark.parametrize(("name", "most"), DIGITS.items())
def test_numeric_strings(name, most):
    assert fits(name, "0" * most)
    assert not any(fits(name, value) for value in ("0" * (most + 1), "1a", "-1", "٣"))


@pytest.mark.parametrize(("name", "last"), LAST_CODES.items())
def test_code_lists(name, last):
    accepted = [n for n in range(int(last) + 2) if fits(name, str(n).zfill(len(last)))]
    assert accepted == list(range(1, int(last) + 1))


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Huisnummer", ["0", "99999", "007"], ["100000", "-1", "1_0", "1.0"]),
        ("FileSize", ["50000", "0" * 5000], ["50001"]),
        ("LandCode", ["US", "AN", "YU", "SU"], ["XX", "NLD", "nl"]),
        ("RouteerderID", ["001", "017"], ["008"]),
        ("IdentificatieBron", ["AGB-code", "KvK-nummer", "RSIN", "BIG-nummer"], ["BSN"]),
        ("AdresSoort", ["Woonadres", "Vestigingsadres", "Postadres"], ["Adres"]),
        ("Geboortedatum", ["2000-02-29"], ["1900-02-29", "2000-01-01T00:00:00", "12000-01-01"]),
        (
            "SignaleringDatumTijd",
            ["0001-01-01T00:00:00+14:00", "9999-12-31T24:00:00", "2017-01-01T00:00:00.123456789Z"],
            ["0000-01-01T00:00:00Z", "-2017-01-01T00:00:00Z", "2017-01-01T00:00:60Z", "2017-01-01"],
        ),
        ("Bedrag", ["1020.50", ".5", "-3"], ["1e3", "NaN", "1,5"]),
        ("BerichtCode", ["452"], ["453", "454"]),
        ("BerichtVersie", ["1", "2"], ["3"]),
    ],
)
def test_values(name, good, bad):
    assert [value for value in good + bad if fits(name, value)] == good


def test_which_elements_are_optional():
    names = names_in(full.FS801) - {"Bericht"}
    items = {
        "Maatregel",
        "Ontvanger",
        "Betrokkene",
        "AgbCode",
        "Iban",
        "InformatieAdditie",
        "Bijlage",
    }
    repeated = {"Telefoonnummer", "ZorgID", "IncidentSoort"}  # one of two can go
    optional = {name for name in names if "SCHEMA" not in codes(without(full.FS801, name))}
    assert optional == OPTIONAL | items | repeated


def test_a_signal_has_at_most_ten_attachments():
    assert codes(fs801(signal(attachments=[bijlage(b"%PDF")] * 10))) == []
    assert "at most 10" in only_finding(fs801(signal(attachments=[bijlage(b"%PDF")] * 11))).message


def test_reading_our_own_form_changes_no_byte():
    assert read(NIEUW).message.to_bytes() == NIEUW.encode()
