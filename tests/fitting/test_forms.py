"""Someone else's XSDs: deriving their form, writing it and reading it."""

import io
import shutil
from functools import cache

import pytest
from hypothesis import given, settings
from lxml import etree

from common.organisation_settings import forms_in
from common.standard import reading
from common.standard.model.profile import Profile
from common.standard.parsing import attachments
from common.standard.partner_schemas import forms
from tests.standard.test_round_trip import Shelf
from tests.support import full, their_schemas
from tests.support.commands import complaint, json_lines, signaalketen
from tests.support.generating import valid_messages
from tests.support.messages import CASE_FILES, NIEUW, content, edit, with_value
from tests.support.reading import line_of, only_finding, read

judge = cache(their_schemas.judge)
every_style = pytest.mark.parametrize("style", their_schemas.STYLES)


def there(xml, folder):
    """Returns a message as we read it, and the bytes that we write of it for those XSDs."""
    shelf = Shelf()
    message = reading.read(iter([xml.encode()]), Profile(), shelf).message
    (form,) = (each for each in forms_in(folder) if each.kind is message.kind)
    body = forms.written(message.to_bytes(), form.stored)
    return message, b"".join(attachments.expand(body, lambda sha256: io.BytesIO(shelf[sha256])))


@every_style
@settings(max_examples=25)
@given(xml=valid_messages())
def test_any_message_goes_there_and_back_with_every_value(xsds, style, xml):
    message, theirs = there(xml, xsds[style])
    judge(xsds[style], message.kind.value).validate(etree.fromstring(theirs))

    back = read(theirs, forms=forms_in(xsds[style]))
    assert [f for f in back.findings if f.severity == "error" or f.code == "DIALECT"] == []
    lacking = their_schemas.STYLES[style].left_out_of_fs802 * (message.kind.name == "FS802")
    sent, returned = (etree.fromstring(each.to_bytes()) for each in (message, back.message))
    assert content(returned) == content(sent, lacking)
    assert [s.attachments for s in back.message.signals] == [s.attachments for s in message.signals]


@every_style
@pytest.mark.parametrize("xml", [full.FS801, full.FOLLOW_UP, full.RECEIPT], ids="ABC")
def test_every_element_has_its_place(xsds, style, xml):
    message, theirs = there(xml, xsds[style])
    judge(xsds[style], message.kind.value).validate(etree.fromstring(theirs))
    assert read(theirs, forms=forms_in(xsds[style])).message.signals[0].type == (
        message.signals[0].type
    )


@pytest.mark.parametrize(
    ("style", "path"),
    [
        ("vektis", "/Bericht/Fraudesignaal[1]/Routering/Ontvanger[2]/OntvangerID"),
        (
            "iwlz",
            "/Bericht/Fraudesignalen/Fraudesignaal[1]/Routering/Ontvangers/Ontvanger[2]/OntvangerID",
        ),
        ("own", "/FraudeMelding/fraudesignaal[1]/routering/ontvangers/ontvanger[2]/ontvangerID"),
    ],
)
def test_a_finding_has_the_path_and_line_of_the_file_as_sent(xsds, style, path):
    theirs = edit(there(NIEUW, xsds[style])[1].decode(), ">005<", ">5<")
    found = only_finding(theirs, forms=forms_in(xsds[style])).as_json()
    assert (found["code"], found["path"], found["line"]) == ("SCHEMA", path, line_of(theirs, ">5<"))
    assert (
        found["our_path"]
        == "/Bericht/Fraudesignaal[1]/Routering/Ontvangers/Ontvanger[2]/OntvangerID"
    )


def test_what_their_form_does_not_have_is_refused_and_not_dropped(xsds):
    theirs = there(NIEUW, xsds["iwlz"])[1].decode()
    for extra in ("<Fraudesignalen><Bsn>1</Bsn>", "<Fraudesignalen>tekst", "<Melder><Bsn>1</Bsn>"):
        changed = edit(theirs, extra[: extra.index(">") + 1], extra)
        assert only_finding(changed, forms=forms_in(xsds["iwlz"])).code == "SCHEMA"


