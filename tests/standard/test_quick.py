"""The short cut gives exactly what the scanner gives, or gives up."""

import random

import pytest
from hypothesis import given

from common.standard.model.profile import Profile
from common.standard.reading import read_quickly, read_thoroughly
from tests.support import forms, full
from tests.support.generating import valid_messages
from tests.support.messages import CASE_FILES


class Sink(bytearray):
    write = bytearray.extend

    def finish(self, sha256):
        self.extend(sha256.encode())


def is_quick(xml, **limits):
    body, profile = xml.encode() if isinstance(xml, str) else xml, Profile(**limits)
    quick = read_quickly(body, profile, ours := Sink())
    thorough = read_thoroughly(iter([body]), profile, theirs := Sink())
    assert (quick, ours) in ((None, b""), (thorough, theirs))
    return quick is not None


def test_it_takes_the_usual_files():
    usual = [path.read_bytes() for path in CASE_FILES] + [full.RECEIPT, forms.CLEAN]
    usual += [forms.QUIET[name] for name in ("byte-order mark", "CRLF", "one line")]
    assert all(map(is_quick, usual))


def test_every_other_form():
    assert not any(map(is_quick, forms.WARNED.values()))
    assert 0 < sum(map(is_quick, forms.QUIET.values())) < len(forms.QUIET)


@given(valid_messages())
def test_any_valid_message(xml):
    is_quick(xml)


@pytest.mark.parametrize(
    "limit", [{"max_depth": 6}, {"max_xml_bytes": 4000}, {"max_attachment_bytes": 9}]
)
def test_it_gives_up_near_a_limit(limit):
    assert not is_quick(forms.CLEAN, **limit)


def test_small_damage():
    dice, body = random.Random(1), forms.CLEAN.encode()
    pieces = [
        b" ",
        b"\r",
        b"\r\n",
        b"\xc2\xa0",
        b"\xff",
        b"&#13;",
        b"&#32;",
        b"&x;",
        b"]]>",
        b"0",
        b"=",
        b"",
    ]
    taken = 0
    for _ in range(1500):
        at = dice.randrange(len(body))
        taken += is_quick(body[:at] + dice.choice(pieces) + body[at + dice.randrange(2) :])
    assert 100 < taken < 1400
