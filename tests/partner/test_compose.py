import base64
import json
import subprocess

import pytest
import yaml

from common.settings import Settings
from common.standard.findings import Invalid
from partner import composing
from partner.workspace import Workspace
from tests.support.chains import assert_valid
from tests.support.commands import PROGRAM, complaint, environment, signaalketen
from tests.support.messages import Delivery, content, edit
from tests.support.reading import line_of

TEMPLATE = composing.template()
NOTE, KVK = "Graag verder onderzoeken", "KvKNummer: 00000000"
AMOUNT, DATE = "€ 1.020,50", "SignaleringDatumTijd: 1-3-2024"


@pytest.fixture
def compose(tmp_path):
    def compose(text):
        """The message, or its errors as (line, message)."""
        path, settings = tmp_path / "signal.yaml", Settings()
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        with Workspace(settings.profile) as workspace:
            try:
                message, findings = composing.compose(path, workspace, settings)
            except Invalid as invalid:
                message, findings = None, invalid.findings
            if message is None:
                return [
                    (each.place.line, each.message) for each in findings if each.severity == "error"
                ]
            assert_valid(written := Delivery(b"".join(workspace.chunks(message.to_bytes()))))
            return written

    return compose


def test_the_template_is_a_valid_signal(compose):
    written = compose(TEMPLATE)
    assert (written.envelope, written["SignaalType"]) == ("008,017,017", "Nieuw")
    assert (written["Routeren"], written.receivers()) == ("Ja", ["005:Opvolging"])
    assert (
        compose(edit(TEMPLATE, "VerzenderID: 008", "VerzenderID: FIOD")).envelope == "003,001,001"
    )


