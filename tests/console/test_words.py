"""Both languages are complete."""

import re
from typing import get_args

from common.standard.model import schema
from common.standard.model.profile import Kind
from common.store.access.audit import Action
from gateway.console.shell.words import Words, catalogue
from tests.support.commands import ROOT


def test_every_text_has_its_dutch():
    files = [p for kind in ("py", "html") for p in (ROOT / "gateway").rglob(f"*.{kind}")]
    source = "".join(path.read_text() for path in files)
    used = {
        *re.findall(r"""\bt\(\s*["'](.+?)["']\s*[,)]""", source),
        *re.findall(r'\d, "(\{n\} \w+)"', source),
    }
    assert used == catalogue("nl").keys()
    for english, dutch in catalogue("nl").items():
        assert re.findall(r"\{\w+\}", english) == re.findall(r"\{\w+\}", dutch)


def test_every_code_and_element_has_its_words():
    lists = schema.code_lists() | {"OrganisatieID": {}, "LandCode": {}}  # these are names
    labels = {label for codes in lists.values() for label in codes.values()}
    assert labels ^ catalogue("en", "label").keys() == {"AWBZ", "E-mail", "Upcoding"}
    names = set(get_args(Action))
    for kind in Kind:
        for part in schema.grammar(kind).children["Fraudesignaal"].children.values():
            names.update((part.item or part).children)
    assert catalogue("en", "term").keys() == catalogue("nl", "term").keys()
    assert names - catalogue("en", "term").keys() == {
        "OntvangerID",
        "OntvangstType",
        "DoorzendingDatumTijd",
    }


def test_values_are_written_as_each_language_does():
    dutch, english = Words("nl"), Words("en")
    assert (dutch.value("Bedrag", "1020.5"), english.value("Bedrag", "1020.5")) == (
        "€ 1.020,50",
        "€ 1,020.50",
    )
    assert dutch.value("SignaleringDatumTijd", "2017-05-31T22:30:00Z") == "1 jun 2017"
    assert dutch.value("HandelingEindDatumTijd", "9999-12-31T24:00:00Z") == "9999-12-31T24:00:00Z"
    assert dutch.detail("assigned", "003:Opvolging") == "FIOD (003) ter opvolging"
    assert dutch.detail("retried", "nza.forward") == "nza.forward"
    assert dutch.detail("erased", "holders none; on nza.split") == "houders geen; on nza.split"
    assert dutch.detail("user-disabled", "link") == "link"
    assert english.value("ZorgSoort", "21") == "District nursing (21)"
