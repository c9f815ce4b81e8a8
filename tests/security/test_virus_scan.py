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
    for content in (VIRUS, packed(VIRUS * 9), CLEAN.ljust(most - len(VIRUS), b"\1") + VIRUS):
        report = gateway.post("008", message := carrying(CLEAN, content)).json()
        (finding,) = (each for each in report["findings"] if each["severity"] == "error")
        assert (finding["code"], "Tests.Virus" in finding["message"]) == ("ATTACHMENT", True)
        assert finding["path"].endswith("/Bijlage[2]/Data")
        assert finding["line"] == line_of(message, "<Bijlage>") + 1
    assert gateway.get("004", "/v1/mailbox")["items"] == []
    largest = carrying(CLEAN.ljust(most, b"\1"))
    assert outcomes(gateway.send("008", largest)) == [("routed", 1, ["004"])]


def packed(content):
    with zipfile.ZipFile(
        archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as file:
        file.writestr("inner", content)
    return archive.getvalue()


@pytest.mark.parametrize("left_out", ["User", "AlertEncrypted|MaxFileSize"])
def test_what_it_cannot_read_to_the_end_is_refused(clamd, new_gateway, left_out):
    clamd.start(left_out)
    gateway, large = new_gateway(clamd_url=clamd.url), packed(bytes(101 * 2**20) + VIRUS)
    locked = bytearray(packed(CLEAN * 9))
    locked[6] = locked[locked.index(b"PK\1\2") + 8] = 1
    for content in (locked, large, *[packed(large)] * (left_out == "User")):
        assert gateway.post("008", carrying(bytes(content))).json()["state"] == "rejected"


def test_while_it_is_away_only_attachments_wait_and_nothing_is_lost(clamd, stack, serve):
    door = stack.replace("zn.validate", clamd_url=clamd.url)
    for n, content in enumerate((CLEAN, VIRUS, None)):
        stack.partner.publish("008", carrying(*[content] * bool(content), kenmerk=f"K{n}"))
    stack.partner.publish("008", fs801(signal("K0", kind="Sluiting", number=3)))
    stack.partner.publish("008", fs801(signal("K3")))
    gateway = serve(**stack.settings | {"clamd_url": clamd.url})
    assert gateway.post("015", carrying(CLEAN).replace(">008<", ">015<")).status_code == 503
    assert "virus scanner" in door.wait_for("waiting")[0]["reason"]
    passed = stack.partner.wait_for(stack.partner.deliveries, "004", 2)
    assert [each["InternKenmerk"] for each in passed] == ["K2", "K3"]
    assert "scanner_up 0.0" in stack.command("metrics", clamd_url=clamd.url).stdout

    stack.replace("zn.validate", clamd_url=clamd.url).wait_for("waiting")
    clamd.start()
    reports = stack.partner.wait_for(stack.partner.reports, "008", 5)
    assert stack.sql("SELECT kenmerk FROM signals ORDER BY number") == [("K2",), ("K3",), ("K0",)]
    assert [report["state"] for _, report in reports].count("accepted") == 4  # the closing too


def test_on_the_link_it_holds_up_only_its_own_sender(clamd, two_in_process):
    sites = two_in_process(nza={"clamd_url": clamd.url})
    waiting = sites.post("008", carrying(CLEAN)).json()
    assert sites.send("015", fs801(signal(owner="015"), sender="015"))["state"] == "accepted"
    clamd.start()
    until(lambda: sites.rest() or len(sites.get("004", "/v1/mailbox")["items"]) == 2, "the other")
    assert sites.decided("008", waiting["id"])["state"] == "accepted"


def test_zn_serves_nothing_that_its_own_scanner_refuses(clamd, two_in_process):
    clamd.start()
    sites = two_in_process(zn={"clamd_url": clamd.url})
    theirs = signal(to=["015"], owner="004", attachments=[bijlage(CLEAN), bijlage(VIRUS)])
    sites.post("004", fs801(theirs, sender="004"))
    with sites.nza.chain.transaction() as store:  # as when the scanner has learnt it since
        store.register.mark_arrived(
            [("015", sites.get("004", "/v1/submissions")["items"][0]["id"], [0])]
        )
    visitor, path = Visitor(sites, "partner", "015"), "/signals/1/versions/1"
    assert visitor.http.get(f"{path}/attachments/1").content == CLEAN
    assert [
        visitor.http.get(f"{path}/{each}").status_code for each in ("attachments/2", "xml")
    ] == [409, 409]
    assert sites.call("015", "GET", f"/v1{path}").status_code == 409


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
        ("AlertEncrypted", "AlertEncrypted"),
        ("StreamMaxLength", "StreamMaxLength"),
    ],
)
def test_doctor_tries_the_scanner(clamd, embedded, left_out, said):
    clamd.start(left_out)
    most = {"max_attachment_bytes": 110 * 2**20} if left_out == "StreamMaxLength" else {}
    checks = json_lines(embedded.command("doctor", "--json", clamd_url=clamd.url, **most).stdout)
    (check,) = (each for each in checks if each["check"] == "scanner")
    assert said in f"{check['detail']} {check['remedy']}"
