"""An admin runs its own team, and reaches no other."""

import re
from datetime import timedelta

import pytest
from lxml import html

from services.backups.ledger import Ledger
from services.identity import accounts, logins, passwords
from tests.support.commands import complaint, json_lines
from tests.support.console import PASSWORD, Visitor, new_user
from tests.support.gateway import audited
from tests.support.storage import stored

CHOSEN = "reiger fiets kaneel"


def secret_in(answer):
    assert answer.status_code == 200, re.findall('role="alert">(.*?)<', answer.text)
    return html.fromstring(answer.text).findtext(".//code")


def invite(admin, name, *roles, code=PASSWORD, **more):
    fields = admin.form("/team", "/team/users") | {"name": name, "role": roles, "code": code}
    return admin.submit(fields, "/team/users", **more)


def change(admin, name, do, *roles, **more):
    fields = {"csrf": admin.form("/team", "/team/users")["csrf"], "do": do, "role": roles}
    return admin.submit(fields | {"code": PASSWORD}, f"/team/users/{name}", **more)


def accept(gateway, link, code="008", password=CHOSEN):
    visitor, path = Visitor(gateway, None, code), link[link.index("/invitation") :]
    visitor.answer = visitor.submit(visitor.form(path, ""), path, new=password, again=password)
    return visitor


@pytest.mark.parametrize(
    ("password", "why"),
    [
        ("aaaaaaaaaaaa", "repeat"),
        ("abcdefghijklm", "sequence"),
        ("Welkom2024!!", "common"),
        ("wachtwoord123!", "common"),
        ("m.voorbeeld2026", "common"),
        ("kort", "length"),
    ],
)
def test_a_weak_password_is_refused_with_its_fault(password, why):
    with pytest.raises(passwords.Weak, match="unrelated words") as refusal:
        passwords.hashed(password, "m.voorbeeld")
    assert refusal.value.why == why


def test_a_weak_password_that_exists_goes_on_working(gateway):
    name = new_user(gateway, "partner", "008")
    with gateway.chain.transaction() as store:
        store.users.change(name, password_hash=passwords._HASHER.hash("aaaaaaaaaaaa"))
    assert Visitor(gateway).log_in(name, "aaaaaaaaaaaa").status_code == 303


def test_the_operator_invites_the_first_admin_who_does_the_rest(gateway_in):
    sites = gateway_in("apart", second_factor="required")
    inviting = ("user", "invite", "eva", "--org", "CZ", "--role", "admin")
    assert "belongs to ZN" in complaint(sites.nza.operate(*inviting))
    first, link = (sites.zn.operate(*inviting).stdout.strip() for _ in range(2))
    assert link.rpartition("/")[2].lower().encode() not in stored(sites.zn.chain)
    assert "repeats itself" in accept(sites, link, password="a" * 12).answer.text
    admin = accept(sites, link)
    for used in (first, link):
        assert admin.http.get(used[used.index("/invitation") :]).status_code == 404
    assert "second-factor" in admin.http.get("/team").headers["location"]
    _, recovery = admin.set_up_second_factor()
    assert admin.http.get("/signals").status_code == 403

    assert invite(admin, "bram", "partner", code=CHOSEN).status_code == 422
    colleague = accept(sites, secret_in(invite(admin, "bram", "partner", code=recovery[0])))
    colleague.set_up_second_factor()
    assert colleague.text("/inbox")
    assert invite(admin, "cas", "partner", code=recovery[0]).status_code == 422
    assert re.search(r"bram Partner Second factor: On Last login: \d", admin.text("/team"))

    fields = admin.form("/team", "/team/tokens") | {"label": "Koppeling", "code": recovery[1]}
    token = {"Authorization": f"Bearer {secret_in(admin.submit(fields, '/team/tokens'))}"}
    assert sites.zn.http.get("/v1/mailbox", headers=token).status_code == 200
    assert "has made a token" in colleague.text("/inbox")
    (action,) = admin.page("/team").xpath("//form[contains(@action, 'revoke')]/@action")
    admin.submit(admin.form("/team", "/revoke"), action)
    assert sites.zn.http.get("/v1/mailbox", headers=token).status_code == 401

    assert change(admin, "eva", "roles", "admin", "partner", code="").status_code == 422
    assert change(admin, "eva", "roles", "admin", "partner", code=recovery[2]).is_redirect
    assert "has given eva a role" in colleague.text("/inbox")
    assert admin.text("/inbox")

    again = secret_in(change(admin, "bram", "reset", code=recovery[3]))
    assert colleague.http.get("/inbox").status_code == 303
    assert "six digits" in accept(sites, again).text("/second-factor")
    assert "Scan this" not in accept(
        sites, secret_in(change(admin, "bram", "reset", code=recovery[4]))
    ).text("/second-factor")
    lost = secret_in(change(admin, "bram", "reset", code=recovery[5], factor="on"))
    assert "Scan this" in accept(sites, lost).text("/second-factor")


