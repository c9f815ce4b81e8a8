"""A few seeds. `make simulate` runs as many as you like, and replays one that fails."""

import subprocess
import sys
from contextlib import closing

import pytest

from tests.simulation import planted
from tests.simulation.pace import BUSY, THIN
from tests.simulation.people import Operators, Partners
from tests.simulation.schedule import simulate
from tests.simulation.world import World
from tests.support.commands import ROOT, environment
from tests.support.messages import bijlage, fs801, signal


@pytest.mark.parametrize("seed", [*range(6), 19])
def test_each_partner_gets_what_it_is_owed_in_order(seed):
    assert simulate(seed).wrong == [], f"Replay it: make simulate ARGS='--replay {seed}'"


@pytest.mark.parametrize("seed", [0, 1])
def test_so_it_does_when_the_batches_are_full(seed):
    assert simulate(seed, BUSY._replace(submissions=200)).wrong == []


def test_what_a_restored_nza_has_lost_crosses_again_at_once_and_in_order(tmp_path):
    world = World(1, tmp_path, BUSY)
    partners, model, zn, nza = Partners(world), world.model, world.zn, world.nza
    with world.calm(), closing(zn), closing(nza):
        backup = nza.back_up()
        for _ in range(30):
            partners.send(model.report((model.new_case("008"), "Nieuw", ["004"])))
        for process in zn.workers * 10:
            world.run(process)
        with nza.chain.transaction(read_only=True) as store:
            assert store.journal.last_seq() == 30
        nza.restore(backup, with_ledger=False)
        assert Operators(world, partners).settle()
    assert (model.faults(), world.seconds < 20) == ([], True)


def test_a_lost_large_message_crosses_again_once_a_small_one_asks_for_it(tmp_path):
    world = World(1, tmp_path, BUSY)
    zn, nza = world.zn, world.nza

    def messages_that_cross(one):
        zn.post("008", fs801(one).encode())
        for process in zn.workers * 10:
            world.run(process)
        with nza.chain.transaction(read_only=True) as store:
            return store.journal.last_seq()

    with world.calm(), closing(zn), closing(nza):
        backup = nza.back_up()
        assert messages_that_cross(signal(attachments=[bijlage(b"%PDF" * 300_000)])) == 1
        nza.restore(backup, with_ledger=False)
        assert messages_that_cross(signal(kind="Wijziging", number=1)) >= 1


def test_a_seed_replays_exactly_in_another_process():
    command = [sys.executable, "-m", "tests.simulation", "--replay", "3", "--submissions", "8"]
    told = subprocess.check_output(command, cwd=ROOT, env=environment(), text=True)
    here = simulate(3, THIN._replace(submissions=8))
    assert here.faults.total() > 0
    assert told.splitlines()[-1] == f"Fingerprint: {here.fingerprint}"


@pytest.mark.parametrize("fault", planted.FAULTS)
def test_a_fault_can_still_be_planted(fault):
    path, right, _ = planted.FAULTS[fault]
    assert (ROOT / path).read_text().count(right) == 1