@pytest.mark.parametrize(
    ("old", "new", "name", "expected"),
    [
        ("VOORBEELD-1", "008", "InternKenmerk", "008"),
        ("VOORBEELD-1", "Nee", "InternKenmerk", "Nee"),
        ("VOORBEELD-1", "1e3", "InternKenmerk", "1e3"),
        ("VOORBEELD-1", "'null'", "InternKenmerk", "null"),
        ("VOORBEELD-1", "'<a> & \"b\"'", "InternKenmerk", '<a> & "b"'),
        *[
            (NOTE, text, "Toelichting", text)
            for text in (
                "!NIET met betrokkene delen",
                "! Let op",
                "!!Spoed!! bellen",
                "&Co is de eigenaar",
                "&Co",
                "nr.#4471",
                "<b> & =",
                "0x1F",
            )
        ],
        (NOTE, "'#4471 niet betalen' # mag", "Toelichting", "#4471 niet betalen"),
        (NOTE, r"'C:\temp\nieuw'", "Toelichting", r"C:\temp\nieuw"),
        (NOTE, "de\xa0heer\n        Jansen", "Toelichting", "de\xa0heer Jansen"),
        ("VOORBEELD-1", "!!str 008", "InternKenmerk", "008"),
        ("Voorbeeldstad", '"\'s-Hertogenbosch"', "Plaatsnaam", "'s-Hertogenbosch"),
        ("Voorletters: V", "Voorletters: &v V\n    Voornaam: *v", "Voornaam", "V"),
        (KVK, "KvKNummer: 1234567.0", "KvKNummer", "1234567"),
        (KVK, "Geboortedatum: 1980-05-03T22:00:00.000Z", "Geboortedatum", "1980-05-04"),
        (KVK, "Geboortedatum: 1980-01-03T23:00:00Z", "Geboortedatum", "1980-01-04"),
        ("[0900 0000]", "+31 (0)6 1234 5678", "Telefoonnummer", "+31612345678"),
        ("[0900 0000]", "06 - 1234 5678", "Telefoonnummer", "06 - 1234 5678"),
        ("Voorletters: V", "Voorletters: T.J.M.A.", "Voorletters", "TJMA"),
        (
            KVK,
            "Ibans: MT84 MALT 0110 0001 2345 MTLC AST0 01S",
            "Iban",
            "MT84MALT011000012345MTLCAST001S",
        ),
        ("Huisnummer: 1", "Huisnummer: 9a", "Huisnummer", "9"),
        ("Huisnummer: 1", "Huisnummer: 9 - 2 hoog", "HuisnummerToevoeging", "2 hoog"),
        (AMOUNT, "€ 1.250,--", "Bedrag", "1250"),
        ("1-3-2024 #", "5-2-2024 14.30 #", "SignaleringDatumTijd", "2024-02-05T14:30:00"),
        (KVK, "KvKNummer: \u202a1234\u200b5678\u202c", "KvKNummer", "12345678"),
        (NOTE, "een\vtwee", "Toelichting", "een\ntwee"),
        (NOTE, r'"een\ntwee"', "Toelichting", "een\ntwee"),
        ("Achternaam: Voorbeeld", "Achternaam: -", "Achternaam", "-"),
        ("[0900 0000]", "0900", "Telefoonnummer", "0900"),
        ("Postcode: 0000 AA", "postcode: 12:30", "Postcode", "12:30"),
        ("VerzenderID: 008", "VerzenderID: CZ", "AanleverOrganisatieID", "008"),
        ("FraudeStatus: In onderzoek", "FraudeStatus: 2", "FraudeStatus", "02"),
        ("FraudeStatus: In onderzoek", "FraudeStatus: 04 In onderzoek", "FraudeStatus", "04"),
        ("FraudeStatus: In onderzoek", "FraudeStatus: In\xa0onderzoek", "FraudeStatus", "04"),
        ("NawZichtbaar: Ja", "NawZichtbaar: true", "NawZichtbaar", "Ja"),
        (AMOUNT, "1020.5", "Bedrag", "1020.5"),
        (AMOUNT, "EUR 1.250.000,-", "Bedrag", "1250000"),
        (AMOUNT, "1,020.50", "Bedrag", "1020.50"),
        (AMOUNT, AMOUNT, "Bedrag", "1020.50"),
        (DATE, DATE, "SignaleringDatumTijd", "2024-03-01T00:00:00"),
        ("1-3-2024 #", "1 Maart 2024 9:30 #", "SignaleringDatumTijd", "2024-03-01T09:30:00"),
        ("1-3-2024 #", "31/01/2024 #", "SignaleringDatumTijd", "2024-01-31T00:00:00"),
        ("1-3-2024 #", "2024-3-1 #", "SignaleringDatumTijd", "2024-03-01T00:00:00"),
        ("1-3-2024 #", "2024-03-01T09:30:00Z #", "SignaleringDatumTijd", "2024-03-01T09:30:00Z"),
        (
            "geen echt signaal.",
            "\n\n    nog een regel",
            "Samenvatting",
            "Dit is een voorbeeld, en \n\nnog een regel",
        ),
    ],
)
def test_values_as_people_type_them(compose, old, new, name, expected):
    assert compose(edit(TEMPLATE, old, new))[name] == expected


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        (AMOUNT, "102.000", "Write 102000 or 102,00"),
        (AMOUNT, "1.025", "Write 1025 or 1.0250"),
        (NOTE, "#4471 niet betalen", "cut off at #"),
        (NOTE, "factuur # 4471 niet betalen", "cut off at #"),
        (NOTE, "factuur\n        #4471 niet betalen", "cut off at #"),
        (NOTE, ">5", "block of text"),
        (NOTE, '"C:\\temp\\nieuw"', "backslash"),
        (NOTE, r'"Zie \\server\nieuw\rapport"', "backslash"),
        (NOTE, r'"Zie bewijs\nota.pdf"', "backslash"),
        (NOTE, "*belangrijk* bellen", "single quotes"),
        (NOTE, "NULL", "text or nothing"),
        ("VOORBEELD-1", "Zaak  # 12", "cut off at #"),
        ("VOORBEELD-1 #", "VOORBEELD-1\xa0#", "no-break space"),
        ("Achternaam: Voorbeeld", "Achternaam:\xa0Voorbeeld", "no-break space"),
        ("    Voorletters: V", "\xa0\xa0\xa0\xa0Voorletters: V", "no-break space"),
        ("- OntvangerID", "-\xa0OntvangerID", "no-break space"),
        ("Voorbeeldstad", "'s-Hertogenbosch", "never closed"),
        ("Voorletters: V", "Voorletters: 't\n    Voornaam: Thomas'", "never closed"),
        (" [0900 0000]", "\n    - 0900\n      - 0800", "next item"),
        ("FraudeStatus: In onderzoek", "FraudeStatus:", "FraudeStatus is required"),
        (AMOUNT, "1,020", "decimal point"),
        ("1-3-2024 #", "01/02/2024 #", "Write 2024-02-01T00:00:00"),
        ("1-3-2024 #", "30-2-2024 #", "an existing date"),
        ("ZorgSoort: Wijkverpleging", "ZorgSoort: Thuiszorg", "21 (Wijkverpleging)"),
        ("Achternaam: Voorbeeld", "Achternam: Voorbeeld", "Did you mean Achternaam?"),
        ("Achternaam: Voorbeeld", "Achternaam: [a, b]", "takes one value"),
        ("Achternaam: Voorbeeld", 'Achternaam: "a\\0"', "which XML cannot"),
        ("Achternaam: Voorbeeld", "Achternaam: a: b", "single quotes"),
        ("Achternaam: Voorbeeld", "Achternaam: a\x01", "control code"),
        ("VOORBEELD-1", "Zaak #12", "cut off at #"),
        ("Achternaam: Voorbeeld", 'Achternaam: "open', "never closed"),
        ("Huisnummer: 1", "Straatnaam: Twee", "twice"),
        ("KvKNummer: 00000000", "Bsn: 111222333", "no BSN"),
        ("  Bedrag:", "\tBedrag:", "Indent with spaces"),
        ("# Bijlagen: [facturen.pdf]", "Bijlagen: [absent.pdf]", "Cannot attach"),
        ("# Bijlagen: [facturen.pdf]", "Bijlagen: [signal.yaml]", ".docx"),
    ],
)
def test_an_error_names_the_yaml_line(compose, old, new, advice):
    text = edit(TEMPLATE, old, new)
    ((line, message),) = compose(text)
    assert (line, advice in message) == (line_of(text, new) + new.startswith("\n"), True), message


