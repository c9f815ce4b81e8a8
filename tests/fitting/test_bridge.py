"""The folder bridge, and the waiting request that it rests on."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from partner.bridge import Bridge
from tests.partner.test_client import in_background
from tests.support.messages import Delivery, fs801, signal
from tests.support.waiting import until


@pytest.fixture
def gateway(served):
    return served


def names(folder):
    return sorted(each.name for each in folder.glob("*.xml*") if not each.name.startswith("."))


def test_a_file_goes_when_it_is_whole_and_moves_aside_with_its_report(gateway, tmp_path):
    (folder := tmp_path / "uit").mkdir()
    slow = fs801(signal("langzaam"))
    (folder / "a.xml").write_text(slow[:900])
    (folder / "b.xml").write_text(fs801())
    (folder / "c.xml").write_text(fs801(sender="015"))
    (folder / "bb.xml").write_text(fs801(signal("langzaam", kind="Sluiting", number=2)))
    for place in (folder / "sending", folder / "sending" / "1"):
        place.mkdir()
        (place / ".DS_Store").write_bytes(b"\0")
    (folder / "d.xml.part").write_text(fs801(signal("K3")))
    (folder / "e.xml").symlink_to(folder / "d.xml.part")
    sender = in_background(gateway, "008", "send", "--watch", folder)
    try:
        until(lambda: names(folder / "refused") == ["c.xml", "c.xml.json"], "the refusal")
        assert names(folder) == ["a.xml", "bb.xml", "d.xml.part", "e.xml"]
        assert json.loads((folder / "sent/b.xml.json").read_text())["state"] == "accepted"

        (folder / "a.xml").write_text(slow)
        (folder / "b.xml").write_text(fs801(signal("K4")))
        until(lambda: len(names(folder / "sent")) == 8, "the rest")
        assert names(folder / "sent")[2:4] == ["b.2.xml", "b.2.xml.json"]
        sender.popen.terminate()
        assert sender.popen.wait(60) == 0
    finally:
        sender.kill()


def test_a_file_that_cannot_be_read_is_named_once(tmp_path, monkeypatch):
    def denied(*_):  # root may read anything, so a mode would not do
        raise PermissionError(13, "Permission denied")

    (tmp_path / "a.xml").write_text(fs801())
    bridge = Bridge(tmp_path, None, (said := []).append)
    monkeypatch.setattr(Path, "open", denied)
    assert [*bridge.run_once(), *bridge.run_once()] == []
    assert said == [f"Cannot read {tmp_path}/a.xml: Permission denied. Later changes wait for it."]


def test_kills_lose_and_double_nothing(gateway, tmp_path):
    (out := tmp_path / "uit").mkdir()
    inbox, taken = tmp_path / "in", []
    for n in range(12):
        (out / f"{n:02}.xml").write_text(fs801(signal(f"K{n}")))

    def take():
        """As the partner's own system does, which removes what it has read."""
        for name in names(inbox):
            taken.append(Delivery((inbox / name).read_bytes())["InternKenmerk"])
            (inbox / name).unlink()
        return len(taken)

    for sent in (2, 5, 9, 12):
        sender = in_background(gateway, "008", "send", "--watch", out)
        until(
            lambda sent=sent: len(names(out / "sent")) >= 2 * sent, "files to be sent", interval=0
        )
        sender.kill()
    for got in (1, 4, 8, 12):
        receiver = in_background(gateway, "004", "receive", "--out", inbox, "--follow")
        until(lambda got=got: take() >= got, "deliveries", interval=0)
        receiver.kill()

    assert taken == [f"K{n}" for n in range(12)]
    assert names(out / "sent") == [f"{n:02}.xml{end}" for n in range(12) for end in ("", ".json")]
    assert gateway.get("004", "/v1/mailbox")["items"] == []


def test_waiting_requests_hold_up_no_other_and_end_when_something_comes(gateway):
    gateway.token("004"), gateway.token("008")
    assert gateway.get("004", "/v1/mailbox", wait=0.1)["items"] == []
    with ThreadPoolExecutor(60) as pool:  # more than the gateway has threads
        waiting = [pool.submit(gateway.get, "004", "/v1/mailbox", wait=60) for _ in range(60)]
        assert gateway.get("008", "/v1/mailbox")["items"] == []
        assert not any(each.done() for each in waiting)
        gateway.send("008", fs801())
        assert [len(each.result()["items"]) for each in waiting] == [1] * 60
    assert gateway.call("004", "GET", "/v1/mailbox?wait=61").status_code == 400
