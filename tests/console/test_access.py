"""Every route against every role, logging in, and forms from elsewhere."""

import re
import subprocess
from contextlib import closing
from datetime import date, timedelta

import pytest

from common.domain.requests import RequestKind
from gateway.console.routes import ROUTERS
from services.identity import accounts, logins
from services.privacy import requests
from tests.support.commands import PROGRAM, complaint, environment, json_lines
from tests.support.console import PASSWORD, Visitor, new_user
from tests.support.documents import company
from tests.support.drafting import DraftForm
from tests.support.gateway import Gateway
from tests.support.messages import bijlage, fs801, signal
from tests.support.stack import SETTINGS

EVERYONE = {"admin", "privacy", "caseworker", "reporter", "receiver", "stranger", "operator"}
PARTNERS, READERS = (
    {"reporter", "receiver", "stranger"},
    {"privacy", "caseworker", "reporter", "receiver"},
)
OF_NZA = {"privacy", "caseworker"}
OPEN_TO = {
    "GET /": EVERYONE,
    "GET /worklist": {"caseworker"},
    "GET /overview": {"caseworker"},
    "GET /export.csv": PARTNERS | {"caseworker"},
    "GET /export.xlsx": PARTNERS | {"caseworker"},
    "GET /help": EVERYONE,
    "GET /account": EVERYONE,
    "POST /account": EVERYONE - {"operator"},
    "POST /account/password": EVERYONE,
    "POST /account/remove": EVERYONE,
    "GET /second-factor": EVERYONE,
    "POST /second-factor": EVERYONE,
    "GET /find-person": OF_NZA,
    "POST /find-person": OF_NZA,
    **{f"{method} /requests": {"privacy"} for method in ("GET", "POST")},
    **{
        f"GET /requests/{{request_id}}{each}": {"privacy"}
        for each in ("", "/review", "/extract", "/extract.json")
    },
    **{
        f"POST /requests/{{request_id}}/{each}": {"privacy"}
        for each in ("review", "extend", "close", "reopen")
    },
    "GET /team": {"admin"},
    "POST /team/users": {"admin"},
    "GET /team/users/{name}": {"admin"},
    "POST /team/users/{name}": {"admin"},
    "POST /team/tokens": {"admin"},
    "POST /team/tokens/{token_id}/revoke": {"admin"},
    "GET /cases": PARTNERS | {"caseworker"},
    "GET /investigations": {"caseworker"},
    "POST /signals/{number}/handler": READERS - {"privacy"},
    "POST /signals/{number}/notes": READERS - {"privacy"},
    "GET /signals/{number}/versions/{nth}/parties/{index}": {"caseworker"},
    "GET /safeguards": {"privacy"},
    "GET /signals/{number}/safeguards": {"privacy"},
    "POST /signals/{number}/safeguards": {"privacy"},
    "POST /signals/{number}/tell": {"caseworker"},
    "GET /notices": PARTNERS | {"caseworker"},
    "POST /notices/{notice_id}/confirm": {"reporter"},
    "POST /news/read": EVERYONE,
    "GET /drafts": PARTNERS,
    "POST /drafts": PARTNERS,
    "POST /signals/{number}/drafts": {"reporter"},
    "GET /drafts/{draft_id}": {"reporter"},
    "POST /drafts/{draft_id}": {"reporter"},
    "GET /drafts/{draft_id}/attachments/{label}": {"reporter"},
    "GET /drafts/{draft_id}/preview": {"reporter"},
    "POST /drafts/{draft_id}/send": {"reporter"},
    "POST /drafts/{draft_id}/delete": {"reporter"},
    "GET /submissions": PARTNERS,
    "GET /submissions/{submission_id}/proof": {"reporter"},
    "POST /submissions/{submission_id}/again": {"reporter"},
    "GET /signals": PARTNERS | OF_NZA,
    "GET /signals/{number}": READERS,
    "GET /signals/{number}/versions/{nth}/xml": READERS,
    "GET /signals/{number}/versions/{nth}/attachments/{index}": READERS,
    "GET /signals/{number}/follow-up": {"receiver"},
    "POST /signals/{number}/follow-up": {"receiver"},
    "POST /signals/{number}/assign": {"caseworker"},
    "POST /signals/{number}/decline": {"caseworker"},
    "POST /signals/{number}/note": {"caseworker"},
    "GET /upload": PARTNERS,
    "POST /upload": PARTNERS,
    "GET /submissions/{submission_id}": {"reporter"},
    "GET /inbox": PARTNERS,
    "GET /inbox/{entry_id}": {"receiver"},
    "POST /inbox/{entry_id}/confirm": {"receiver"},
    "GET /flow": {"operator"},
    "GET /parked": {"operator"},
    "POST /parked/{entry_id}/retry": {"operator"},
    "POST /parked/{entry_id}/discard": {"operator"},
    "GET /audit": {"operator"},
    "POST /logout": EVERYONE,
}


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    with closing(Gateway(folder, SETTINGS | {"data": folder / "data"})) as gateway:
        files = [bijlage(b"geheim", "geheim.pdf")]
        sent = signal("Geheim", summary="geheim", attachments=files, parties=[company("Geheim")])
        ids = {"submission_id": gateway.send("008", fs801(sent))["id"]}
        ids |= {"entry_id": gateway.mailbox("004")[0]["id"], "number": 1, "nth": 1, "index": 1}
        form = DraftForm.new(Visitor(gateway, "partner", "008"))
        form.press("save", {"Dossier/Samenvatting": "geheim"}, [("geheim.pdf", b"geheim")])
        ids |= {"draft_id": form.path.split("/")[2], "label": form["Dossier/Bijlagen"]}
        requests.record(gateway.chain, "a" * 32, RequestKind.ACCESS, date(2017, 1, 1), ["geheim"])
        requests.ask_correction(gateway.chain, "a" * 32, 1, "geheim")
        ids |= {
            "request_id": "a" * 32,
            "notice_id": gateway.get("008", "/v1/notices")["items"][0]["id"],
        }
        ids |= {
            "name": new_user(gateway, "partner"),
            "token_id": gateway.token("001").split("_")[1],
        }
        gateway.routes = {route: route.format(**ids).split() for route in OPEN_TO}
        yield gateway


