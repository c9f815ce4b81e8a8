"""Each site backs up and restores by itself, and one installation can become two."""

import json
import shutil

import pytest
from sqlalchemy import event

from services.backups import archive, checking, restoring
from tests.release import frozen
from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, signaalketen
from tests.support.console import Visitor
from tests.support.keys import ENCRYPTED, WITH_KEY, back_up, opened
from tests.support.messages import follow_up, fs801, fs802, signal
from tests.support.storage import stored
from tests.support.waiting import until
from workers.runtime.chain import Chain


def restore(site, backup, *flags):
    site.process.kill()
    site.chain.database.close()
    shutil.rmtree(site.data)
    result = site.operate("restore", backup, *WITH_KEY, *flags)
    assert result.returncode == 0, result.stderr


def summaries(sites, code):
    return [sites.fetch(code, each)["Samenvatting"] for each in sites.mailbox(code)]


def change(summary):
    return fs801(signal(to=["015"], kind="Wijziging", number=1, summary=summary))


def test_zn_is_restored_while_nza_went_on(sites, tmp_path):
    sites.token("015")
    sites.send("008", fs801(signal(to=["015"], summary="1")))
    held = sites.send("008", fs801(signal("wacht", "unknown"), signal("geheim", "nobody")))
    assert sites.zn.operate("backup", tmp_path / "zn.zip", *ENCRYPTED).returncode == 0

    second = sites.send("008", xml := change("2"))
    sites.send("008", change("3"))
    sites.nza.operate("decline", 2, "--reason", "Geen fraude")
    sites.nza.operate("erase", 3, "--reason", "Verzoek", "--yes")
    sites.rest()
    restore(sites.zn, tmp_path / "zn.zip")
    assert b"geheim" in stored(sites.zn.chain)
    sites.zn.start()
    resent = sites.post("008", xml).json()  # perhaps before ZN knows it again
    sites.send("008", change("4"))

    assert summaries(sites, "015") == ["1", "2", "3", "4"]
    assert outcomes(sites.decided("008", resent["id"])) == outcomes(second)
    assert outcomes(sites.decided("008", second["id"])) == outcomes(second)
    assert sites.decided("008", held["id"])["signals"][0]["reason"] == "Geen fraude"
    until(lambda: b"geheim" not in stored(sites.zn.chain), "the erasure to be repeated")
    assert len(sites.get("008", "/v1/signals/1")["versions"]) == 4

    elsewhere = signaalketen(
        "restore", tmp_path / "zn.zip", *WITH_KEY, "--data", tmp_path / "other"
    )
    assert 'Set site = "zn"' in complaint(elsewhere)


def test_a_restore_at_zn_does_not_bring_back_what_was_given_up(sites, tmp_path):
    sites.token("015")
    assert sites.zn.operate("backup", tmp_path / "zn.zip", *ENCRYPTED).returncode == 0
    for kenmerk in ("weg", "blijft"):
        sites.send(
            "003", fs801(signal(kenmerk, ["015"], owner="003", summary=kenmerk), sender="003")
        )
    sites.zn.operate("parked", "discard", sites.mailbox("015")[0]["id"], "--reason", "Opgegeven")
    sites.rest()
    restore(sites.zn, tmp_path / "zn.zip")
    sites.zn.start()
    assert summaries(sites, "015") == ["blijft"]


def test_a_restore_at_zn_that_is_cut_short_still_asks_for_what_it_lost(near, tmp_path):
    with (tmp_path / "zn.zip").open("wb") as file:
        archive.write(near.zn.chain, file)
    chain = Chain.open(near.zn.chain.settings.model_copy(update={"data": tmp_path / "new"}))
    commits = []

    @event.listens_for(chain.database.engine, "begin")
    def stop_after_the_rows(_):
        if commits:
            raise KeyboardInterrupt

    event.listen(chain.database.engine, "commit", commits.append)
    with (tmp_path / "zn.zip").open("rb") as file, pytest.raises(KeyboardInterrupt):
        restoring.restore(chain, restoring.plan(checking.checked(file), None, None, "zn"))
    with Chain.open(chain.settings).transaction(read_only=True) as store:
        assert store.link.state().rewind_to is not None


def test_nza_is_restored_while_zn_went_on(sites, tmp_path):
    sites.token("004")
    unconfirmed = sites.proxy.fail("/confirmations", 500, times=float("inf"))
    sites.post("008", fs801(signal(to=["015"], summary="1")))
    sites.mailbox("015")
    assert sites.nza.operate("backup", tmp_path / "nza.zip", *ENCRYPTED).returncode == 0
    unconfirmed.end()

    lost = sites.send("008", xml := fs801(signal("kwijt")))
    silent = sites.proxy.fail("POST", "after", times=float("inf"), containing=b'"accepted"')
    waiting = [sites.post("008", change(each)).json()["id"] for each in "23"]
    until(lambda: "with NZa" in sites.zn.operate("trace", waiting[0]).stdout, "NZa to have it")
    restore(sites.nza, tmp_path / "nza.zip", "--next-number", 10)
    sites.nza.start()
    silent.end()
    sites.rest()

    assert summaries(sites, "015") == ["1", "2", "3"]
    assert outcomes(lost) == [("routed", 2, ["004"])]
    assert outcomes(sites.send("008", xml)) == [("routed", 10, ["004"])]
    assert len(sites.mailbox("004")) == 1
    as_zn = sites.zn.operate(
        "restore", tmp_path / "nza.zip", *WITH_KEY, "--data", tmp_path / "other"
    )
    assert "may not have the register" in complaint(as_zn)


