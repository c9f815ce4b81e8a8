"""Another's validator judges messages by our JSON Schema as the XSDs do."""

import json

import jsonschema_rs
from hypothesis import given, settings

from common.standard import json_form
from common.standard.model.profile import Kind, Profile
from tests.standard.test_json import as_json
from tests.support.commands import signaalketen
from tests.support.generating import valid_messages
from tests.support.messages import CASE_FILES, NIEUW, fs801, signal
from tests.support.reading import read

VALIDATORS = {k: jsonschema_rs.validator_for(json_form.json_schema(k, Profile())) for k in Kind}


@settings(max_examples=50)
@given(valid_messages())
def test_a_valid_message_fits(xml):
    assert VALIDATORS[read(xml).kind].is_valid(json.loads(as_json(xml)))


def test_the_schema_refuses_what_the_xsd_does():
    text = as_json(fs801(signal()))
    for before, after in (('"008"', "8"), ('"Nieuw"', '"Oud"'), ('"InternKenmerk"', '"Kenmerk"')):
        assert not VALIDATORS[Kind.FS801].is_valid(json.loads(text.replace(before, after)))


def test_convert_goes_there_and_back(tmp_path):
    signaalketen("convert", CASE_FILES[0], "--to", "json", "-o", path := tmp_path / "a.json")
    signaalketen("schema", tmp_path, "--to", "json")
    schema = json.loads((tmp_path / "fs801.json").read_text())
    jsonschema_rs.validate(schema, json.loads(path.read_text()))
    assert read(signaalketen("convert", path).stdout).message == read(NIEUW).message
