import random

import pytest

from common.standard import reading
from tests import fuzz
from tests.support.messages import NIEUW


def test_damaged_files_never_break_the_reader():
    draw = random.Random(0)
    results = [fuzz.check(fuzz.damaged(draw)) for _ in range(1500)]
    assert 100 < sum(results) < 1400  # it gets past the parser, and is refused too


def test_the_fuzzer_notices_a_file_being_read(monkeypatch, tmp_path):
    (tmp_path / "secret").touch()
    real = reading.read
    monkeypatch.setattr(reading, "read", lambda *a: (tmp_path / "secret").read_text() or real(*a))
    with pytest.raises(AssertionError):
        fuzz.check(NIEUW.encode())
