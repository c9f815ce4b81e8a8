"""The virus scan, with a real ClamAV that has our configuration and one signature of the tests'."""

import io
import os
import re
import socket
import zipfile
from contextlib import suppress

import pytest

from common.standard.model.profile import Profile
from tests.fitting.test_import import copy
from tests.support.chains import outcomes
from tests.support.commands import ROOT, json_lines
from tests.support.console import Visitor
from tests.support.drafting import DraftForm
from tests.support.messages import bijlage, fs801, signal
from tests.support.programs import installed
from tests.support.reading import line_of
from tests.support.stack import Process
from tests.support.waiting import free_port, until

VIRUS, CLEAN = b"%PDF-1.4 dit is alleen in de tests een virus", b"%PDF-1.4 een factuur"


class Clamd:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url, self.process = f"tcp://127.0.0.1:{self.port}", None
        (folder / "tests.ndb").write_text(f"Tests.Virus:0:*:{VIRUS[9:].hex()}\n")

    def start(self, leave_out="User"):
        ours = (ROOT / "deploy/clamd.conf").read_text()
        ours = re.sub(f"(?m)^(User|LocalSocket|TCPSocket|{leave_out}) .*", "", ours)
        own = f"Foreground yes\nTCPAddr 127.0.0.1\nTCPSocket {self.port}\n"
        own += f"DatabaseDirectory {self.folder}"
        (config := self.folder / "clamd.conf").write_text(f"{ours}\n{own}\n")
        self.process = Process([installed("clamd"), "-c", config], os.environ, self.folder / "log")
        until(self._answers, "clamd")

    def stop(self):
        if self.process:
            self.process.kill()

    def _answers(self):
        assert self.process.alive, self.process.log.read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(b"zPING\0")
            return connection.recv(5)


@pytest.fixture
def clamd(tmp_path_factory):
    clamd = Clamd(tmp_path_factory.mktemp("clamd"))
    yield clamd
    clamd.stop()


def carrying(*contents, kenmerk="K1"):
    return fs801(signal(kenmerk, attachments=[f"\n{bijlage(each)}" for each in contents]))


def test_an_infected_attachment_refuses_the_message_up_to_the_largest(clamd, new_gateway):
    clamd.start()
    gateway, most = new_gateway(clamd_url=clamd.url), Profile.max_attachment_bytes
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as document:
        document.writestr("word/document.xml", VIRUS * 9)
    for content in (VIRUS, packed.getvalue(), CLEAN.ljust(most - len(VIRUS), b"\1") + VIRUS):
        report = gateway.post("008", message := carrying(CLEAN, content)).json()
        (finding,) = (each for each in report["findings"] if each["severity"] == "error")
        assert (finding["code"], "Tests.Virus" in finding["message"]) == ("ATTACHMENT", True)
        assert finding["path"].endswith("/Bijlage[2]/Data")
        assert finding["line"] == line_of(message, "<Bijlage>") + 1
    assert gateway.get("004", "/v1/mailbox")["items"] == []
    largest = carrying(CLEAN.ljust(most, b"\1"))
    assert outcomes(gateway.send("008", largest)) == [("routed", 1, ["004"])]


def test_while_it_is_away_nothing_passes_and_nothing_is_lost(clamd, stack, serve):
    door = stack.replace("zn.validate", clamd_url=clamd.url)
    for n, content in enumerate((CLEAN, VIRUS, None)):
        stack.partner.publish("008", carrying(*[content] * bool(content), kenmerk=f"K{n}").encode())
    gateway = serve(**stack.settings | {"clamd_url": clamd.url})
    assert gateway.post("015", carrying(CLEAN).replace(">008<", ">015<")).status_code == 503
    assert "virus scanner" in door.wait_for("waiting")[0]["reason"]
    door.wait_for("ready", 6)  # more tries than a message that fails by itself would get
    assert stack.sql("SELECT count(*) FROM submissions") == [(0,)]

    clamd.start()
    until(lambda: stack.sql("SELECT count(*) FROM signals") == [(2,)], "the clean ones")
    stack.rest()
    assert [each["InternKenmerk"] for each in stack.partner.deliveries("004")] == ["K0", "K2"]


def test_a_draft_and_an_import_are_no_way_round_it(clamd, new_gateway, tmp_path):
    gateway = new_gateway(clamd_url=clamd.url)
    draft = DraftForm.new(visitor := Visitor(gateway, "partner", "008"))
    draft.press("attach", files=[("goed.pdf", CLEAN), ("fout.pdf", VIRUS)])
    links = draft.page.xpath("//a[contains(@href, '/attachments/')]/@href")
    assert [visitor.http.get(each).status_code for each in links] == [503, 503]
    clamd.start()
    assert [visitor.http.get(each).content for each in links] == [CLEAN, b""]

    (tmp_path / "old.xml").write_text(copy(attachments=[bijlage(VIRUS)]))
    assert "Tests.Virus" in gateway.operate("import", tmp_path / "old.xml").stdout


@pytest.mark.parametrize("at", ["zn", "nza"])
def test_either_site_s_scanner_guards_its_own_partners(clamd, two_serves, at):
    clamd.start()
    sites = two_serves(**{at: {"clamd_url": clamd.url}})
    infected = signal(to=("015",), owner="004", attachments=[bijlage(VIRUS)])
    if at == "nza":
        answer = sites.serving("008").post("008", carrying(VIRUS)).json()
        report = sites.serving("008").decided("008", answer["id"])
        assert (report["state"], report["findings"][0]["id"]) == ("rejected", "infected")
    else:
        sites.serving("004").post("004", fs801(infected, sender="004"))
        assert "ATTACHMENT" in sites.serving("015").process.wait_for("refused")[0]["reason"]
        assert sites.serving("015").get("015", "/v1/mailbox")["items"] == []


@pytest.mark.parametrize(
    ("left_out", "said"),
    [
        ("User", "takes the largest"),
        ("AlertExceedsMax", "AlertExceedsMax"),
        ("StreamMaxLength", "StreamMaxLength"),
    ],
)
def test_doctor_tries_the_scanner(clamd, embedded, left_out, said):
    clamd.start(left_out)
    most = {"max_attachment_bytes": 110 * 2**20} if left_out == "StreamMaxLength" else {}
    checks = json_lines(embedded.command("doctor", "--json", clamd_url=clamd.url, **most).stdout)
    (check,) = (each for each in checks if each["check"] == "scanner")
    assert said in f"{check['detail']} {check['remedy']}"
