"""Drafts: who sees them, that nothing in them is lost, and that they go in the end."""

from datetime import timedelta

from services.authoring import drafts
from services.identity import accounts
from services.privacy import eraser, retention
from tests.support.commands import signaalketen
from tests.support.console import PASSWORD, Visitor
from tests.support.drafting import LEAST, PDF, DraftForm
from tests.support.keys import ENCRYPTED, WITH_KEY
from tests.support.messages import fs801, signal
from tests.support.storage import stored
from tests.support.waiting import until

SUMMARY = "Dossier/Samenvatting"


def saved(gateway, text="geheim", **more):
    form = DraftForm.new(Visitor(gateway, "partner", "008"))
    return form.press("save", LEAST | {SUMMARY: text} | more, [("a.pdf", PDF + text.encode())])


def test_colleagues_share_a_draft_and_overwrite_nothing_of_each_other(gateway):
    first = saved(gateway, "eerste")
    second = DraftForm.at(Visitor(gateway, "partner", "008"), path := first.path)
    assert Visitor(gateway, "partner", "017").http.get(path).status_code == 404  # despite a mandate
    for _ in range(2):  # a double click adds one party
        answer = first.post("add:Betrokkenen/Betrokkene", {SUMMARY: "van mij"})
    assert (first.show(answer).path, first["Betrokkenen/Betrokkene"]) == (path, "2")

    stale = second.visitor.form(path, "/delete") | {"revision": second["revision"]}
    assert "not+deleted" in second.visitor.submit(stale, f"{path}/delete").headers["location"]
    copies = {second.post("save", {SUMMARY: "van haar"}).headers["location"] for _ in range(2)}
    copy = DraftForm.at(second.visitor, *copies)
    assert ("kept in this copy" in copy.text, copy[SUMMARY]) == (True, "van haar")
    assert DraftForm.at(first.visitor, path)[SUMMARY] == "van mij"

    first.visitor.submit(first.visitor.form(path, "/delete"), f"{path}/delete")
    assert first.visitor.page("/drafts").xpath("//td/a/@href") == [copy.path]
    (link,) = copy.page.xpath("//li//a[@class='text']/@href")
    assert copy.visitor.http.get(link).content == PDF + b"eerste"


def test_a_form_outlives_its_login_but_opens_nothing(gateways):
    form = saved(gateways, "eerst")
    visitor, path, chain = form.visitor, form.path, gateways.serving("008").chain
    visitor.http.cookies.clear()
    assert form.post("save", {"pass": "0" * 32}).status_code == 403
    form.press("save", {SUMMARY: "daarna"}, [("b.pdf", PDF)])
    assert (form.path, "is saved" in form.text, "daarna" in form.answer.text) == (
        "/login",
        True,
        False,
    )
    form.show(visitor.log_in(visitor.name, path=str(form.answer.url)))
    assert (form.path, form[SUMMARY], len(form.fields["Dossier/Bijlagen"])) == (path, "daarna", 2)

    accounts.set_password(chain, visitor.name, PASSWORD)
    assert "logged+out" in form.post("save", {SUMMARY: "van een dief"}).headers["location"]
    assert b"van een dief" not in stored(chain)


def test_a_draft_and_its_files_go_when_it_is_old(gateway):
    form = saved(gateway)
    later = gateway.chain.at(gateway.chain.clock() + timedelta(days=31))
    assert [each.state for each in retention.purge(later, dry_run=True)] == ["due"]
    assert (drafts.of(later, "008"), b"geheim" in stored(gateway.chain)) == ([], True)
    assert [each.draft_id for each in retention.purge(later)] == [form.path.split("/")[2]]
    assert b"geheim" not in stored(gateway.chain)
    assert form.visitor.http.get(form.path).status_code == 404


def test_an_erasure_reaches_the_drafts_of_that_signal(gateways):
    gateways.send("008", fs801(signal(to="nobody", summary="geheim")))
    same_key = saved(gateways, "geheim twee")
    other = saved(gateways, "blijft", **{"FraudeID/InternKenmerk": "K2"})
    change = DraftForm.next(other.visitor, "Wijziging")  # never saved, yet it has the content
    eraser.erase(gateways.chain, 1, "Verzoek")
    site = gateways.serving("008")
    until(lambda: b"geheim" not in stored(site.chain), "the drafts to be erased")
    for form in (same_key, change):  # a page that is still open brings nothing back
        assert "has been deleted" in form.press("save").text
    assert b"geheim" not in stored(site.chain)
    assert other.press("save")[SUMMARY] == "blijft"


def test_a_backup_has_the_drafts(gateway, new_gateway, tmp_path):
    form = saved(gateway)
    assert gateway.operate("backup", tmp_path / "b.zip", *ENCRYPTED).returncode == 0
    restore = (
        "restore",
        tmp_path / "b.zip",
        *WITH_KEY,
        "--next-number",
        1,
        "--data",
        tmp_path / "new",
    )
    assert signaalketen(*restore).returncode == 0
    restored = new_gateway(data=tmp_path / "new")
    again = DraftForm.at(Visitor(restored, "partner", "008"), form.path)
    again.press("preview", again.to("004")).send()
    assert restored.fetch("004", restored.mailbox("004")[0])["Samenvatting"] == "geheim"


def test_zn_takes_a_new_signal_while_nza_is_away_and_keeps_the_draft_until_then(two_serves):
    sites = two_serves()
    sites.nza.process.kill()
    form = saved(sites)
    assert "waits for the register" in form.press("preview", form.to("004")).send().text
    assert "Being sent" in form.visitor.text("/drafts")
    sites.nza.start()
    sites.mailbox("004")
    until(lambda: "Being sent" not in form.visitor.text("/drafts"), "the draft to go")
    until(lambda: b"geheim" not in stored(sites.zn.chain), "ZN to let go")
