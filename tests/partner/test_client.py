"""send, status and receive, against a real gateway."""

import signal as signals
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from common.disk import write_whole
from tests.support.commands import PROGRAM, complaint, environment, json_lines, signaalketen
from tests.support.faults import Cable
from tests.support.messages import CASE_FILES, Delivery, bijlage, fs801, signal
from tests.support.stack import Process
from tests.support.waiting import free_port, until


@pytest.fixture
def gateway(served):
    return served


def in_background(gateway, code, *arguments, url=None):
    env = environment({"url": url or gateway.url, "token": gateway.token(code)})
    return Process([*PROGRAM, *map(str, arguments)], env, gateway.folder / f"{arguments[0]}.log")


def test_send_and_status(gateway, tmp_path):
    (tmp_path / "junk.xml").write_text("junk")
    result = gateway.command(
        "008", "send", "junk.xml", CASE_FILES[0], CASE_FILES[0], "--wait", "--json"
    )
    junk, first, again = json_lines(result.stdout)
    assert (result.returncode, junk["state"], junk["file"]) == (1, "rejected", "junk.xml")
    assert (first["state"], again) == ("accepted", first | {"duplicate": True})

    assert "routed to 004 IGJ, 005 NLA" in gateway.command("008", "status", first["id"]).stdout
    for code, wrong in (("015", first["id"]), ("008", "../mailbox")):
        assert "no submission" in complaint(gateway.command(code, "status", wrong), 1)


def test_a_wrong_set_up_gets_one_line(gateway):
    for settings, advice in [
        ({"token": ""}, "Set SIGNAALKETEN_TOKEN"),
        ({"token": "hunter2"}, "unknown, expired or revoked"),
        ({"url": gateway.url + "/elders"}, "Check SIGNAALKETEN_URL"),
        ({"url": "localhost:8000"}, "SIGNAALKETEN_URL"),
        ({"url": f"http://127.0.0.1:{free_port()}"}, "Connection refused"),
    ]:
        line = complaint(gateway.command("008", "send", CASE_FILES[0], "--timeout", 0, **settings))
        assert advice in line
        assert "hunter2" not in line


def test_a_proxy_s_limit_is_named(tmp_path):
    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            self.send_error(413)  # at once, with the body unread

    (tmp_path / "large.xml").write_bytes(bytes(20_000_000))
    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        settings = {"url": f"http://127.0.0.1:{proxy.server_port}", "token": "any"}
        result = signaalketen("send", tmp_path / "large.xml", settings=settings)
        proxy.shutdown()
    assert "A proxy" in complaint(result)


def test_send_and_follow_go_on_through_a_restart(gateway, tmp_path):
    gateway.token("008"), gateway.token("004")
    gateway.process.kill()
    sender = in_background(gateway, "008", "send", CASE_FILES[0], "--wait", "--timeout", 120)
    receiver = in_background(gateway, "004", "receive", "--out", tmp_path / "inbox", "--follow")
    try:
        until(
            lambda: all("Trying again" in p.log.read_text() for p in (sender, receiver)), "retries"
        )
        gateway.start()
        assert sender.popen.wait(120) == 0
        until(lambda: ".xml" in receiver.log.read_text(), "the delivery")
        receiver.popen.send_signal(signals.SIGTERM)
        assert receiver.popen.wait(30) == 0
    finally:
        sender.kill(), receiver.kill()
    (path,) = (tmp_path / "inbox").iterdir()
    assert (Delivery(path.read_bytes())["SignaalNummer"], path.stat().st_mode & 0o077) == ("1", 0)
    assert gateway.get("004", "/v1/mailbox")["items"] == []


@pytest.mark.slow
def test_send_waits_out_the_rate_limit(serve):
    gateway = serve(rate_limit=30)
    until(lambda: gateway.call("008", "GET", "/v1/mailbox").status_code == 429, "the limit")
    result = gateway.command("008", "send", *[CASE_FILES[0]] * 3)
    assert (result.returncode, "requests a minute" in result.stderr) == (0, True)


def test_receive_confirms_only_what_is_on_disk(gateway, tmp_path):
    gateway.send("008", fs801(signal(attachments=[bijlage(bytes(30_000_000))])))
    (item,) = gateway.mailbox("004")
    name = f"{item['position']:010}_FS801_{item['id']}.xml"
    (tmp_path / "inbox" / name).mkdir(parents=True)
    assert "Cannot write" in complaint(gateway.command("004", "receive", "--out", "inbox"))
    assert gateway.mailbox("004") == [item]
    (tmp_path / "inbox" / name).rmdir()

    # A download that is cut off halfway starts again.
    with closing(Cable(gateway.settings["port"])) as cable:
        cable.cut_after = 5_000_000
        result = gateway.command(
            "004", "receive", "--out", "inbox", url=f"http://127.0.0.1:{cable.port}"
        )
    assert (result.returncode, "Trying again" in result.stderr) == (0, True)
    assert [path.name for path in (tmp_path / "inbox").iterdir()] == [name]
    assert len(Delivery((tmp_path / "inbox" / name).read_bytes())["Data"]) == 40_000_000
    assert gateway.command("004", "receive", "--out", "inbox").stdout == "The mailbox is empty.\n"


def test_two_who_write_one_file_take_turns(tmp_path):
    path, halfway, go_on = tmp_path / "delivery.xml", threading.Event(), threading.Event()

    def slowly():
        yield b"a" * 100_000
        halfway.set()
        go_on.wait()
        yield b"a"

    with ThreadPoolExecutor() as pool:
        first = pool.submit(write_whole, path, slowly())
        halfway.wait()
        second = pool.submit(write_whole, path, [b"b"])
        until(lambda: second.running() or second.done(), "the second to start")
        go_on.set()
        first.result(), second.result()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"b"]