def test_the_table_has_every_route():
    routes = {
        f"{m} {each.path}" for router in ROUTERS for each in router.routes for m in each.methods
    }
    to_log_in = {"GET /login", "POST /login", "GET /login/sso/{code}", "GET /login/sso/{code}/back"}
    to_log_in |= {"GET /invitation/{secret}", "POST /invitation/{secret}"}
    assert routes == {*OPEN_TO, *to_log_in}


@pytest.mark.parametrize("who", sorted(EVERYONE))
def test_every_route_against_every_role(busy, who):
    code = {"reporter": "008", "receiver": "004", "stranger": "015"}.get(who)
    visitor = Visitor(busy, "partner", code) if code else Visitor(busy, who)
    (csrf,) = set(visitor.page("/login").xpath("//@value")) - {""}
    token = visitor.http.get("/", follow_redirects=True).text.split('name="csrf" value="')[1][:64]
    for route, (method, path) in busy.routes.items():
        if method == "POST":
            for wrong in ({}, {"csrf": csrf}, {"csrf": "é"}):
                assert visitor.http.post(path, data=wrong).status_code == 403, route
            elsewhere = {"Sec-Fetch-Site": "same-site"}
            assert (
                visitor.http.post(path, data={"csrf": token}, headers=elsewhere).status_code == 403
            )
        answer = visitor.http.request(
            method, path, data={"csrf": token} if method == "POST" else None
        )
        assert answer.status_code < 500
        assert (answer.status_code not in (403, 404)) == (who in OPEN_TO[route]), route
        if who not in READERS:
            assert "geheim" not in answer.text.lower(), route
        if "text/html" in answer.headers.get("content-type", ""):
            assert answer.headers["content-security-policy"].startswith("default-src 'none';")
            assert answer.headers["cache-control"] == "no-store"
    assert visitor.http.get("/").headers["location"] == "/login"  # the last route logged out


def test_nobody_gets_in_without_a_login(busy):
    stranger = Visitor(busy).http
    stranger.headers["Authorization"] = f"Bearer {busy.token('008')}"
    stranger.cookies["signaalketen_login"] = "guess"
    for method, path in busy.routes.values():
        assert stranger.request(method, path).headers["location"].startswith("/login")
    assert Visitor(busy, "partner", "008").http.get("/v1/signals").status_code == 401