def test_an_admin_reaches_no_other_organisation_and_no_operator(gateway):
    admin, other = Visitor(gateway, "admin", "008"), Visitor(gateway, "partner", "015")
    operator, token = new_user(gateway, "operator", "008"), gateway.token("015").split("_")[1]
    accounts.invite(gateway.chain, "wacht", "015", ["admin"], None)
    assert not re.search(f"{other.name}|{token}|wacht", admin.text("/team"))
    for name in (other.name, operator):
        assert admin.http.get(f"/team/users/{name}").status_code == 404
        for do in ("reset", "disable", "roles"):
            assert change(admin, name, do, "admin").status_code == 404
    csrf = admin.form("/team", "/team/users")
    assert admin.submit(csrf, f"/team/tokens/{token}/revoke").status_code == 404
    assert "is taken" in invite(admin, "wacht", "admin").text
    for role in ("operator", "caseworker", "privacy"):
        assert invite(admin, "nieuw", role).status_code == 422
        assert change(admin, admin.name, "roles", "admin", role).status_code == 422
    assert other.text("/inbox")


def test_the_last_admin_stays_and_a_change_holds_for_an_open_login(gateway):
    admin, user = Visitor(gateway, "admin", "008"), Visitor(gateway, "partner", "008")
    invite(admin, "nog.niet", "admin")
    for refused in (
        change(admin, admin.name, "disable"),
        change(admin, admin.name, "roles", "partner"),
    ):
        assert "your last admin" in refused.text
    assert "last admin" in complaint(gateway.operate("user", "disable", admin.name), 1)
    gateway.operate("user", "role", user.name, "admin")
    assert (user.http.get("/inbox").status_code, user.http.get("/team").status_code) == (403, 200)
    change(user, admin.name, "disable")
    assert admin.log_in(admin.name).status_code == 401
    change(user, admin.name, "enable")
    assert admin.log_in(admin.name).status_code == 303
    listed = json_lines(gateway.operate("user", "list", "--json").stdout)
    assert sorted(each["state"] for each in listed) == ["active", "active", "invited"]
    assert audited(gateway.chain, "user-enabled")[0].actor == f"user:{user.name}"


def test_an_invitation_is_mailed_and_lasts_72_hours(gateway):
    gateway.app.state.kept_mail = mails = []
    link = secret_in(
        invite(Visitor(gateway, "admin", "008"), "bram", "partner", email="b@example.org")
    )
    assert (mails[0]["To"], link in mails[0].get_content()) == ("b@example.org", True)
    secret, chain = link.rpartition("/")[2], gateway.chain
    with pytest.raises(logins.Denied):
        logins.by_invitation(chain.at(chain.clock() + timedelta(hours=72)), secret, CHOSEN, "")
    assert logins.by_invitation(chain.at(chain.clock() + timedelta(hours=71)), secret, CHOSEN, "")


def test_the_ledger_keeps_the_later_of_two_states_of_a_user(gateway):
    def ledger():
        with gateway.chain.transaction(read_only=True) as store:
            return Ledger.take(store)

    accounts.disable(gateway.chain, name := new_user(gateway, "partner", "008"))
    disabled = ledger()
    accounts.enable(gateway.chain, name)
    enabled = ledger()
    assert disabled.after(enabled).access == enabled.after(disabled).access == enabled.access


def test_a_reset_is_told_to_the_user_and_its_colleagues(gateway):
    one, other = Visitor(gateway, "partner", "008"), Visitor(gateway, "partner", "008")
    link = secret_in(change(Visitor(gateway, "admin", "008"), one.name, "reset"))
    for visitor in (other, accept(gateway, link)):
        assert f"reset the login of {one.name}" in visitor.text("/inbox")


@pytest.mark.parametrize("how", [("disable",), ("roles", "partner")])
def test_an_admin_that_leaves_keeps_no_way_in(gateway, how):
    leaving, staying = Visitor(gateway, "admin", "008"), Visitor(gateway, "admin", "008")
    link = secret_in(invite(leaving, "reserve", "admin"))
    path, stranger = link[link.index("/invitation") :], Visitor(gateway, None, "008")
    assert stranger.http.get(path).status_code == 200
    change(staying, leaving.name, *how)
    assert stranger.http.get(path).status_code != 200


def test_a_second_invitation_s_roles_are_audited(gateway):
    for role in ("partner", "admin"):
        accounts.invite(gateway.chain, "bram", "008", [role], None)
    assert len(audited(gateway.chain, "user-roles")) == 1
