"""Every form that we read gives the deliveries of the clean file, byte for byte."""

import shutil
from contextlib import closing
from datetime import UTC, datetime

from tests.support.chains import Embedded
from tests.support.forms import CLEAN, QUIET, WARNED
from tests.support.messages import NIEUW

NOW = datetime(2017, 1, 2, 10, 3, tzinfo=UTC)


def test_every_form_gives_the_same_deliveries(tmp_path):
    with closing(Embedded(tmp_path / "start", NOW)) as chain:
        chain.send(NIEUW)
        chain.deliveries()

    def deliveries(name, xml):
        shutil.copytree(tmp_path / "start", tmp_path / name)
        with closing(Embedded(tmp_path / name, NOW)) as chain:
            chain.send(xml, "008")
            return {code: [each.body for each in got] for code, got in chain.deliveries().items()}

    expected = deliveries("clean", CLEAN)
    assert sorted(expected) == ["005", "008"]
    assert [
        name for name, xml in (QUIET | WARNED).items() if deliveries(name, xml) != expected
    ] == []
