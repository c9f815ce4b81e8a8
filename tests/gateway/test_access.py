"""Every route against no token and another's token, and the tokens themselves."""

import re
from contextlib import closing
from datetime import timedelta

import pytest
import xmlschema

from gateway.api import access
from gateway.api.models import Report
from tests.support.commands import complaint, json_lines
from tests.support.gateway import Gateway
from tests.support.messages import NIEUW
from tests.support.stack import SETTINGS

OPEN = {"/healthz", "/readyz", "/.well-known/jwks.json"}


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """008 has reported signal 1, and has its receipt in the mailbox."""
    folder = tmp_path_factory.mktemp("gateway")
    with closing(Gateway(folder, SETTINGS | {"data": folder / "data"})) as gateway:
        gateway.report, gateway.item = gateway.send("008", NIEUW), gateway.mailbox("008")[0]
        gateway.openapi = gateway.http.get("/openapi.json").json()
        yield gateway


def routes(gateway, absent=False):
    """Every route of the OpenAPI, filled in with what is 008's, or with what does not exist."""
    for template, operations in gateway.openapi["paths"].items():
        own = gateway.item if "mailbox" in template else gateway.report
        values = {"id": "0" * 32, "number": 2} if absent else {"id": own["id"], "number": 1}
        path = template.format(version=1, name="fs801.xsd", **values)
        yield from ((method.upper(), template, path) for method in operations)


@pytest.mark.parametrize(
    "header", [None, "Bearer", "Bearer wrong", "Basic MDA4Og==", b"Bearer \xff"]
)
def test_every_route_needs_a_token(busy, header):
    headers = {"Authorization": header} if header else {}
    for method, template, path in routes(busy):
        answer = busy.http.request(method, path, headers=headers, content=NIEUW)
        assert answer.status_code == (200 if template in OPEN else 401), path
        if template not in OPEN:
            assert answer.headers["www-authenticate"] == "Bearer"
            assert answer.headers["content-type"] == "application/problem+json"


def test_every_route_shows_another_nothing(busy):
    for (method, template, path), (*_, absent) in zip(
        routes(busy), routes(busy, True), strict=True
    ):
        answer = busy.call("015", method, path, content=NIEUW if method == "POST" else None)
        if path != absent:
            assert answer.status_code == 404, path
            assert answer.content == busy.call("015", method, absent).content
        for secret in (busy.report["id"], busy.item["id"], "KenmerkCZ001"):
            assert secret not in answer.text, template
    assert busy.mailbox("008") == [busy.item]


def test_the_openapi_is_true_to_the_routes(busy):
    assert len(list(routes(busy))) == 19
    for method, template, path in routes(busy):
        described = busy.openapi["paths"][template][method.lower()]
        example = described.get("requestBody", {}).get("content", {}).get("application/xml", {})
        if method != "DELETE":
            answer = busy.call("008", method, path, content=example.get("example"))
            media_type = answer.headers["content-type"]
            assert answer.is_success
            assert media_type in described["responses"][str(answer.status_code)]["content"]
        assert ("security" in described) == (template not in OPEN)
    assert Report(**busy.report).model_dump(exclude_unset=True) == busy.report
    references = set(re.findall(r"#/components/schemas/(\w+)", str(busy.openapi)))
    assert references <= busy.openapi["components"]["schemas"].keys()


def test_the_description_is_readable_without_internet(busy):
    page = busy.http.get("/docs").text
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(addresses) >= 2
    assert all(each.startswith("/") and busy.http.get(each).is_success for each in addresses)


def test_the_schemas_and_code_lists(busy):
    xmlschema.XMLSchema(busy.call("004", "GET", "/v1/schemas/fs801.xsd").text).validate(NIEUW)
    lists = busy.get("004", "/v1/codes")
    assert (lists["ZorgSoort"]["21"], lists["VerwerkingStatus"]["06"]) == (
        "Wijkverpleging",
        "Gesloten",
    )


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/v1/submissions/%00", 404),
        ("/v1/mailbox/..%2F..%2Fsignaalketen.db", 404),
        ("/v1/schemas/..%2Fcodes.xsd", 404),
        ("/v1/signals/een", 400),
        ("/v1/signals/" + "9" * 30, 400),
        ("/v1/signals/1/versions/0", 404),
        ("/v1/mailbox?limit=0", 400),
        ("/v1/submissions?after=%00", 400),
        ("/v1/validate", 405),
        ("/elders", 404),
    ],
)
def test_a_wrong_request_is_a_problem(busy, path, status):
    answer = busy.call("008", "GET", path)
    assert (answer.status_code, answer.json()["status"]) == (status, status)
    assert answer.headers["content-type"] == "application/problem+json"


def works(gateway, token):
    return gateway.http.get("/v1/mailbox", headers={"Authorization": f"Bearer {token}"}).is_success


def test_a_token_is_stored_hashed_and_stops_at_once_when_revoked(either, capfd):
    either = either.serving("008")
    (token,) = either.operate(
        "token", "create", "008", "--label", "a\x1b[2J", "--expires", "90d"
    ).stdout.splitlines()
    assert works(either, token)
    shown = either.operate("token", "list").stdout
    assert "008  active" in shown
    assert "\x1b" not in shown

    assert either.operate("token", "revoke", shown.split()[0]).returncode == 0
    assert not works(either, token)
    assert json_lines(either.operate("token", "list", "--json").stdout)[0]["state"] == "revoked"
    with either.chain.database.engine.connect() as connection:
        stored = str(connection.exec_driver_sql("SELECT * FROM tokens").all())
    assert token.split("_")[-1] not in stored + shown + str(capfd.readouterr())


def test_a_token_that_has_expired(busy):
    with busy.chain.transaction() as store:
        _, token = store.tokens.create("008", None, busy.chain.clock() - timedelta(seconds=1))
    assert not works(busy, token)
    assert "future" in complaint(busy.operate("token", "create", "008", "--expires", "2020-01-01"))
    assert "three digits" in complaint(busy.operate("token", "create", "8"))
    assert "No token" in complaint(busy.operate("token", "revoke", "absent"), 1)


def test_a_token_that_is_revoked_during_an_upload(busy):
    def body():
        yield b" " * 20_000_000  # more than the sockets hold, so the gateway is reading it
        assert busy.operate("token", "revoke", busy.token("003")).returncode == 0
        yield NIEUW.encode()

    assert busy.post("003", body()).status_code == 401


def test_the_rate_limit_is_per_organisation(new_gateway):
    gateway = new_gateway(rate_limit=2)
    answers = [gateway.call(code, "GET", "/v1/mailbox") for code in ("008", "008", "008", "015")]
    assert [each.status_code for each in answers] == [200, 200, 429, 200]
    assert 1 <= int(answers[2].headers["retry-after"]) <= 30


def test_the_rate_limit_lets_go_after_the_time_that_it_names(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(access.time, "monotonic", lambda: clock[0])
    limit = access.RateLimit(per_minute=2)
    assert [limit.take("008") for _ in range(4)] == [0, 0, 30, 30]
    clock[0] += 30
    assert [limit.take("008") for _ in range(2)] == [0, 30]
