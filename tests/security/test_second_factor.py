"""The second factor, from setting it up to losing the phone."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pyotp
import pytest
from lxml import html

from common.settings import Settings
from services.identity import accounts, logins, second_factor
from tests.console.test_access import OPEN_TO
from tests.support.console import PASSWORD, Visitor, fields_of
from tests.support.gateway import audited


def answer(visitor, code, path="/second-factor"):
    return visitor.submit(visitor.form(path, ""), path, code=code)


def next_code(app, gateway):
    return app.at(gateway.chain.clock() + timedelta(seconds=30))


def test_a_password_alone_then_opens_nothing_and_a_code_works_once(served):
    owner, elsewhere = Visitor(served, "caseworker"), Visitor(served)
    elsewhere.log_in(owner.name)
    app, recovery = owner.set_up_second_factor()
    assert elsewhere.http.get("/worklist").headers["location"].startswith("/login")

    elsewhere.log_in(owner.name)
    asking = elsewhere.http.get("/signals?q=x").headers["location"]
    assert "secret" not in elsewhere.form(asking, "")
    assert answer(elsewhere, "000000").status_code == 401
    other = pyotp.TOTP(pyotp.random_base32())  # it cannot put a phone of its own in the place
    elsewhere.submit(elsewhere.form(asking, ""), asking, secret=other.secret, code=other.now())
    assert elsewhere.http.get("/worklist").status_code == 303

    fields, code = elsewhere.form(asking, ""), next_code(app, served)
    for _click in range(2):
        assert elsewhere.submit(fields, asking, code=code).headers["location"] == "/signals?q=x"
    for code, status in [(code, 401), (recovery[0].upper(), 303), (recovery[0], 401)]:  # noqa: B020
        elsewhere.log_in(owner.name)
        assert answer(elsewhere, code).status_code == status
    assert "Recovery codes left: 7" in owner.text("/account")
    assert [each.detail for each in audited(served.chain, "login-failed")] == ["code"] * 4
    assert app.secret not in served.process.log.read_text()


def test_with_required_a_user_sets_it_up_before_seeing_anything(served):
    visitor = Visitor(served, "caseworker")
    served.restart(second_factor="required")  # so this holds for a login from before, too
    fields = visitor.form("/second-factor", "")
    for method, path in (each.split() for each in OPEN_TO):
        if path not in ("/second-factor", "/logout"):
            sent = visitor.http.request(method, path.replace("{", "").replace("}", ""), data=fields)
            assert sent.headers["location"].startswith("/second-factor"), path

    assert visitor.submit(fields, "/second-factor", code="12345").status_code == 422
    code = pyotp.TOTP(fields["secret"]).now()
    clicks = [visitor.submit(fields, "/second-factor", code=code) for _ in range(2)]
    recovery, again = (html.fromstring(each.text).xpath("//li/code/text()") for each in clicks)
    assert recovery == again
    assert visitor.http.get("/worklist").status_code == 200

    new = {"current": PASSWORD, "new": PASSWORD * 2, "again": PASSWORD * 2}
    visitor.submit(visitor.form("/account", "password"), "/account/password", **new)
    fields = visitor.form("/account", "remove")
    assert visitor.submit(fields, "/account/remove", code="1").status_code == 422
    visitor.submit(fields, "/account/remove", code=recovery[0])
    assert visitor.http.get("/worklist").headers["location"].startswith("/second-factor")


def test_guessing_codes_is_slowed_and_an_operator_resets_it(gateway):
    visitor = Visitor(gateway, "operator")
    visitor.set_up_second_factor()
    statuses = []
    for _ in range(6):
        visitor.log_in(visitor.name)  # which does not start the count afresh
        statuses.append(answer(visitor, "000000").status_code)
    assert statuses == [401] * 5 + [429]

    assert gateway.operate("user", "reset", visitor.name).returncode == 0
    assert visitor.http.get("/flow").headers["location"].startswith("/login")
    visitor.log_in(visitor.name)
    assert visitor.http.get("/flow").status_code == 200


def test_of_simultaneous_logins_with_one_code_only_one_gets_in(chain):
    chain = chain.chain
    accounts.add(chain, "eva", "001", ["operator"], PASSWORD)
    first = logins.by_password(chain, "eva", PASSWORD).secret
    app = pyotp.TOTP(second_factor.key_for(logins.find(chain, first), first))
    used = app.now()
    assert second_factor.add(chain, "eva", first, used)
    begun = [logins.by_password(chain, "eva", PASSWORD) for _ in range(3)]
    with pytest.raises(logins.Denied):
        second_factor.complete(chain, *begun[0], used)

    code = app.at(chain.clock() + timedelta(seconds=30))
    with ThreadPoolExecutor(3) as pool:
        for each in begun:
            pool.submit(second_factor.complete, chain, *each, code)
    assert sum(bool(logins.logged_in(chain, each.secret)) for each in begun) == 1


def test_one_who_has_only_the_password_is_seen_and_neither_gets_in_nor_in_the_way(gateway):
    owner, thief = Visitor(gateway, "caseworker"), Visitor(gateway)
    app, recovery = owner.set_up_second_factor()
    thief.log_in(owner.name)
    assert [answer(thief, "000000").status_code for _ in range(6)][-1] == 429
    assert len(audited(gateway.chain, "code-asked")) == 1
    assert audited(gateway.chain, "login-failed")[-1].detail == "too soon"

    removal = owner.submit(owner.form("/account", "remove"), "/account/remove", code=recovery[0])
    assert removal.is_redirect
    assert thief.http.get("/worklist").headers["location"].startswith("/login")
    assert owner.form("/second-factor", "")["secret"] != app.secret


def test_setting_it_up_needs_the_password_and_a_reload_keeps_the_key(gateway):
    visitor = Visitor(gateway, "operator")
    fields = visitor.form("/second-factor", "")
    assert visitor.form("/second-factor", "") == fields
    code = pyotp.TOTP(fields["secret"]).now()
    assert visitor.submit(fields, "/second-factor", code=code).status_code == 401
    shown = visitor.submit(fields, "/second-factor", code=code, password=PASSWORD)
    assert visitor.submit(fields, "/second-factor", code=code).text == shown.text
    visitor.submit(fields_of(shown, ""), "/second-factor", kept="yes")
    assert visitor.submit(fields, "/second-factor", code=code).is_redirect


def test_the_last_recovery_code_brings_new_ones(gateway):
    visitor = Visitor(gateway, "operator")
    for code in visitor.set_up_second_factor()[1]:
        visitor.log_in(visitor.name)
        last = answer(visitor, code)
    new = html.fromstring(last.text).xpath("//li/code/text()")
    removal = visitor.submit(visitor.form("/account", "remove"), "/account/remove", code=new[0])
    assert (len(new), removal.is_redirect) == (8, True)


def test_it_is_required_by_default():
    assert Settings().second_factor == "required"
