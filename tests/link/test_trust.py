"""NZa takes nothing on trust, and each organisation has one site."""

import json
import secrets
from dataclasses import replace

import pytest

from common.settings import Settings
from services.identity import accounts
from services.privacy import eraser
from services.register import remote
from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, json_lines
from tests.support.console import PASSWORD, Visitor
from tests.support.full import RECEIPT
from tests.support.messages import bijlage, follow_up, fs801, fs802, signal


@pytest.fixture
def sites(near):
    return near


@pytest.fixture
def dial(sites):
    """Calls the link as ZN could."""
    with sites.nza.client(headers={"Authorization": f"Bearer {sites.link_token()}"}) as http:
        http.base_url = f"{sites.nza.url}/link/v2"
        yield http


def send(dial, body, **about):
    header = {"id": secrets.token_hex(16), "size": len(body.encode())} | about
    return dial.post("/messages", content=f"{json.dumps(header)}\n{body}").json()


def hand_over(dial, xml, sender, submission_id=None, **about):
    about |= {"submission_id": submission_id or secrets.token_hex(16), "sender": sender}
    return send(dial, xml, kind="FS801", leg="submitted", **about)


def look_up(dial, name, viewer, **arguments):
    lookup = {"viewer": viewer, "actor": "user:anna", "arguments": arguments}
    return dial.post(f"/lookups/{name}", json=lookup)


def test_the_link_s_token_does_nothing_else_and_no_other_token_uses_the_link(sites, dial):
    assert dial.get(f"{sites.nza.url}/v1/mailbox").status_code == 403
    assert dial.post(f"{sites.nza.url}/v1/submissions", content=fs801()).status_code == 403
    routes = ["GET /status", "POST /rewind", "POST /lookups/signal"]
    for method, path in map(
        str.split, [*routes, "POST /messages", "POST /mailbox", "POST /confirmations"]
    ):
        assert sites.nza.http.request(method, f"/link/v2{path}").status_code == 401
        for code in ("017", "001"):
            assert sites.call(code, method, f"/link/v2{path}").status_code == 403
    assert sites.zn.http.get("/link/v2/status").status_code == 404
    assert "017 --link" in complaint(sites.nza.operate("token", "create", "004", "--link"))
    assert "NZa makes" in complaint(sites.zn.operate("token", "create", "017", "--link"))


def test_over_the_link_nobody_acts_as_an_agency_or_as_nza(sites, dial):
    theirs = sites.send("003", fs801(signal(to=["004", "015"], owner="003"), sender="003"))
    for xml, sender, expected in [
        (fs801(signal("A", owner="003"), sender="003"), "003", ["SENDER"]),
        (fs801(signal("A", owner="003"), sender="003"), "008", ["SENDER", "SENDER"]),
        (fs801(signal("A", owner="001"), sender="001"), "001", ["SENDER"]),
        (fs801(signal("A"), sender="017"), "017", ["SENDER"]),
        (fs801(signal("A", owner="003"), router="001"), "008", ["SENDER"]),
        (fs801(signal("A", owner="015"), router="001"), "008", ["SENDER"]),
        (fs802(sender="004", receiver="003"), "004", ["SENDER"]),
        (fs801(signal("A")), "008", ["ROUTE", "ROUTE"]),
        (RECEIPT, "008", ["SENDER", "ROUTE"]),
        ("<Bericht", "008", ["XML"]),
    ]:
        report = hand_over(dial, xml, sender)["reports"][0]["report"]
        assert (report["state"], codes(report)) == ("rejected", expected)
    assert hand_over(dial, fs801(router="001"), "008", theirs["id"])["refused"]

    (item,) = sites.mailbox("004")
    assert dial.post("/confirmations", json={"arrived": [item["id"]]}).status_code == 204
    assert sites.mailbox("004") == [item]
    assert hand_over(dial, "", "003", theirs["id"])["reports"] == []
    assert dial.post("/messages", content="{}\n").status_code == 400
    lie = {"submission_id": theirs["id"], "leg": "routed", "addressee": "004", "positions": [0]}
    assert send(dial, json.dumps(lie | {"reason": "x"}), kind="given-up", leg="notice")["arrived"]

    assert sites.decided("003", theirs["id"]) == theirs
    assert [each["id"] for each in sites.get("003", "/v1/submissions")["items"]] == [theirs["id"]]
    assert outcomes(sites.send("008", fs801())) == [("routed", 2, ["004"])]


