"""Guessing passwords and tokens: how it is slowed, and what the audit trail has of it."""

from datetime import timedelta

import pytest

from common.store.access.audit import Actor
from services.identity import accounts, login_throttle, logins, refusals
from tests.support.console import PASSWORD, Visitor
from tests.support.gateway import audited
from tests.support.messages import fs801


@pytest.fixture
def attempt(embedded):
    """Tries to log in at a fixed time, and returns True, False or the seconds to wait."""
    now = embedded.chain.clock()
    accounts.add(embedded.chain, "eva", "001", ["operator"], PASSWORD)

    def attempt(name, password, address="192.0.2.1", after=0):
        chain = embedded.chain.at(now + timedelta(seconds=after)).used_by(Actor("", None, address))
        try:
            return bool(logins.by_password(chain, name, password))
        except logins.Denied:
            return False
        except login_throttle.TooSoon as soon:
            return soon.seconds

    return attempt


@pytest.mark.parametrize("name", ["eva", "niemand"])
def test_it_is_slowed_whether_or_not_the_name_exists(attempt, name):
    assert [attempt(name, "fout") for _ in range(5)] == [False] * 5
    for after, seconds in [(0, 5), (5, 10), (15, 20)]:
        assert attempt(name.upper(), PASSWORD, after=after) == seconds
        assert attempt(name, "fout", after=after + seconds) is False
    assert attempt(name, PASSWORD, after=75) is (name == "eva")


def test_it_is_slowed_for_an_address_and_an_own_account_does_not_undo_that(attempt):
    for n in range(19):
        assert attempt(f"naam{n}", "fout", f"2001:db8::{n}") is False
    assert attempt("eva", PASSWORD, "2001:db8::ff") is True
    assert [attempt("nog een", "fout", "2001:db8::ff") for _ in range(2)] == [False, 5]
    assert attempt("eva", PASSWORD, "2001:db8:1::1") is True


def test_many_addresses_get_one_try_each_and_the_user_still_gets_in(attempt, monkeypatch):
    monkeypatch.setattr(login_throttle, "_WIDESPREAD", 6)
    assert [attempt("eva", "fout", f"192.0.2.{n}") for n in range(6)] == [False] * 6
    assert [attempt("eva", "fout", "192.0.2.99") for _ in range(2)] == [False, 5]
    assert attempt("eva", PASSWORD, "198.51.100.1") is True


def test_a_guesser_at_the_same_address_does_not_keep_the_user_s_browser_out(gateway):
    user, guesser = Visitor(gateway, "operator"), Visitor(gateway, "operator")
    assert [guesser.log_in(user.name, "fout").status_code for _ in range(6)] == [401] * 5 + [429]
    assert user.log_in(user.name).status_code == 303


@pytest.mark.parametrize(
    ("proxies", "origin"), [("[]", "127.0.0.1"), ('["127.0.0.0/8"]', "192.0.2.7")]
)
def test_an_address_from_a_proxy_counts_only_if_that_is_named(serve, proxies, origin):
    gateway = serve(trusted_proxies=proxies)
    headers = {"X-Forwarded-For": "203.0.113.9, 192.0.2.7"}  # the client wrote the first
    gateway.call("008", "POST", "/v1/submissions", content=fs801(), headers=headers)
    assert [(e.origin, e.result) for e in audited(gateway.chain, "submitted")] == [(origin, "ok")]


def test_what_is_refused_is_in_the_trail_without_what_was_typed(gateway):
    gateway.send("008", fs801())
    stranger, partner = Visitor(gateway), Visitor(gateway, "partner", "015")
    stranger.log_in("mijn-geheim")
    stranger.log_in(partner.name, "mijn-geheim")
    partner.http.get("/worklist"), partner.http.get("/signals/1")
    gateway.call("015", "GET", "/v1/signals/1")
    gateway.post("015", "mijn-geheim")
    gateway.operate("token", "revoke", (token := gateway.token("015")).split("_")[1])
    for each in (token, "mijn-geheim"):
        gateway.http.get("/v1/mailbox", headers={"Authorization": f"Bearer {each}"})

    events = audited(gateway.chain)
    assert [
        (each.action, each.actor.partition(":")[0], each.signals, each.origin)
        for each in events
        if each.result == "refused"
    ] == [
        (*each, "127.0.0.1")
        for each in [
            ("login-failed", "unknown", []),
            ("login-failed", "user", []),
            ("access-refused", "user", []),
            ("access-refused", "user", [1]),
            ("access-refused", "token", [1]),
            ("submitted", "token", []),
            ("token-refused", "token", []),
            ("token-refused", "unknown", []),
        ]
    ]
    assert all(each.origin and each.result for each in events)
    assert "geheim" not in repr(events)


def test_a_flood_leaves_few_events_and_hides_no_known_actor_s(serve):
    gateway = serve(trusted_proxies='["127.0.0.1"]')
    for n in range(150):
        headers = {"Authorization": "Bearer x", "X-Forwarded-For": f"192.0.2.{n // 15}"}
        assert gateway.http.get("/v1/mailbox", headers=headers).status_code == 401
    gateway.call("008", "GET", "/v1/signals/1")
    gateway.process.popen.terminate()
    gateway.process.popen.wait(60)

    assert len(audited(gateway.chain, "token-refused")) == refusals.MOST_OF_STRANGERS == 50
    assert len(audited(gateway.chain, "access-refused")) == 1
    assert [each.detail for each in audited(gateway.chain, "unrecorded")] == ["token-refused=100"]
