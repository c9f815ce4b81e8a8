"""kill -9 at every point between receive, commit, publish and acknowledge."""

import itertools
import os
import signal

import pytest
from typer.testing import CliRunner

from cli.main import app
from common.broker.names import STEPS
from tests.support.commands import signaalketen
from tests.support.ledger import Ledger
from tests.support.messages import fs801, fs802
from tests.support.messages import signal as a_signal
from tests.support.waiting import until

_MOMENTS = ("before-commit", "after-commit", "before-publish", "after-publish")
_PHASES = {
    "zn.validate": ["door", "step", "send"],
    "zn.forward": ["step", "send"],
    "nza.validate": ["door", "step", "send"],
    "nza.number": ["step", "send"],
    "nza.split": ["step"],
    "nza.forward": ["step", "send"],
    "nza.receipt": ["step", "send"],
}


def points(worker):
    named = [f"{phase}:{moment}" for phase in _PHASES[worker] for moment in _MOMENTS]
    if worker == "nza.receipt":  # no step follows it
        named = [point for point in named if not point.startswith("step:") or "commit" in point]
    return ["received", *named, "before-ack", "after-ack"]


@pytest.mark.parametrize("worker", STEPS)
def test_a_worker_killed_at_each_point(stack, traffic, trigger, worker):
    stack.replace(worker, program=trigger.program)
    ledger, case = traffic.ledger, traffic.open_case()
    for point in points(worker):
        trigger.set(f"{point} SIGKILL")
        # Together these give every worker something to do in each of its phases.
        traffic.send(ledger.report((ledger.new_case("003"), "Nieuw", ["015"]), attachment=b"pdf"))
        traffic.change(case, times=2)
        traffic.send(ledger.follow_up(case, "004"))
        traffic.send(ledger.junk("008"))
        traffic.send(ledger.junk("003"))
        traffic.wait(lambda: trigger.fired and ledger.complete(), f"recovery from {point}")
    assert traffic.verdict() == []


def test_run_killed_at_each_point(tmp_path, trigger, monkeypatch):
    """Each run dies one commit further on, and the next run must finish its work."""
    ledger, places = Ledger(), ["--data", "data", "--out", "out", "--trace", "trace"]

    command = ["run", "in.xml", *places, "--json"]
    monkeypatch.chdir(tmp_path)

    def take_deliveries():
        for path in sorted(tmp_path.glob("out/*/*.xml")):
            ledger.heard(f"out.{path.parent.name}", path.name, None, path.read_bytes())
            path.unlink()

    for survived in itertools.count():
        case = ledger.new_case("008")
        sent = ledger.report((case, "Nieuw", ["004", "015"]), attachment=os.urandom(9))
        (tmp_path / "in.xml").write_text(sent.xml)
        trigger.set(f"anywhere SIGKILL {survived}")
        killed = signaalketen(*command, program=trigger.program).returncode == -signal.SIGKILL
        take_deliveries()
        ledger.heard("status.008", sent.id, sent.id, CliRunner().invoke(app, command).stdout_bytes)
        take_deliveries()
        if not killed:
            break
    assert survived >= 24
    assert ledger.repeats > 0
    assert ledger.faults() == []
    assert len([*tmp_path.glob("trace/*")]) == 6 * len(ledger.cases)
    assert len([*tmp_path.glob("data/files/*")]) == len(ledger.cases)
    assert [*tmp_path.glob("data/staging/*"), *tmp_path.glob("out/*/*")] == []


def test_the_files_of_a_submission_that_never_committed_are_removed(tmp_path, trigger):
    ledger = Ledger()

    def run(xml, **how):
        (tmp_path / "in.xml").write_text(xml)
        signaalketen("run", "in.xml", "--data", "data", "--out", "out", cwd=tmp_path, **how)
        return {path.read_bytes() for path in tmp_path.glob("data/files/*")}

    def with_attachment(data):
        return ledger.report((ledger.new_case("008"), "Nieuw", ["004"]), attachment=data).xml

    run(with_attachment(b"shared"))
    for data in (b"shared", b"stray"):
        trigger.set("door:before-commit SIGKILL")
        assert run(with_attachment(data), program=trigger.program) == {b"shared", data}
    assert run(fs801(a_signal("other"))) == {b"shared"}
    assert not any(tmp_path.glob("data/staging/*"))


def test_a_redelivery_does_not_revive_what_was_refused(stack, trigger):
    partner = stack.partner
    stalled = stack.replace("zn.validate", program=trigger.program)
    trigger.set("door:after-commit SIGSTOP")
    partner.publish("015", fs802(sender="015", receiver="003"), message_id="m")
    until(lambda: stack.sql("SELECT 1 FROM submissions WHERE state = 'rejected'"), "the refusal")
    partner.publish("003", fs801(a_signal(to=["015"], owner="003"), sender="003"))
    partner.wait_for(partner.reports, "003")

    stalled.kill()
    stack.start()
    reports = partner.wait_for(partner.reports, "015", 2)
    assert [(each["state"], each["duplicate"]) for _, each in reports] == [
        ("rejected", False),
        ("rejected", True),
    ]