def test_over_the_link_nobody_reads_what_no_insurer_may(sites, dial):
    def of_agency(*signals):
        return sites.send("003", fs801(*signals, sender="003"))

    files = [bijlage(b"%PDF-geheim")]
    hidden = of_agency(signal("geheim", owner="003", summary="geheim", attachments=files))
    of_agency(signal("K", owner="003", summary="geheim"))
    of_agency(signal("geheim2", owner="003"), signal("K", ["015"], "Wijziging", 2, "003", "open"))
    sites.send("004", fs802(follow_up(2, "K", "geheim"), receiver="003"))
    eraser.erase(sites.nza.chain, 3, "geheim")
    assert sites.nza.operate("legal-hold", "add", 2, "--reason", "geheim").returncode == 0

    def ask_all(viewer, number):
        arguments = {"number": number, "numbers": [number], "nth": 1, "index": 1, "wanted": {}}
        arguments |= {"kenmerk": None, "before": 99, "skip": 0, "limit": 9, "exported": True}
        arguments |= {"submission_id": hidden["id"], "after": "start", "signal_number": number}
        answers = {name: look_up(dial, name, viewer, **arguments) for name in remote.LOOKUPS}
        answers["key-in-use"] = look_up(dial, "key-in-use", viewer, owner="003", kenmerk="geheim")
        assert answers["key-in-use"].is_error or answers["key-in-use"].json() is None
        return answers

    for viewer in ("001", "003", "004", "017", "case worker"):
        assert {each.status_code for each in ask_all(viewer, 1).values()} <= {400, 409}
    answers = [*ask_all("015", 1).values(), *ask_all("015", 2).values()]
    assert all(each.is_success for each in answers)
    dial.post("/rewind", json={"since": "2000-01-01T00:00:00Z"})  # all that ever crossed
    said = b"".join(each.content for each in [*answers, dial.post("/mailbox")])
    assert b'"erasure"' in said
    assert b">open<" in said
    assert b"geheim" not in said
    assert hidden["id"].encode() not in said
    (version,) = look_up(dial, "signal", "015", number=2).json()[0]["versions"]
    assert (version["version"], version["position"], [*version["copies"]]) == (1, 0, ["015"])


def test_each_lookup_is_audited_at_nza_under_the_insurer_s_own_actor(sites):
    sites.send("008", fs801(signal(to=["015"], attachments=[bijlage(b"%PDF", "zo één.pdf")])))
    visitor = Visitor(sites, "partner", "015")
    assert "Een vermoeden" in visitor.text("/signals/1")
    file = visitor.http.get("/signals/1/versions/1/attachments/1")
    assert file.content == b"%PDF"
    assert file.headers["content-disposition"].endswith("zo%20%C3%A9%C3%A9n.pdf")
    sites.get("008", "/v1/signals/1")
    events = json_lines(sites.nza.operate("audit", "list", "--signal", 1, "--json").stdout)
    viewed = [each for each in events if each["action"] == "viewed"]
    assert [(each["actor"], each["organisation"]) for each in viewed] == [
        *[(f"user:{visitor.name}", "015")] * 2,
        (f"token:{sites.token('008').split('_')[1]}", "008"),
    ]
    assert {each["origin"] for each in viewed} == {
        f"link:{sites.zn.settings['link_token'].split('_')[1]} 127.0.0.1"
    }


def test_an_organisation_at_the_wrong_site_is_told_the_right_one(sites):
    for site, code, home in ((sites.zn, "004", "NZa"), (sites.nza, "008", "ZN")):
        advice = f"Use the installation of {home}"
        assert advice in complaint(site.operate("token", "create", code))
        assert advice in site.call(code, "GET", "/v1/mailbox").json()["detail"]
        theirs = {"Authorization": f"Bearer {sites.token(code)}"}
        assert f"of {home}." in site.http.get("/v1/mailbox", headers=theirs).json()["detail"]

        before = replace(site.chain, settings=Settings(data=site.data))  # it had both sites then
        accounts.add(before, "anna", code, ["partner"], PASSWORD)
        refusal = Visitor(site).log_in("anna")
        assert (refusal.status_code, f"console of {home}" in refusal.text) == (403, True)
    for command in (
        ["assign", 1, "004:Informatie"],
        ["erase", 1, "--reason", "x"],
        ["next-number", 9],
    ):
        assert "at NZa" in complaint(sites.zn.operate(*command))


def test_a_database_that_has_used_the_link_stays_its_site_s(sites):
    sites.send("008", fs801())
    for site, name in ((sites.zn, "zn"), (sites.nza, "nza")):
        forgotten = site.operate("parked", "list", site="both", link_url="")
        assert f'Set site = "{name}"' in complaint(forgotten)
