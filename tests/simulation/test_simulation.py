"""A few seeds. `make simulate` runs as many as you like, and replays one that fails."""

import subprocess
import sys

import pytest

from tests.simulation import planted
from tests.simulation.schedule import simulate
from tests.support.commands import ROOT, environment


@pytest.mark.parametrize("seed", [*range(6), 19])
def test_each_partner_gets_what_it_is_owed_in_order(seed):
    assert simulate(seed).wrong == [], f"Replay it: make simulate ARGS='--replay {seed}'"


def test_a_seed_replays_exactly_in_another_process():
    command = [sys.executable, "-m", "tests.simulation", "--replay", "3", "--submissions", "8"]
    told = subprocess.check_output(command, cwd=ROOT, env=environment(), text=True)
    here = simulate(3, 8)
    assert here.faults.total() > 0
    assert told.splitlines()[-1] == f"Fingerprint: {here.fingerprint}"


@pytest.mark.parametrize("fault", planted.FAULTS)
def test_a_fault_can_still_be_planted(fault):
    path, right, _ = planted.FAULTS[fault]
    assert (ROOT / path).read_text().count(right) == 1
