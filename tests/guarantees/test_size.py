"""The limits, and memory that does not grow with attachments. `make sizes` has them all."""

import io
import shutil
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import event

from common.standard import reading
from common.standard.model.profile import Profile
from tests.support import large
from tests.support.chains import Embedded, codes
from tests.support.commands import PROGRAM, json_lines
from tests.support.large import MB
from tests.support.messages import Delivery, bijlage, fs801, signal
from tests.support.reading import codes as read_codes
from tests.support.storage import files_in
from tests.support.waiting import until

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="NOT TESTED: this reads /proc")
MOST_MEGABYTES = 200


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    shutil.rmtree(tmp_path)  # pytest would keep gigabytes


def run(folder):
    result, peak = large.measured(
        "run", "in.xml", "--data", "d", "--out", "o", "--json", cwd=folder
    )
    return json_lines(result.stdout)[0], peak


@on_linux
@pytest.mark.parametrize(
    "name", ["attachment as CDATA", "XML, one long comment", "XML, tiny elements"]
)
def test_past_a_limit_is_refused_in_little_memory_and_leaves_no_file(folder, name):
    large.PAST_A_LIMIT[name](folder / "in.xml")
    report, peak = run(folder)
    assert codes(report) == ["LIMIT"]
    assert peak < MOST_MEGABYTES
    assert sum(each.stat().st_size for each in folder.glob("d/*")) < MB
    assert [*folder.glob("o/*")] == []


@on_linux
@pytest.mark.parametrize(
    "name",
    ["XML that grows when written", "signals"],
)
def test_just_under_a_limit_is_delivered(folder, name):
    signals = 2000 if name.startswith("signals") else 1
    large.JUST_UNDER[name](folder / "in.xml")
    report, peak = run(folder)
    assert report["state"] == "accepted"
    assert len(Delivery(next(folder.glob("o/004/*.xml")).read_bytes()).signals) == signals
    assert peak < MOST_MEGABYTES


@pytest.mark.parametrize("name", large.PAST_A_LIMIT)
def test_past_a_limit_is_refused(folder, name):
    large.PAST_A_LIMIT[name](folder / "in.xml")
    with (folder / "in.xml").open("rb") as file:
        found = reading.read(reading.chunks_of(file, Profile()), Profile()).findings
    assert [each.code for each in found] == ["LIMIT"]


def test_each_limit_is_a_setting_and_exact():
    xml = fs801(signal(attachments=[bijlage(b"%PDF".ljust(3000))]), signal("K2"))
    for name, just_enough in {
        "max_attachment_bytes": 3000,
        "max_message_bytes": len(xml),
        "max_signals": 2,
        "max_depth": 6,
    }.items():
        assert read_codes(xml, **{name: just_enough}) == []
        assert read_codes(xml, **{name: just_enough - 1}) == ["LIMIT"]


def test_a_stream_of_unknown_size_is_held_to_the_limit(tmp_path):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    xml = fs801(signal(attachments=[bijlage(bytes(MB))])).encode()
    with closing(Embedded(tmp_path, max_message_bytes=MB)) as chain:
        assert codes(chain.steps.submit(Pipe(xml), "008")) == ["LIMIT"]
        assert files_in(chain.chain) == []


@on_linux
@pytest.mark.unforked
@pytest.mark.slow
def test_a_backlog_of_large_messages_fits_in_a_worker_s_memory(stack):
    stack.kill("zn.validate")
    for index in range(14):
        attachment = bijlage(bytes([index]) * 6_000_000)
        stack.partner.publish("008", fs801(signal(f"K{index}", attachments=[attachment])))
    stack.kill(*stack.workers)
    stack.start()
    until(lambda: stack.partner.depth("out.008") == 14, "the receipts", 180)
    for process in (each for each in stack.processes if each.alive):
        status = Path(f"/proc/{process.popen.pid}/status").read_text()
        assert large.peak_megabytes(status) < MOST_MEGABYTES, process.name


def work_of(chain, xml):
    """In hundreds of SQLite's own instructions, which do not depend on the machine's speed."""
    ticks = []

    def count(connection, *_):
        connection.set_progress_handler(lambda: ticks.append(1), 100)

    event.listen(chain.chain.database.engine, "checkout", count)
    assert chain.send(xml)["state"] == "accepted"
    event.remove(chain.chain.database.engine, "checkout", count)
    return len(ticks)


def test_the_database_s_work_grows_with_the_message_and_not_with_the_register(embedded):
    small, early = (work_of(embedded, large.many_signals(n, prefix=f"A{n}-")) for n in (50, 1))
    assert work_of(embedded, large.many_signals(500, prefix="B")) < 11 * small
    for index in range(30):
        embedded.send(fs801(signal(f"C{index}")))
    assert work_of(embedded, fs801(signal("D"))) < 1.5 * early


def test_the_database_s_work_does_not_grow_with_a_signal_s_history(embedded):
    def changes(prefix):
        texts = (f"{prefix}{index}" for index in range(100))
        return fs801(*(signal("K1", large.EVERYONE, "Wijziging", 1, summary=t) for t in texts))

    embedded.send(fs801())
    first, _, third = (work_of(embedded, changes(prefix)) for prefix in "abc")
    assert third < 1.2 * first


def test_signals_are_counted_in_every_dialect():
    xml = large.many_signals(3).replace("Fraudesignaal>", "Fraudesignalen>")
    assert "LIMIT" in read_codes(xml, max_signals=2)
    assert "LIMIT" not in read_codes(xml, max_signals=3)


@on_linux
@pytest.mark.slow
def test_a_backlog_needs_no_open_file_for_each_message(stack):
    stack.kill("zn.validate")
    for index in range(120):
        stack.partner.publish("008", fs801(signal(f"K{index}", "nobody", summary="x" * 40_000)))
    limited = ["prlimit", "--nofile=64", *PROGRAM]
    (door,) = stack.start("zn.validate", program=limited, batch_size=30)
    stack.partner.wait_for(stack.partner.reports, "008", 120)
    assert door.events("waiting") + door.events("crashed") == []
