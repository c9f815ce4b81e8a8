"""Every finding has its words in both languages, and a stored one still reads."""

import ast
import json
import random
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from string import Formatter

import pytest

from common.standard.checks import conditions
from common.standard.findings import Finding, Place, error
from common.standard.model import formats, schema
from common.standard.model.profile import Kind
from common.standard.parsing import scan
from common.standard.wording import catalogue
from tests import fuzz
from tests.support.messages import CASE_FILES, NIEUW, edit
from tests.support.reading import only_finding, read

ROOT = Path(__file__).parents[2]
PACKAGES = ("common", "workers", "services", "partner", "gateway")
ENGLISH = re.compile(r"\b(the|and|with|must|cannot|write|not)\b", re.IGNORECASE)


def findings_in_the_code():
    """Yields each id with its parameters' names. What makes a finding takes `**parameters`."""
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    files = [path for path in files if "migrations" not in path.parts]
    nodes = [node for path in files for node in ast.walk(ast.parse(path.read_text()))]
    makers = {
        node.name if each.name == "__init__" else each.name
        for node in nodes
        if isinstance(node, ast.Module | ast.ClassDef)
        for each in node.body
        if isinstance(each, ast.FunctionDef)
        if each.args.kwarg and each.args.kwarg.arg == "parameters"
    }
    for call in (node for node in nodes if isinstance(node, ast.Call) and node.args):
        *owner, name = ast.unparse(call.func).split(".")
        is_text = isinstance(getattr(call.args[-1], "value", None), str)
        if name in makers and "log" not in owner and is_text:
            yield call.args[-1].value, {each.arg for each in call.keywords}
    yield from ((each.id, set()) for kind in Kind for each in conditions.CONDITIONS[kind])
    yield from ((each, {"column", "reason"}) for each in scan.FINDING_BY_REASON.values())
    yield error("XML", Place(), "empty").redacted().id, set()


@pytest.mark.parametrize("language", ["en", "nl"])
def test_the_catalogues_and_the_code_have_the_same_ids_and_parameters(language):
    texts, used = catalogue(language), list(findings_in_the_code())
    assert {id for id, _ in used} == texts.keys()
    for id, parameters in used:
        assert {name for name, _, _ in placeholders(texts[id])} == parameters, id


def placeholders(text):
    return {tuple(rest) for _, *rest in Formatter().parse(text) if rest[0]}


def test_both_languages_quote_and_translate_the_same_parameters():
    for id, english in catalogue("en").items():
        assert placeholders(english) == placeholders(catalogue("nl")[id]), id


def test_every_phrase_is_dutch():
    expected = {
        schema.simple_type(definition.get("name"), kind).expects
        for kind in Kind
        for definition in schema.source(kind).iterchildren("{*}simpleType")
    }
    phrases = expected - {None} | {*formats.SIGNATURES, *scan.FINDING_BY_REASON}
    assert phrases <= catalogue("nl", "phrase").keys() <= phrases | scan.expat.errors.codes.keys()


def test_the_findings_of_damaged_files_are_dutch():
    draw = random.Random(1)
    found = (each for _ in range(600) for each in read(fuzz.damaged(draw)).findings)
    texts = {each.in_words("nl") for each in found}
    assert len(texts) > 150
    for text in texts:
        assert not ENGLISH.search(re.sub(r"""'(?:[^'\\]|\\.)*'|"[^"]*\"""", "", text)), text


@pytest.mark.parametrize("value", ["a PDF", "\"' {fix} {0.__class__} %s {", "1,000\n"])
def test_a_sender_s_text_stays_text(value):
    finding = error("SCHEMA", Place(), "value-with-fix", name="Bedrag", value=value, fix="1020.50")
    assert finding.in_words("nl") == f"Bedrag kan niet {value!r} zijn. Schrijf 1020.50."


def test_numbers_have_the_language_s_separators():
    finding = error("LIMIT", Place(), "message-limit", most=1_000_000)
    assert "1,000,000 bytes" in finding.message
    assert "1.000.000 bytes" in finding.in_words("nl")


def test_a_stored_finding_reads_back():
    finding = only_finding(edit(NIEUW, "<VerzenderID>008", "<VerzenderID>8"))
    assert Finding.from_json(json.loads(json.dumps(finding.as_json()))) == finding
    assert replace(finding, place=Place()).message == "VerzenderID cannot be '8'. Write 008."


@pytest.mark.parametrize("more", [{}, {"id": "from-another-release", "parameters": {"a": 1}}])
def test_a_stored_finding_without_a_known_id_keeps_its_text(more):
    stored = {"severity": "error", "code": "XML", "path": "/", "line": 3, "message": "Mend {it}."}
    finding = Finding.from_json(stored | more)
    assert finding.in_words("nl") == "Mend {it}."
    assert finding.as_json().items() >= stored.items()
    assert Finding.from_json(finding.as_json()) == finding
    assert "Mend" not in json.dumps(finding.redacted().as_json())
    assert finding.redacted().message == "The text of this finding is erased."


@pytest.mark.slow
def test_a_report_of_long_findings_fits_a_queue():
    wrong = "<IncidentSoort>x</IncidentSoort>" * 11_000
    findings = read(edit(NIEUW, "<IncidentSoorten>", f"<IncidentSoorten>{wrong}")).findings
    assert findings[-1].id == "too-many-errors"
    assert len(json.dumps([each.as_json() for each in findings])) < 8_000_000


def test_a_valid_message_loads_no_catalogue():
    script = (
        "import sys; from tests.support.reading import read;"
        "assert read(sys.stdin.buffer.read()).message and 'babel' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", script], input=CASE_FILES[0].read_bytes(), cwd=ROOT, check=True
    )
