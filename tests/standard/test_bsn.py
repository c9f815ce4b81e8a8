"""A number that is labelled as a BSN refuses its message. The numbers are test numbers."""

import json
import re

import pytest

from common.standard.checks import bsn
from tests.support.messages import bijlage, follow_up, fs801, fs802, signal, with_value
from tests.support.reading import read


def found(xml):
    findings = read(xml).findings
    assert not re.search(
        "1.?2.?3.?4.?5.?6|1.?1.?1.?2.?2.?2", json.dumps([f.as_json() for f in findings])
    )
    return [(each.severity, each.code) for each in findings]


@pytest.mark.parametrize(
    "text",
    [
        *("BSN 111222333", "bsn:111222333", "BSN111222333", "B.S.N. 1112.22.333"),
        *("BSN-nummer 111 222 333", "bsn nr. 111-222-333", "Burgerservicenummer:\n111222333"),
        *("burger service nummer is 111222333", "sofinummer 012345672", "Sofi-nr. 12345672"),
        *("BSN van dhr. J. de Wit: 111222333", "111222333 (BSN)", "BSN's 111222334 en 111222333"),
        *("BSN\u00a0111\u00a0222\u00a0333", "BSN 1234.56.72", "ClientBSN: 111222333"),
        *("BSN van de polishouder: 111222333", "BSN van dhr. Telman: 111222333"),
        *("BSN van cliënt 1: 111222333", "111222333 (BSN) op 12-03-2024", "BSN 12345672 3 keer"),
    ],
)
def test_a_labelled_bsn_is_an_error(text):
    assert found(fs801(signal(summary=text))) == [("error", "BSN")]
    assert found(fs801(signal(summary=bsn.taken_out(text)))) == []


@pytest.mark.parametrize(
    "text", ["111222333", "BSN onbekend, factuur 111222333", "Het BSN ontbreekt. Zie 111222333"]
)
def test_without_its_label_it_is_a_warning(text):
    assert found(fs801(signal(summary=text))) == [("warning", "POSSIBLE_BSN")]


@pytest.mark.parametrize(
    "text",
    ["BSN 111222334", "geen BSN, KvK 12345672", "Sofie 12345672", "BSN misbruikt op 18-01-2024"],
)
def test_another_number_passes(text):
    assert found(fs801(signal(summary=text))) == []


@pytest.mark.parametrize(
    "xml",
    [
        fs802(follow_up(remark="BSN 111222333")),
        fs801(signal("bsn_111222333")),
        fs801(signal(attachments=[bijlage(b"%PDF", "bsn_111222333.txt")])),
        with_value(fs801(), "AfzenderReferentieNummer", "BSN111222333"),
    ],
    ids=range(4),
)
def test_in_any_text(xml):
    assert ("error", "BSN") in found(xml)


def test_a_signal_with_one_in_its_kenmerk_can_still_be_withdrawn():
    withdrawal = signal("BSN 111222333", kind="Intrekking", number=1)
    assert found(fs801(withdrawal)) == [("warning", "BSN")]
