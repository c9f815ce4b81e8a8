"""A message as JSON says the same as in XML, and is read with the same findings and limits."""

import io
import json
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.standard import json_form, reading
from common.standard.findings import Finding
from common.standard.model.profile import MB, Profile
from common.standard.parsing import attachments
from tests.standard.test_round_trip import Shelf
from tests.support.commands import signaalketen
from tests.support.generating import valid_messages
from tests.support.messages import NIEUW, bijlage, edit, fs801, signal
from tests.support.reading import codes, line_of, only_finding, read


def as_json(xml):
    message = reading.read(iter([xml.encode()]), Profile(), shelf := Shelf()).message
    body = json_form.written(message.to_bytes())
    return b"".join(attachments.expand(body, lambda sha256: io.BytesIO(shelf[sha256]))).decode()


@settings(max_examples=80)
@given(valid_messages(), st.booleans(), st.integers(1, 40))
def test_there_and_back_changes_nothing(xml, as_python_writes_it, size):
    text, message = as_json(xml), read(xml).message
    body = (json.dumps(json.loads(text), sort_keys=True) if as_python_writes_it else text).encode()
    chunks = [body[:20], *(body[at : at + size] for at in range(20, len(body), size))]
    back = reading.read(iter(chunks), Profile())
    assert back.message == message
    assert sorted(each.id for each in back.findings) == sorted(f.id for f in read(xml).findings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_an_editor_or_a_generated_client_writes_it(encoding):
    text = as_json(xml := fs801(signal(summary="Zoë 🙂")))
    text = text.replace('"1",', "1,").replace(
        '"FraudeID": {', '"FraudeID": {"SignaalNummer": null,'
    )
    assert read(f"\r\n{text}".replace("\n", "\r\n").encode(encoding)).message == read(xml).message


def test_a_finding_is_the_same_and_points_into_the_json():
    xml = fs801(signal(), signal("K2", to=["004", "005"]))
    text = as_json(xml).replace('"005"', '"5"')
    expected = only_finding(edit(xml, ">005<", ">5<")).as_json()
    pointer = "/Bericht/Fraudesignaal/1/Routering/Ontvangers/Ontvanger/1/OntvangerID"
    for written, line in ((text, line_of(text, '"5"')), (json.dumps(json.loads(text)), 1)):
        found = only_finding(written)
        assert found.as_json() == expected | {"line": line, "pointer": pointer}
        assert Finding.from_json(found.as_json()) == found


@pytest.mark.parametrize(
    ("before", "after", "finding"),
    [
        ('"Nieuw",', '"Nieuw"', "json-broken"),
        ('"Nieuw",', '"Nieuw",,', "json-broken"),
        ('"Nieuw"', '[["Nieuw"]]', "json-broken"),
        ('"Nieuw"', r'"\ud83d"', "json-broken"),
        ("}\n}", '}, "Nog": 1}', "json-beside-root"),
        ("}\n}", "}} {}", "json-broken"),
        ("}\n}", "}", "json-cut-off"),
        ('"Nieuw"', r'"\u0000"', "json-control-code"),
        ('"SignaalType"', '"a><b"', "json-name"),
        ('"Nieuw",', '"Nieuw", "SignaalType": "Nieuw",', "json-repeated-key"),
        ('"Nieuw"', "false", "json-boolean"),
        ('"Bericht"', '"signals"', "other-json"),
    ],
)
def test_what_is_wrong_with_the_json_is_named(before, after, finding):
    found = only_finding(as_json(fs801(signal())).replace(before, after))
    assert (found.id, bool(found.in_words("nl"))) == (finding, True)


def test_a_text_cannot_pass_for_an_attachment():
    claims = f"<?claim {'0' * 64}?> <Data>{'0' * 64}</Data>"
    text = as_json(fs801(signal(summary=claims)))
    assert json.dumps(claims) in json.dumps(json.loads(text))


def test_the_limits_are_those_of_xml():
    text = as_json(fs801(signal(attachments=[bijlage(b"%PDF-" + bytes(2000))]), signal("K2")))
    for limit in ({"max_attachment_bytes": 2000}, {"max_signals": 1}, {"max_depth": 3}):
        assert codes(text, **limit) == ["LIMIT"]
    for endless in ("null,", '{"a": []},', '{"a": ', " "):
        assert codes('{"Bericht": {"a": [' + endless * 300_000, max_xml_bytes=100_000) == ["LIMIT"]


def test_an_attachment_is_never_in_memory():
    start, end = as_json(fs801(signal(attachments=[bijlage(b"%PDF-1")]))).split("JVBERi0x")
    chunks = [f"{start}JVBERi0x".encode(), *[rb"AA\/A" * 50_000] * 80, end.encode()]
    read(NIEUW)
    tracemalloc.start()
    found = reading.read(iter(chunks), Profile())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.message is not None, peak < 8 * MB) == (True, True)


def test_a_folder_has_its_json_messages_but_not_its_reports(tmp_path):
    (tmp_path / "signal.json").write_text(as_json(NIEUW))
    (tmp_path / "report.json").write_text('{"id": "1"}')
    (said,) = signaalketen("validate", tmp_path).stdout.splitlines()
    assert said.endswith("signal.json: valid")