def test_logging_in(busy):
    name, visitor = new_user(busy, "operator"), Visitor(busy)
    assert (
        visitor.http.post("/login", data={"username": name, "password": PASSWORD}).status_code
        == 403
    )
    for wanted, reached in [("/audit", "/audit"), ("//example.org", "/"), ("/%5Cexample.org", "/")]:
        answer = visitor.log_in(name.upper(), path=f"/login?next={wanted}")
        assert answer.headers["location"] == reached
    assert {"HttpOnly", "SameSite=lax"} <= set(answer.headers["set-cookie"].split("; "))
    visitor.http.headers["X-Forwarded-Proto"] = "https"
    assert "Secure" in visitor.log_in(name).headers["set-cookie"]
    with busy.chain.transaction() as store:
        assert store.users.find(name).password_hash.startswith("$argon2id$")


def test_a_login_expires_when_idle_and_in_any_case(embedded):
    chain = embedded.chain.at(now := embedded.chain.clock())
    accounts.add(chain, "eva", "001", ["operator"], PASSWORD)
    idle, busy = (logins.by_password(chain, "eva", PASSWORD).secret for _ in range(2))
    assert logins.logged_in(chain.at(now + timedelta(minutes=31)), idle) is None
    lasts = [logins.logged_in(chain.at(now + timedelta(minutes=25 * n)), busy) for n in range(26)]
    assert [each is not None for each in lasts] == [True] * 25 + [False]


def test_an_older_tab_logs_out_and_a_new_login_ends_the_old_one(busy):
    visitor = Visitor(busy, "operator")
    old_tab, first = (
        visitor.form("/account", "password"),
        visitor.http.cookies["signaalketen_login"],
    )
    visitor.log_in(new_user(busy, "operator"))
    assert logins.logged_in(busy.chain, first) is None
    assert visitor.submit(old_tab, "/account/password").status_code == 403  # another user's form
    second = visitor.http.cookies["signaalketen_login"]
    assert visitor.submit(old_tab, "/logout").headers["location"] == "/login"
    assert logins.logged_in(busy.chain, second) is None


def test_a_user_changes_their_own_password(busy):
    visitor, elsewhere, new = Visitor(busy, "partner", "008"), Visitor(busy), "nog een lange zin"
    elsewhere.log_in(visitor.name)
    fields, path = visitor.form("/account", "password"), "/account/password"
    for current, first, again, said in [
        ("fout", new, new, "not your current"),
        (PASSWORD, new, "anders", "not the same"),
        (PASSWORD, "kort", "kort", "too short"),
    ]:
        answer = visitor.submit(fields, path, current=current, new=first, again=again)
        assert (answer.status_code, said in answer.text) == (422, True)
    assert visitor.submit(fields, path, current=PASSWORD, new=new, again=new).is_redirect
    assert (visitor.http.get("/inbox").status_code, elsewhere.http.get("/inbox").status_code) == (
        200,
        303,
    )
    assert [elsewhere.log_in(visitor.name, each).status_code for each in (PASSWORD, new)] == [
        401,
        303,
    ]
    assert "How often" not in visitor.text("/account")  # as there is no mail server


@pytest.mark.slow
def test_the_user_commands(busy):
    def user(*arguments, password=PASSWORD):
        command, env = [*PROGRAM, "user", *arguments], environment(busy.settings)
        return subprocess.run(
            command, env=env, input=f"{password}\r\n", text=True, capture_output=True
        )

    add = ("add", "Eva", "--role", "caseworker", "--password-stdin", "--org")
    assert "--org 001" in complaint(user(*add, "008"))
    assert "12 characters" in complaint(user(*add, "001", password="kort"))
    assert user(*add, "NZa").returncode == 0
    visitor = Visitor(busy)
    visitor.log_in("eva")
    assert visitor.http.get("/worklist").status_code == 200

    user("password", "eva", "--password-stdin", password="een ander wachtwoord")
    assert visitor.http.get("/worklist").status_code == 303
    assert visitor.log_in("eva").status_code == 401
    assert visitor.log_in("eva", "een ander wachtwoord").status_code == 303
    user("disable", "eva")
    assert visitor.http.get("/worklist").status_code == 303
    assert visitor.log_in("eva", "een ander wachtwoord").status_code == 401
    listed = {each["name"]: each["state"] for each in json_lines(user("list", "--json").stdout)}
    assert listed["eva"] == "disabled"
    assert not re.search(r"\beva\b|wachtwoord|geheim", busy.process.log.read_text(), re.IGNORECASE)


def test_two_sites_on_one_host_have_cookies_of_their_own(two_in_process):
    sites = two_in_process()
    names = [{*Visitor(sites, "partner", code).http.cookies} for code in ("008", "004")]
    assert names[0]
    assert names[0].isdisjoint(names[1])
