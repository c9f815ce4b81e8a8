"""run, assign and decline without servers."""

import os
import pty
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.commands import PROGRAM, complaint, environment, json_lines, signaalketen
from tests.support.messages import CASE_FILES, CASE_HOPS, NIEUW, Delivery, bijlage, fs801, signal


@pytest.fixture
def call(tmp_path):
    def call(*arguments, **settings):
        return signaalketen(*arguments, "--data", "data", cwd=tmp_path, settings=settings)

    return call


def arrived(folder):
    return [Delivery(path.read_bytes()) for path in sorted(folder.glob("*.xml"))]


def test_names_sort_in_order_across_runs_and_a_repeat_sends_nothing(call, tmp_path):
    for path in [*CASE_FILES, CASE_FILES[0]]:
        result = call("run", path, "--out", "out", "--trace", "trace")
        assert result.returncode == 0
    assert "a repeat: nothing was sent again" in result.stdout
    assert [hop.envelope for hop in arrived(tmp_path / "trace")] == [hop[3] for hop in CASE_HOPS]
    kinds = [each["SignaalType"] for each in arrived(tmp_path / "out/008")]
    assert kinds == ["Routing", "Opvolging", "Routing", "Opvolging", "Routing"]


def test_a_refusal_gives_exit_1_and_the_next_file_goes_on(call, tmp_path):
    (tmp_path / "junk.xml").write_bytes(b"\xff\x00junk")
    result = call("run", "junk.xml", CASE_FILES[0], "--out", "out", "--json")
    assert result.returncode == 1
    assert [report["state"] for report in json_lines(result.stdout)] == ["rejected", "accepted"]
    assert json_lines(result.stderr)[0]["codes"] == ["XML"]


def test_assign_and_decline(call, tmp_path):
    (tmp_path / "held.xml").write_text(fs801(*(signal(name, "unknown") for name in "ABC")))
    assert "held until NZa" in call("run", "held.xml", "--out", "out").stdout

    result = call("assign", 1, "004:Informatie", "005:Opvolging", "--out", "out")
    assert result.stdout == "Nieuw A, signal 1: routed to 004 IGJ, 005 NLA\n"
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["004", "005", "008"]

    (report,) = json_lines(call("decline", 2, "--reason", "Te vaag", "--json").stdout)
    assert [each["state"] for each in report["signals"]] == ["routed", "declined", "held"]
    assert "is declined" in complaint(call("assign", 2, "004:Informatie"), 1)

    assert "wait for the next command" in call("assign", 3, "003:Informatie").stdout
    call("run", "held.xml", "--out", "out")
    assert [each["InternKenmerk"] for each in arrived(tmp_path / "out/003")] == ["C"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["assign", 1, "4:Informatie"], "three digits"),
        (["assign", 1, "004"], "004:Informatie or 004:Opvolging"),
        (["assign", 1, "004:Informatie"], "no register in data"),
        (["decline", 1, "--reason", " "], "may not be blank"),
        (["run", CASE_FILES[0], "--out", "o", "--now", "gisteren"], "--now takes"),
        (["run", CASE_FILES[0], "--out", CASE_FILES[0]], "as a folder"),
        (["worker", "number", "--router", "nza"], "needs SIGNAALKETEN_DATABASE_URL"),
        (["worker", "number", "--router", "zn"], "ZN only validates and forwards"),
    ],
)
def test_a_wrong_call_gets_one_line(call, arguments, advice):
    assert advice in complaint(call(*arguments))


def test_run_starts_no_second_register_beside_the_servers(call):
    urls = {"database_url": "postgresql://127.0.0.1:1/a", "broker_url": "amqp://127.0.0.1:1/"}
    assert "second register" in complaint(call("run", CASE_FILES[0], "--out", "out", **urls))


def test_a_data_folder_that_holds_something_else(call, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/signaalketen.db").write_text(NIEUW)
    assert "not a database" in complaint(call("run", CASE_FILES[0], "--out", "out"))


def test_runs_at_the_same_time_each_get_their_own_number(call, tmp_path):
    def run(name):
        (tmp_path / name).write_text(fs801(signal(name)))
        (report,) = json_lines(call("run", name, "--out", f"out{name}", "--json").stdout)
        assert [each["InternKenmerk"] for each in arrived(tmp_path / f"out{name}/004")] == [name]
        return report["signals"][0]["number"]

    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(run, "ABC")) == [1, 2, 3]


def test_the_settings_shape_what_is_delivered(call, tmp_path):
    settings = {"fs801_namespace": "urn:a", "fs802_namespace": "urn:b", "receipt_type": "Routering"}
    call("run", CASE_FILES[0], "--out", "out", **settings)
    (copy,), (receipt,) = arrived(tmp_path / "out/004"), arrived(tmp_path / "out/008")
    assert (copy.root.tag, receipt.root.tag) == ("{urn:a}Bericht", "{urn:b}Bericht")
    assert receipt["SignaalType"] == "Routering"
    checked = json_lines(
        signaalketen("validate", tmp_path / "out", "--json", settings=settings).stdout
    )
    assert [each["findings"] for each in checked] == [[], [], []]


def on_terminal(tmp_path, *arguments, **settings):
    """What standard error shows."""
    ours, theirs = pty.openpty()
    env = environment(settings) | {"TERM": "xterm"}
    command = [*PROGRAM, *map(str, arguments)]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.DEVNULL, stderr=theirs):
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 65536):
                shown += chunk
        except OSError:  # how Linux says that the other side has closed
            pass
    os.close(ours)
    return shown.decode()


def test_a_terminal_gets_no_routine_logs_from_run_and_readable_ones_on_request(tmp_path):
    assert on_terminal(tmp_path, "run", CASE_FILES[0], "--out", "out") == ""
    shown = on_terminal(tmp_path, "run", CASE_FILES[1], "--out", "out", log_level="info")
    assert "submission_id" in shown
    assert '"event"' not in shown


def test_a_terminal_shows_progress_on_a_large_file(tmp_path):
    (tmp_path / "large.xml").write_text(fs801(signal(attachments=[bijlage(bytes(16_000_000))])))
    assert "Reading" in on_terminal(tmp_path, "validate", "large.xml")