@pytest.mark.slow
def test_the_previous_release_s_installation_becomes_two(two_serves, serve, tmp_path):
    known, old, new = frozen.load("sqlite.json"), tmp_path / "nza/data", tmp_path / "zn/data"
    old.mkdir(parents=True)
    frozen.unpack_sqlite(old)
    settings = {"organisations": json.dumps(known["organisations"]), "data": old}
    assert "unfinished" in complaint(signaalketen("migrate", settings=settings | {"site": "nza"}))
    assert signaalketen("parked", "retry", "--all", settings=settings).returncode == 0

    def answers(gateway, code):
        def get(path):
            headers = {"Authorization": f"Bearer {known['tokens'][code]}"}
            return gateway.serving(code).http.get(path, headers=headers).raise_for_status()

        found = {path: get(f"/v1/{path}").json()["items"] for path in ("submissions", "signals")}
        for item in found["submissions"]:
            found[item["id"]] = get(f"/v1/submissions/{item['id']}").json()
        for item in found["signals"]:
            found[item["number"]] = get(f"/v1/signals/{item['number']}").json()
        items = get("/v1/mailbox").json()["items"]
        return found | {each["id"]: get(f"/v1/mailbox/{each['id']}").content for each in items}

    codes, single = ("004", "005", "007", "008", "009", "014"), serve(**settings)
    before = {code: answers(single, code) for code in codes}
    visitor = Visitor(single, "partner", "008")
    single.close()

    assert 'site = "nza"' in complaint(
        signaalketen("backup", tmp_path / "zn.zip", "--for-zn", *ENCRYPTED, settings=settings)
    )
    at_nza, at_zn = settings | {"site": "nza"}, settings | {"site": "zn", "data": new}
    assert signaalketen("migrate", settings=at_nza).returncode == 0
    assert (
        signaalketen(
            "backup", tmp_path / "zn.zip", "--for-zn", *ENCRYPTED, settings=at_nza
        ).returncode
        == 0
    )
    assert signaalketen("restore", tmp_path / "zn.zip", *WITH_KEY, settings=at_zn).returncode == 0
    sites = two_serves(zn=at_zn, nza=at_nza)
    sites.rest()

    assert {code: answers(sites, code) for code in codes} == before
    assert any(isinstance(each, bytes) for each in before["008"].values())
    assert Visitor(sites.zn).log_in(visitor.name).status_code == 303
    with sites.zn.chain.transaction(read_only=True) as store:
        assert (store.register.by_number(1), store.register.next_number()) == (None, 1)
        assert {each.organisation for each in store.tokens.all()}.isdisjoint({"001", "004", "017"})
    sent = sites.send("005", fs802(follow_up(1, "KenmerkCZ001"), sender="005"))
    assert outcomes(sent) == [("routed", 1, ["008"])]
    assert outcomes(sites.send("008", fs801(signal("nieuw"))))[0][1] == 34


def test_a_queue_that_was_left_behind_answers_with_the_right_site(own_stack):
    own_stack.migrate()
    own_stack.settings["site"] = "nza"
    own_stack.migrate()
    own_stack.start("nza.validate")
    own_stack.partner.publish("008", fs801(signal(summary="verkeerd")))
    ((_, report),) = own_stack.partner.wait_for(own_stack.partner.reports, "008")
    assert "installation of ZN" in report["findings"][0]["message"]
    assert own_stack.sql("SELECT count(*) FROM contents") == [(0,)]


def test_with_its_ledger_nza_gives_a_lost_signal_its_old_number(sites, tmp_path):
    def version(kind):
        return fs801(signal(to=["015"], kind=kind, number=None if kind == "Nieuw" else 1))

    sites.token("015")
    first = back_up(sites.nza, tmp_path / "backups")
    sent = [version("Nieuw"), version("Intrekking")]
    lost = [sites.send("008", xml) for xml in sent]
    sites.send("003", fs801(signal("A", ["015"], owner="003", summary="geheim"), sender="003"))
    sites.rest()
    back_up(sites.nza, tmp_path / "backups")
    restore(sites.nza, first)
    sites.nza.start()
    sites.rest()

    assert [codes(sites.decided("008", each["id"])) for each in lost] == [["LOST"]] * 2
    assert sites.post("008", sent[0]).json()["duplicate"] is False
    assert [outcomes(sites.send("008", xml)) for xml in sent] == [[("routed", 1, ["015"])]] * 2
    assert b"geheim" in stored(sites.zn.chain)
    erased = sites.nza.operate("erase", 2, "--reason", "Verzoek", "--yes").stdout
    assert ("015 Zilveren Kruis" in erased, "ZN has confirmed" in erased) == (True, True)
    assert b"geheim" not in stored(sites.zn.chain)


def test_zn_s_backup_does_not_have_nza_s_key(near, tmp_path):
    near.nza.operate("backup", file := tmp_path / "zn.age", "--for-zn", *ENCRYPTED)
    with near.nza.chain.transaction(read_only=True) as store:
        assert opened(file).read("key") != store.key.secret
