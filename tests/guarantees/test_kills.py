"""kill -9 on real servers and files. The simulation tries every other point."""

import itertools
import os
import signal

import pytest
from typer.testing import CliRunner

from cli.main import app
from tests.support.commands import signaalketen
from tests.support.ledger import Ledger
from tests.support.messages import bijlage, fs801, fs802
from tests.support.messages import signal as a_signal
from tests.support.storage import files_in
from tests.support.waiting import until

_POINTS = {
    "zn.validate": ["received", "door:before-commit", "door:after-commit", "before-ack"],
    "nza.forward": ["step:before-commit", "step:after-commit", "send:after-publish", "after-ack"],
}


@pytest.mark.parametrize("worker", _POINTS)
def test_a_worker_is_killed_and_the_broker_delivers_again(stack, traffic, trigger, worker):
    stack.replace(worker, program=trigger.program)
    ledger, case = traffic.ledger, traffic.open_case()
    for point in _POINTS[worker]:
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
    """Each run dies a few commits further on, and the next run must finish its work."""
    ledger, places = Ledger(), ["--data", "data", "--out", "out", "--trace", "trace"]

    command = ["run", "in.xml", *places, "--json"]
    monkeypatch.chdir(tmp_path)

    def take_deliveries():
        for path in sorted(tmp_path.glob("out/*/*.xml")):
            ledger.heard(f"out.{path.parent.name}", path.name, None, path.read_bytes())
            path.unlink()

    for survived in itertools.count(0, 5):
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
    assert ledger.faults() == []
    assert len([*tmp_path.glob("trace/*")]) == 6 * len(ledger.cases)
    assert [*tmp_path.glob("out/*/*")] == []


def test_nothing_stays_of_a_submission_that_never_committed(embedded, tmp_path, trigger):
    (tmp_path / "in.xml").write_text(fs801(a_signal(attachments=[bijlage(b"%PDF stray" * 99_999)])))
    trigger.set("door:before-commit SIGKILL")
    command = ["run", tmp_path / "in.xml", "--out", tmp_path / "out", "--data", embedded.data]
    assert signaalketen(*command, program=trigger.program).returncode == -signal.SIGKILL
    assert files_in(embedded.chain) == []
    kept = {each.name for each in embedded.data.iterdir() if "signaalketen.db" not in each.name}
    assert kept == {"key", "next-number"}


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
