"""Single sign-on, against a real OpenID Connect provider on loopback."""

import json
from contextlib import ExitStack, closing
from datetime import timedelta

import httpx
import oidc_provider_mock
import pytest
from authlib.oidc.core import UserInfo
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet
from joserfc.jws import JWSRegistry
from oidc_provider_mock._app import OpenIDCode

from services.identity import accounts, single_sign_on
from tests.support.commands import complaint, json_lines
from tests.support.console import Visitor
from tests.support.gateway import Gateway, audited
from tests.support.waiting import free_port

EVA = "eva@example.org"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a provider for 008, and a gateway that has Eva as a user of 008."""
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # for the provider
    with ExitStack() as cleanup:

        def start(sso=(), provider=(), **settings):
            server = cleanup.enter_context(
                oidc_provider_mock.run_server_in_thread(**dict(provider))
            )
            issuer, port = f"http://127.0.0.1:{server.server_port}", free_port()
            given = {"issuer": issuer, "client_id": "keten", "client_secret": "geheim"} | dict(sso)
            settings = {"second_factor": "optional"} | settings
            settings |= {
                "organisations": json.dumps({"008": {"sso": given}, "009": {"sso": given}}),
                "console_url": f"http://127.0.0.1:{port}",
                "data": tmp_path / "data",
            }
            gateway = cleanup.enter_context(closing(Gateway(tmp_path, settings, port)))
            gateway.provider, gateway.issuer = server, issuer
            accounts.add(gateway.chain, EVA, "008", ["partner"], None)
            tell(gateway, EVA, email=EVA)
            return gateway

        yield start


def way_back(visitor, subject=EVA, code="008", **changes):
    """Logs in at the provider, and returns the address that it sends the browser to."""
    (link,) = visitor.page("/login?next=/drafts").xpath(f"//a[contains(@href, 'sso/{code}')]/@href")
    there = httpx.URL(visitor.http.get(link).headers["location"]).copy_merge_params(changes)
    return httpx.URL(httpx.post(there, data={"sub": subject}, trust_env=False).headers["location"])


def tell(gateway, subject, **claims):
    claims = {"email_verified": True} | claims
    httpx.put(f"{gateway.issuer}/users/{subject}", json=claims, trust_env=False).raise_for_status()


def refusal(gateway, visitor, address):
    assert visitor.http.get(address).status_code == 401
    assert visitor.http.get("/inbox").status_code == 303
    return audited(gateway.chain, "login-failed")[-1].detail.removeprefix("provider of ")


def test_it_logs_in_only_added_users_to_their_own_organisation_and_role(start):
    visitor = Visitor(gateway := start())
    accounts.add(gateway.chain, "nza@example.org", "001", ["caseworker"], "een lang wachtwoord")
    for name, code in [("ander@example.org", "008"), ("nza@example.org", "008"), (EVA, "009")]:
        tell(gateway, name, email=name)
        assert refusal(gateway, visitor, way_back(visitor, name, code)) == f"{code}: no such user"
    assert visitor.log_in(EVA, "").status_code == 401

    tell(gateway, "1", email=EVA.title(), role="caseworker")
    assert visitor.http.get(back := way_back(visitor, "1")).headers["location"] == "/drafts"
    assert [visitor.http.get(path).status_code for path in ("/inbox", "/worklist")] == [200, 403]
    assert refusal(gateway, Visitor(gateway), back) == "008: state"

    tell(gateway, "2", email=EVA)
    other = Visitor(gateway)
    assert refusal(gateway, other, way_back(other, "2")) == "008: another person"
    gateway.operate("user", "reset", EVA)
    tell(gateway, "3", email=EVA, email_verified=False)
    assert "not verified" in refusal(gateway, other, way_back(other, "3"))
    assert other.http.get(way_back(other, "2")).status_code == 303
    gateway.operate("user", "disable", EVA)
    assert refusal(gateway, other, way_back(other, "2")) == "disabled"


def test_an_address_that_is_not_called_verified_ties_nobody_but_a_given_id_does(start):
    visitor = Visitor(gateway := start({"id_claim": "oid"}))
    tell(gateway, "1", email=EVA, email_verified=None, oid="abc")
    assert "not verified" in refusal(gateway, visitor, way_back(visitor, "1"))
    gateway.operate("user", "reset", EVA, "--sso-id", "abc")
    assert refusal(gateway, visitor, way_back(visitor)) == "008: another person"
    assert visitor.http.get(way_back(visitor, "1")).status_code == 303


def test_a_token_may_have_a_long_header_of_the_provider_s_own():
    key, header = ECKey.generate_key(), {"alg": "ES256", "ver": "1", "x5c": ["A" * 5000]}
    token = jwt.encode(header, {"sub": "1"}, key, registry=JWSRegistry(strict_check_header=False))
    assert single_sign_on.read_token(token, KeySet([key])).claims == {"sub": "1"}


def test_the_address_may_be_in_user_info_only(start, monkeypatch):
    monkeypatch.setattr(
        OpenIDCode, "generate_user_info", lambda _, user, __: UserInfo(sub=user.sub)
    )
    visitor = Visitor(start())
    assert visitor.http.get(way_back(visitor)).status_code == 303


def test_a_password_is_not_taken_from_one_who_has_no_provider(gateway):
    name = Visitor(gateway, "partner", "015").name
    assert "no sso" in complaint(gateway.operate("user", "password", name, "--no-password"))


def test_a_wrong_state_nonce_issuer_or_audience(start):
    visitor = Visitor(gateway := start())
    assert refusal(gateway, visitor, way_back(visitor, state="anders")) == "008: state"
    assert "nonce" in refusal(gateway, visitor, way_back(visitor, nonce="anders"))
    for claim, value in [("iss", "https://elders.example"), ("aud", "een andere client")]:
        tell(gateway, claim, email=EVA, **{claim: value})
        assert claim in refusal(gateway, visitor, way_back(visitor, claim))
    back = way_back(visitor)
    assert refusal(gateway, visitor, back.copy_with(path="/login/sso/009/back")) == "009: state"
    assert "code" in refusal(gateway, visitor, back.copy_set_param("code", "verzonnen"))


def test_an_expired_token(start):
    visitor = Visitor(gateway := start(provider={"access_token_max_age": timedelta(minutes=-5)}))
    assert "expired" in refusal(gateway, visitor, way_back(visitor))


def test_a_provider_that_is_down_stops_nobody_else(start):
    visitor = Visitor(gateway := start())
    back = way_back(visitor)
    gateway.provider.shutdown()
    gateway.provider.server_close()
    for address in (back, "/login/sso/008"):
        answer = visitor.http.get(address)
        assert (answer.status_code, "cannot be reached" in answer.text) == (503, True)
    assert Visitor(gateway, "partner", "008").http.get("/inbox").status_code == 200
    checks = json_lines(gateway.operate("doctor", "--json").stdout)
    assert [each["ok"] for each in checks if each["check"] == "sso"] == [False, False]


@pytest.mark.parametrize(("theirs", "status"), [(True, 200), (False, 303)])
def test_a_required_second_factor_is_ours_unless_the_provider_checks_one(start, theirs, status):
    visitor = Visitor(start({"checks_second_factor": theirs}, second_factor="required"))
    visitor.http.get(way_back(visitor))
    assert visitor.http.get("/inbox").status_code == status