def test_without_the_setting_any_root_is_read_and_the_warning_names_the_setting():
    other = read(NIEUW.replace("Bericht ", "Melding ").replace("/Bericht>", "/Melding>"))
    assert other.message == read(NIEUW).message
    (warning,) = other.findings
    assert (warning.code, "`schemas`" in warning.message) == ("DIALECT", True)
    no_code = with_value(NIEUW, "BerichtCode", "573").replace("Bericht ", "M ")
    assert read(no_code.replace("/Bericht>", "/M>")).message is None


def test_convert_and_validate(xsds, tmp_path):
    converted = signaalketen("convert", CASE_FILES[0], "--schemas", xsds["own"]).stdout
    judge(xsds["own"], "452").validate(converted)
    (theirs := tmp_path / "theirs.xml").write_text(converted)

    checked = signaalketen("validate", theirs, "--schemas", xsds["own"], "--json")
    assert json_lines(checked.stdout) == [{"file": str(theirs), "valid": True, "findings": []}]
    ours = signaalketen("convert", theirs, settings={"schemas": xsds["own"]}).stdout
    assert content(etree.fromstring(ours.encode())) == content(etree.fromstring(NIEUW.encode()))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('name="MelderType"', 'name="Tipgever"', "has no place for MelderType"),
        (
            '<xs:element name="Samenvatting"',
            '<xs:element name="Bsn" type="xs:string"/><xs:element name="Samenvatting"',
            "/Bericht/Fraudesignaal/Dossier/Bsn is required",
        ),
        ("</xs:schema>", "", "schema452.xsd is not XML"),
        ('type="T452_Melder"', 'type="Elders"', "schema452.xsd cannot be used"),
    ],
)
def test_xsds_that_we_cannot_fill_are_refused_at_the_start(xsds, tmp_path, old, new, said):
    folder = shutil.copytree(xsds["vektis"], tmp_path / "xsds")
    path = folder / "schema452.xsd"
    path.write_text(edit(path.read_text(), old, new))
    started = signaalketen("migrate", settings={"schemas": folder, "data": tmp_path})
    assert said in complaint(started)


def test_a_version_is_written_as_their_xsd_fixes_it(xsds, tmp_path):
    folder = shutil.copytree(xsds["vektis"], tmp_path / "xsds")
    path, fixed = folder / "schema452.xsd", 'type="xs:string" fixed="00"'
    path.write_text(edit(path.read_text(), 'type="T452_BerichtSubversie"', fixed))
    message, theirs = there(NIEUW, folder)
    judge(folder, "452").validate(etree.fromstring(theirs))
    assert read(theirs, forms=forms_in(folder)).message == message


@pytest.mark.parametrize("holds_itself", [True, False])
def test_an_xsd_that_unfolds_without_end_is_dealt_with_at_once(tmp_path, holds_itself):
    assert signaalketen("schema", tmp_path).returncode == 0
    types = "".join(
        f'<xs:complexType name="T{n}"><xs:sequence>'
        + "".join(
            f'<xs:element name="E{i}" type="T{(n + 1) % 19 * (not holds_itself)}" minOccurs="0"/>'
            for i in range(9)
        )
        + "</xs:sequence></xs:complexType>"
        for n in range(19)
    )
    text = edit(
        (path := tmp_path / "fs801.xsd").read_text(), "</xs:schema>", f"{types}</xs:schema>"
    )
    extra = '<xs:element name="Extra" type="T0" minOccurs="0"/><xs:element name="Melder"'
    path.write_text(edit(text, '<xs:element name="Melder"', extra))
    result = signaalketen("validate", CASE_FILES[0], "--schemas", tmp_path)
    assert result.returncode == 0 if holds_itself else "10,000 places" in complaint(result)
