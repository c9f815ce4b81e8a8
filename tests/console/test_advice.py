"""A finding says what to fix in Dutch too."""

import ast
import random
import re

import pytest

from common.standard import schema, values
from common.standard.findings import quote
from common.standard.profile import Kind
from gateway.console.advice import advice
from gateway.console.words import Words, catalogue
from tests import fuzz
from tests.support.commands import ROOT
from tests.support.console import Visitor
from tests.support.messages import NIEUW, edit, fs801, signal
from tests.support.reading import read

DUTCH = Words("nl")
ENGLISH = re.compile(r"\b(the|and|with|must|cannot|write|not)\b", re.IGNORECASE)
SOURCES = [
    *(p for p in (ROOT / "common/standard").glob("*.py") if "Finding" in p.read_text()),
    ROOT / "common/standard/encoding.py",
    *(ROOT / "workers" / f"{n}.py" for n in ("intake", "validate", "number", "routing", "parked")),
    ROOT / "operations/striking.py",
]
NO_ADVICE = {
    "jan feb maa|mrt|mar apr mei|may jun jul aug sep okt|oct nov dec",
    "No parked message has the id",
    "See `signaalketen parked list`",
}


def sentences_in(path):
    """Every text of three words or more that is no docstring, cut at its full stops and blanks."""
    nodes = [*ast.walk(ast.parse(path.read_text()))]
    docstrings = {each.value for each in nodes if isinstance(each, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            pieces = () if node in docstrings else re.split(r"[.?](?: |$)", node.value)
            yield from (each.strip() for each in pieces if len(each.split()) > 2)


def test_every_sentence_in_the_code_has_its_dutch():
    written = {each for path in SOURCES for each in sentences_in(path)}
    known = catalogue("advice")
    assert {each for each in written if not any(each in key for key in known)} == NO_ADVICE
    for english, dutch in known.items():
        assert re.findall(r"\{\w+\}", english) == re.findall(r"\{\w+\}", dutch)


def assert_dutch(message):
    language, text = advice(message, DUTCH)
    ours = re.sub(r"""'(?:[^'\\]|\\.)*'|"[^"]*\"""", "", text)
    assert (language, ENGLISH.search(ours)) == ("nl", None), text


def test_the_findings_of_damaged_files_are_dutch():
    draw = random.Random(1)
    messages = {each.message for _ in range(600) for each in read(fuzz.damaged(draw)).findings}
    assert len(messages) > 150
    for message in messages:
        assert_dutch(message)


def test_what_each_type_expects_is_dutch():
    for kind in Kind:
        for definition in schema.source(kind).iterchildren("{*}simpleType"):
            rules = schema.simple_type(definition.get("name"), kind)
            assert_dutch(values._explain("Huisnummer", rules, "x", None))
            assert rules.expects in (None, *catalogue("advice"))


@pytest.mark.parametrize("value", ["a PDF", "x'. Remove it. '", "\"' {a} {words}", "1,000\n"])
def test_a_sender_s_text_is_not_translated(value):
    assert advice(f"Bedrag cannot be {quote(value)}. Write 1020.50.", DUTCH) == (
        "nl",
        f"Bedrag kan niet {quote(value)} zijn. Schrijf 1020.50.",
    )


def test_numbers_are_dutch_and_unknown_advice_stays_whole():
    known = "The message is larger than 1,000,000 bytes."
    assert advice(known, DUTCH) == ("nl", "Het bericht is groter dan 1.000.000 bytes.")
    assert advice(f"{known} Try later.", DUTCH) == ("en", f"{known} Try later.")
    assert advice(known, Words("en")) == ("en", known)


def test_a_report_shows_the_door_s_and_the_register_s_advice_in_dutch(gateway):
    visitor = Visitor(gateway, "partner", "008")
    refused = visitor.upload(edit(NIEUW, "<VerzenderID>008", "<VerzenderID>015"))
    assert "VerzenderID is 015, maar u bent 008. Schrijf 008." in visitor.text(refused, lang="nl")
    unknown = visitor.upload(fs801(signal(kind="Wijziging", number=7)))
    assert "U hebt geen toegang tot een signaal" in visitor.text(unknown, lang="nl")
    assert "No signal with this number" in visitor.text(unknown, lang="en")
