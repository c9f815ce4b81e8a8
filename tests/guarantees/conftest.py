from contextlib import closing

import pytest

from tests.support.faults import Trigger
from tests.support.traffic import Traffic


@pytest.fixture
def traffic(stack):
    with closing(Traffic(stack)) as traffic:
        yield traffic


@pytest.fixture
def trigger(tmp_path):
    return Trigger(tmp_path)
