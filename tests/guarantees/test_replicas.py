"""Two of every step, and steps that stall."""

import os
import signal

import pytest

from common.broker.names import STEPS
from tests.support.messages import fs801
from tests.support.messages import signal as a_signal
from tests.support.waiting import until


def test_two_replicas_of_every_step_keep_each_signal_s_order(stack, traffic):
    stack.start(*STEPS, batch_size=3)
    cases = [traffic.open_case(), traffic.open_case("003")]
    for _ in range(12):
        for case in cases:
            traffic.change(case)
            traffic.send(traffic.ledger.follow_up(case, "015"))
    assert traffic.verdict() == []
    second = [each for each in stack.processes if not each.usual]
    assert sum(bool(each.events("handled")) for each in second) >= 5  # they did share the work


def test_a_replica_does_not_pass_one_that_is_slow_to_publish(stack, traffic, trigger):
    case = traffic.open_case()
    slow = stack.replace("nza.forward", program=trigger.program)
    trigger.set("send:before-publish SIGSTOP")
    traffic.change(case)
    trigger.wait()

    stack.start("nza.forward")
    traffic.change(case)
    traffic.open_case()  # sent after the change, and free to arrive before it
    assert len(traffic.ledger.seen["004", case.kenmerk, None]) == 1
    os.killpg(slow.popen.pid, signal.SIGCONT)
    assert traffic.verdict() == []


@pytest.mark.slow
def test_a_replica_takes_over_from_a_door_that_stalls_past_the_heartbeat(stack, traffic, trigger):
    """It stalls at the worst moment: holding a partner's queue and the register's lock."""
    case = traffic.open_case()
    stalled = stack.replace("zn.validate", program=trigger.program)
    stack.start("zn.validate")
    trigger.set("door:before-commit SIGSTOP")
    traffic.change(case, times=5)
    trigger.wait()
    traffic.wait(traffic.ledger.complete, "the replica to take over")

    os.killpg(stalled.popen.pid, signal.SIGCONT)
    stalled.wait_for("ready", 2)
    traffic.change(case, times=2)
    assert traffic.verdict() == []


def test_a_door_that_stops_hands_its_backlog_over_in_order(stack, trigger):
    """It has prefetched messages then, which must come before those that still wait."""
    leaving = stack.replace("zn.validate", program=trigger.program, batch_size=2)
    stack.start("zn.validate")
    trigger.set("door:before-commit SIGSTOP")
    for index in range(40):
        stack.partner.publish("008", fs801(a_signal(str(index), "nobody")))
    trigger.wait()
    trigger.set("door:after-commit SIGTERM")
    os.killpg(leaving.popen.pid, signal.SIGCONT)
    stack.partner.wait_for(stack.partner.reports, "008", 40)
    stack.rest()
    assert leaving.events("stopped")
    numbered = stack.sql("SELECT kenmerk FROM signals ORDER BY number")
    assert [int(kenmerk) for (kenmerk,) in numbered] == [*range(40)]


def test_a_step_that_is_busy_past_the_heartbeat_keeps_its_connection(stack, traffic, trigger):
    url = stack.settings["broker_url"] + "?heartbeat=1"
    busy = stack.replace("nza.split", program=trigger.program, broker_url=url)
    trigger.set("step:before-commit slow")
    traffic.change(traffic.open_case())
    assert traffic.verdict() == []
    until(lambda: len(busy.events("handled")) == 2, "its log")
    assert (trigger.fired, len(busy.events("ready"))) == (True, 1)
