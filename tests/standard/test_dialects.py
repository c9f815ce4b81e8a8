"""Every other form that we read gives the message of the clean file."""

import re

import pytest

from common.standard.model.profile import Profile
from tests.support import full
from tests.support.forms import CLEAN, QUIET, WARNED
from tests.support.messages import NIEUW, edit, element_of, with_value
from tests.support.reading import codes, read


@pytest.mark.parametrize("name", QUIET)
def test_a_form_without_a_finding(name):
    assert QUIET[name] != CLEAN
    assert codes(QUIET[name]) == []
    assert read(QUIET[name]).message == read(CLEAN).message


@pytest.mark.parametrize("name", WARNED)
def test_a_form_with_a_warning(name):
    assert {(f.severity, f.code) for f in read(WARNED[name]).findings} == {("warning", "DIALECT")}
    assert read(WARNED[name]).message == read(CLEAN).message


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("Fraudesignaal>", "RetourFraudesignaal>"),
        ("DoorzendingDatumTijd>", "DoorzendDatumTijd>"),
        (">Routing<", ">Routering<"),
        ("fs802", "fs801"),
    ],
)
def test_forms_of_fs802(ours, theirs):
    xml = full.RECEIPT.replace(ours, theirs)
    assert codes(xml) == ["DIALECT"]
    assert read(xml).message == read(full.RECEIPT).message


def test_a_setting_makes_routering_the_proper_receipt_type():
    assert codes(full.RECEIPT.replace(">Routing<", ">Routering<"), receipt_type="Routering") == []
    assert codes(full.RECEIPT, receipt_type="Routering") == ["DIALECT"]


def test_a_setting_makes_another_namespace_the_proper_one():
    moved = NIEUW.replace(Profile.fs801_namespace, "urn:other")
    assert codes(moved, fs801_namespace="urn:other") == []
    assert read(NIEUW, fs801_namespace="urn:other").message.to_bytes() == moved.encode()


@pytest.mark.parametrize("time", ["2016-01-01T01:00:00", "2016-01-01T00:00:00.1234567+01:00"])
def test_a_time_is_passed_on_as_it_was_written(time):
    xml = with_value(NIEUW, "HandelingStartDatumTijd", time)
    assert read(xml).message.to_bytes() == xml.encode()


def test_white_space_inside_a_value_stays():
    xml = with_value(NIEUW, "Samenvatting", "een  regel&#13;\n\tnog &lt;een&gt; &amp; meer")
    assert read(xml).message.to_bytes() == xml.encode()


def test_a_habit_gets_one_warning_however_often_it_occurs():
    assert codes(NIEUW.replace("Postcode>", "postcode>")) == ["DIALECT"]


def test_a_required_element_that_is_empty_is_an_error():
    xml = edit(NIEUW, element_of(NIEUW, "IncidentSoorten"), "<IncidentSoorten/>")
    assert codes(xml) == ["SCHEMA"]
    assert set(codes(re.sub(r"(?<=<Telefoonnummer>)[^<]+", "", NIEUW))) == {"DIALECT", "SCHEMA"}


def test_an_empty_element_counts_as_absent_in_a_condition():
    assert codes(with_value(NIEUW, "Ontvangers", "")) == ["CD011", "DIALECT"]