@pytest.mark.parametrize("nothing", ["", "~", "null", "''", "# geen"])
def test_nothing_is_absent(compose, nothing):
    text = edit(TEMPLATE, "Voorletters: V", f"Voorletters: V\n    Voorvoegsel: {nothing}")
    assert compose(text).all("Voorvoegsel") == []


def test_a_workbook_is_named(compose):
    ((_, message),) = compose(b"PK\x03\x04\x14\0\xff[Content_Types].xml")
    assert "an Office document, not YAML or JSON" in message


def test_conditions_and_missing_elements_name_a_line_too(compose):
    text = edit(TEMPLATE, "NawZichtbaar: Ja", "NawZichtbaar: Nee", "    Postcode: 0000 AA\n", "")
    assert [line for line, _ in compose(text)] == [
        line_of(text, "  Adres:"),
        line_of(text, "Betrokkenen:\n"),
    ]


def test_nothing_that_decides_who_sees_it_is_assumed(compose):
    unrouted = yaml.load(TEMPLATE, yaml.BaseLoader)
    unrouted["Routering"] = {}
    assert "Routeren is missing" in compose(json.dumps(unrouted))[0][1]
    unrouted["Routering"] = {"Ontvangers": ["004:Informatie"]}
    assert "NawZichtbaar is missing" in compose(json.dumps(unrouted))[0][1]


