"""Whatever a user does next, a form keeps what was typed in it."""

import base64
from datetime import timedelta

import pytest

from services.authoring import drafts
from services.privacy import eraser
from tests.support.console import Visitor, fields_of
from tests.support.drafting import LEAST, PDF, DraftForm
from tests.support.messages import fs801, signal
from tests.support.storage import stored
from tests.support.waiting import until

SUMMARY = "Dossier/Samenvatting"


def test_the_menu_saves_a_draft_that_has_changed(gateway):
    visitor = Visitor(gateway, "partner", "008")
    assert DraftForm.new(visitor).leave("/inbox").headers["location"] == "/inbox"
    assert drafts.of(gateway.chain, "008") == []
    one, other = DraftForm.new(visitor), DraftForm.new(visitor)
    assert one.leave("/signals", {SUMMARY: "een"}).headers["location"] == "/signals"
    assert other.leave("/logout", {SUMMARY: "twee"}).headers["location"] == "/login"
    assert visitor.http.get("/inbox").status_code == 303
    visitor.log_in(visitor.name)
    assert [DraftForm.at(visitor, each.path)[SUMMARY] for each in (one, other)] == ["een", "twee"]


@pytest.mark.parametrize("how", ["/signals", "/logout", "the login ends"])
@pytest.mark.parametrize(
    ("page", "action", "field"),
    [
        ("/signals/1/follow-up", "", "AfwijsReden"),
        ("/signals/2", "/decline", "reason"),
        ("/find-person", "", "terms"),
    ],
)
def test_the_other_forms_keep_their_text(gateway, page, action, field, how):
    gateway.send("008", fs801(signal(to=["001:Opvolging"]), signal("K2", "unknown")))
    visitor, colleague = Visitor(gateway, "caseworker"), Visitor(gateway, "caseworker")
    fields = visitor.form(page, action) | {field: "getypt"}
    if how == "the login ends":
        visitor.http.cookies.clear()
        assert (
            "logged+out"
            in visitor.submit(fields, page + action, **{"pass": "0"}).headers["location"]
        )
        assert "done=kept" in visitor.submit(fields, page + action).headers["location"]
    else:
        assert visitor.page(page).xpath("//header//button[@name='leave'][@value=$how]", how=how)
        assert visitor.submit(fields, page + action, leave=how).is_redirect
    visitor.log_in(visitor.name)
    assert (visitor.form(page, action)[field], colleague.form(page, action)[field]) == (
        "getypt",
        "",
    )
    assert gateway.get("008", "/v1/signals/2")["state"] == "held"


def test_what_is_kept_goes_when_it_is_sent_erased_or_old(gateway):
    gateway.send("008", fs801(*(signal(each, ["004:Opvolging"]) for each in "ABC")))
    visitor, paths = Visitor(gateway, "partner", "004"), [f"/signals/{n}/follow-up" for n in "123"]
    for path in paths:
        visitor.submit(visitor.form(path, ""), path, AfwijsReden=f"getypt {path}", leave="/inbox")
    visitor.submit(visitor.form(paths[0], ""), paths[0], AfwijsReden="")
    eraser.erase(gateway.chain, 2, "Verzoek")
    assert [f"getypt {each}".encode() in stored(gateway.chain) for each in paths] == [0, 0, 1]
    drafts.keep_house(gateway.chain.at(gateway.chain.clock() + timedelta(days=8)))
    assert b"getypt" not in stored(gateway.chain)


@pytest.mark.parametrize("how", ["sent", "deleted"])
def test_a_copy_keeps_the_attachments_of_a_draft_that_a_colleague_ended(gateway, how):
    first = DraftForm.new(Visitor(gateway, "partner", "008"))
    first.press("save", LEAST | first.to("004") | {SUMMARY: "eerste"}, [("a.pdf", PDF)])
    second = DraftForm.at(Visitor(gateway, "partner", "008"), path := first.path)
    if how == "sent":
        first.press("preview").send()
    else:
        first.visitor.submit(first.visitor.form(path, "/delete"), f"{path}/delete")
    second.press("save", {"FraudeID/InternKenmerk": "K2"}).press("preview").send()
    assert base64.b64decode(gateway.fetch("004", gateway.mailbox("004")[-1])["Data"]) == PDF
    drafts.keep_house(gateway.chain.at(gateway.chain.clock() + timedelta(days=2)))
    assert drafts.find(gateway.chain, path.split("/")[2], "008").content == b""


def test_zn_shows_what_is_local_and_keeps_a_follow_up_while_nza_is_away(two_serves):
    sites = two_serves()
    sites.send("004", fs801(signal(to=["008:Opvolging"], owner="004"), sender="004"))
    sites.send("008", fs801())
    visitor, path = Visitor(sites, "partner", "008"), "/signals/1/follow-up"
    fields, change = visitor.form(path, ""), DraftForm.next(visitor, "Wijziging", 2)
    closing = DraftForm.next(visitor, "Sluiting", 2)
    sites.nza.process.kill()

    assert all(each in visitor.text("/inbox") for each in ("NZa cannot be reached", "Signal 1"))
    assert "NZa cannot be reached" in visitor.http.get("/signals").text
    assert "NZa cannot be reached" in change.press("preview", {SUMMARY: "nieuw"}).text
    assert change[SUMMARY] == "nieuw"
    assert closing.press("save", closing.to("004::dank")).page.xpath("//textarea/text()") == [
        "dank"
    ]
    incomplete = visitor.submit(fields, path, FraudeStatus="05", AfwijsReden="getypt")
    sent = visitor.submit(fields_of(incomplete, ""), path, FraudeStatus="02")
    assert "waits for the register" in visitor.text(sent.headers["location"])

    sites.nza.start()
    assert sites.fetch("004", sites.mailbox("004", 3)[-1])["AfwijsReden"] == "getypt"
    until(lambda: change.press("preview").path.endswith("/preview"), "the link")