def test_json_and_other_ways_of_saving_give_the_same_signal(compose):
    text = edit(TEMPLATE, "Achternaam: Voorbeeld", "Achternaam: Zoë 😀")
    expected, data = content(compose(text).signals[0]), yaml.load(text, yaml.BaseLoader)
    data["Dossier"] |= {"UzoviNummer": None, "Bedrag": 1020.5}
    as_json = json.dumps(data, indent="\t").replace("1020.5", "1020.50")
    for saved in (as_json, text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16")):
        assert content(compose(saved).signals[0]) == expected
    assert compose(text.encode("cp1252", "ignore"))[0] == (
        line_of(text, "Coöperatie"),
        "This is not UTF-8. Save it as UTF-8.",
    )


def test_several_signals_and_short_receivers(compose):
    one = yaml.load(TEMPLATE, yaml.BaseLoader)
    del one["VerzenderID"]
    two = one | {
        "Routering": {
            "NawZichtbaar": "Ja",
            "Ontvangers": ["IGJ:informatie", {"Zilveren Kruis": "Opvolging"}],
        }
    }
    written = compose(yaml.dump({"VerzenderID": "008", "Fraudesignalen": [one, two]}))
    assert [written.receivers(i) for i in (0, 1)] == [
        ["005:Opvolging"],
        ["004:Informatie", "015:Opvolging"],
    ]


def test_attachments_are_found_beside_the_yaml(compose, tmp_path):
    (tmp_path / "a.pdf").write_bytes(data := bytes(range(256)) * 9)
    listed = "Bijlagen: [a.pdf, {Bestand: a.pdf, DocumentNaam: Factuur.pdf}]"
    written = compose(edit(TEMPLATE, "# Bijlagen: [facturen.pdf]", listed))
    assert written.all("DocumentNaam") == ["a.pdf", "Factuur.pdf"]
    assert (written["MimeType"], written["FileSize"]) == ("application/pdf", "3")
    assert base64.b64decode(written["Data"]) == data


@pytest.mark.parametrize(
    "text", ["", "tekst", "- a", "a: &a [*a]", "? [a]\n: b", "[" * 5000, "Fraudesignalen: []"]
)
def test_odd_yaml_gets_an_error(compose, text):
    assert len(compose(text)) >= 1  # a list of errors; a message has no length


def test_the_command_writes_nothing_on_an_error(tmp_path):
    (tmp_path / "s.yaml").write_text(text := edit(TEMPLATE, AMOUNT, "veel"))
    result = signaalketen("compose", "s.yaml", "--out", "s.xml", cwd=tmp_path)
    assert (result.returncode, result.stdout, (tmp_path / "s.xml").exists()) == (1, "", False)
    assert result.stderr.startswith(f"s.yaml:{line_of(text, 'veel')}: error SCHEMA at ")
    assert "overwrite" in complaint(signaalketen("compose", "s.yaml", "-o", "s.yaml", cwd=tmp_path))
    assert "not one" in complaint(signaalketen("compose", "--template", "-o", ".", cwd=tmp_path))
    assert "--template" in complaint(signaalketen("compose"))


@pytest.mark.parametrize(
    ("old", "new", "id"),
    [
        (AMOUNT, "-5", "negative-amount"),
        ("HandelingStartDatumTijd: ", "HandelingStartDatumTijd: 1-1-2962 # ", "unlikely-date"),
        (KVK, "Geboortedatum: 1-1-2980", "unlikely-date"),
        (KVK, "KvKNummer: 123", "too-few-digits"),
        ("EmailAdres: ", "EmailAdres: geen adres # ", "no-address"),
    ],
)
def test_a_likely_slip_gets_a_warning_at_its_line(tmp_path, old, new, id):
    (path := tmp_path / "signal.yaml").write_text(text := edit(TEMPLATE, old, new))
    with Workspace(Settings().profile) as workspace:
        message, (finding,) = composing.compose(path, workspace, Settings())
    assert (bool(message), finding.id, finding.place.line) == (True, id, line_of(text, new))


def test_a_path_as_windows_writes_it(compose, tmp_path):
    (tmp_path / "bewijs").mkdir()
    (tmp_path / "bewijs/nota.pdf").write_bytes(b"%PDF")
    text = edit(TEMPLATE, "# Bijlagen: [facturen.pdf]", r"Bijlagen: [bewijs\nota.pdf]")
    assert compose(text)["DocumentNaam"] == "nota.pdf"


ALIASES = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("InternKenmerk;Samenvatting;Bedrag\r\nK1;Let op: vals;5\r\n", "table (CSV)"),
        (f"a0: &a0 x\n{ALIASES}? *a60\n: 1", "aliases"),
        ("Fraudesignalen: &a [*a]", "aliases"),
        (json.dumps({"Fraudesignalen": [{}] * 200_000}), "more than 2,000 items"),
        (None, "more than 8,388,608 bytes"),
    ],
    ids=["csv", "aliases", "itself", "signals", "3 GB"],
)
def test_another_kind_of_file_or_one_past_a_limit(tmp_path, text, said):
    with (path := tmp_path / "signal.yaml").open("w") as file:
        file.write(text) if text else file.truncate(3 * 2**30)
    capped = ["sh", "-c", 'ulimit -v 600000 && ulimit -t 20 && exec "$@"', "-"]
    result = subprocess.run(
        [*capped, *PROGRAM, "compose", path], env=environment(), capture_output=True
    )
    assert (result.returncode, said in result.stderr.decode()) == (1, True), result.stderr
