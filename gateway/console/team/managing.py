"""An admin's pages. Whatever lets someone in asks for the admin's second factor again."""

from collections.abc import Callable

from fastapi import APIRouter
from fastapi.responses import Response

from common.errors import Refused, SetupError
from common.store.access.users import User
from gateway import mail, prefix, visitors
from gateway.console.shell import notifications, pages
from gateway.console.shell.access import Admin, Visit, found
from services.identity import accounts, login_throttle, logins, second_factor, teams
from services.identity.accounts import Invitation

router = APIRouter()
_TOKEN_DAYS = (90, 365, 730)
_PROBLEMS = {
    accounts.BadName: "bad name",
    accounts.NameTaken: "name taken",
    accounts.LastAdmin: "last admin",
    SetupError: "bad address",
}


@router.get("/team")
def team(visit: Admin) -> Response:
    return _team(visit)


@router.post("/team/users")
def invite(visit: Admin) -> Response:
    name, email, by_provider = visit.text("name"), visit.text("email"), visit.text("by-provider")
    if not (roles := _roles(visit)):
        return _team(visit, "no role", 422)

    def act() -> Response:
        made = teams.invite(visit.chain, visit.user, name, roles, email, bool(by_provider))
        return _invited(visit, made) if made else pages.redirect("/team", done="saved")

    return _granting(visit, act, _team)


@router.get("/team/users/{name}")
def user(name: str, visit: Admin) -> Response:
    return _user(visit)


@router.post("/team/users/{name}")
def change(name: str, visit: Admin) -> Response:
    chain, theirs, action = visit.chain, _member(visit), visit.text("do")
    roles, done = _roles(visit), pages.redirect("/team", done="saved")

    def act() -> Response:
        if action == "roles":
            teams.set_roles(chain, visit.user, theirs, roles)
        elif action == "disable":
            accounts.disable(chain, theirs.name)
        elif action == "enable":
            accounts.enable(chain, theirs.name)
        elif made := teams.reset(chain, theirs, with_second_factor=bool(visit.text("factor"))):
            return _invited(visit, made)
        is_no_admin = theirs.name == visit.user.name and "admin" not in roles
        return pages.redirect("/") if is_no_admin else done

    if action == "roles" and not roles:
        return _user(visit, "no role", 422)
    if action not in ("roles", "disable", "enable", "reset") or (
        action == "reset" and theirs.name == visit.user.name
    ):
        return _user(visit, "not now possible", 422)
    only_takes = action == "disable" or (action == "roles" and {*roles} <= {*theirs.roles})
    return _granting(visit, act, _user, asks_again=not only_takes)


@router.post("/team/tokens")
def make_token(visit: Admin) -> Response:
    label, days = visit.text("label")[:200], visit.whole("days")
    if not label or days not in _TOKEN_DAYS:
        return _team(visit, "no label", 422)

    def act() -> Response:
        secret = teams.make_token(visit.chain, visit.user, label, days)
        return visit.page("secret", secret=secret, invitation=None, is_shown_once=True)

    return _granting(visit, act, _team)


@router.post("/team/tokens/{token_id}/revoke")
def revoke_token(token_id: str, visit: Admin) -> Response:
    found(teams.revoke_token(visit.chain, visit.user, token_id) or None)
    return pages.redirect("/team", done="revoked")


def _granting(
    visit: Visit,
    act: Callable[[], Response],
    page: Callable[[Visit, str, int], Response],
    asks_again: bool = True,
) -> Response:
    try:
        if asks_again:
            answer = str(visit.form.get("code", ""))
            second_factor.show_again(visit.chain, found(visit.login), visit.secret, answer)
        return act()
    except login_throttle.TooSoon:
        visitors.record_refusal(visit.request, "login-failed", "too soon")
        return page(visit, "too many tries", 429)
    except logins.Denied as denial:
        visitors.record_refusal(visit.request, "login-failed", denial.why)
        return page(
            visit, {"not recent": "log in again"}.get(denial.why, f"wrong {denial.why}"), 422
        )
    except (Refused, SetupError) as refusal:
        return page(visit, _PROBLEMS.get(type(refusal), "not now possible"), 422)


def _invited(visit: Visit, invitation: Invitation) -> Response:
    request, settings = visit.request, visit.chain.settings
    here = f"{request.url.scheme}://{request.url.netloc}{prefix.of(request)}"
    link = mail.invitation_link(invitation, settings, otherwise=here)
    server = mail.server_of(settings, request.app.state.kept_mail)
    is_mailed = mail.send_invitation(invitation, link, visit.chain, server)
    shown = {"secret": link, "invitation": invitation, "is_mailed": is_mailed}
    return visit.page("secret", 200, is_shown_once=True, **shown)


def _roles(visit: Visit) -> list[str]:
    return [str(each) for each in visit.form.getlist("role")]


def _member(visit: Visit) -> User:
    return found(teams.member(visit.chain, visit.user, visit.request.path_params["name"]))


def _team(visit: Visit, problem: str = "", status: int = 200) -> Response:
    users, tokens = teams.members(visit.chain, visit.user)
    return visit.page(
        "team",
        status,
        users=users,
        tokens=tokens,
        roles=teams.roles_of(visit.user),
        token_days=_TOKEN_DAYS,
        has_provider=visit.user.organisation in visit.chain.settings.providers,
        now=visit.chain.clock(),
        news=notifications.listed(visit),
        problem=problem,
    )


def _user(visit: Visit, problem: str = "", status: int = 200) -> Response:
    shown = {
        "user": _member(visit),
        "roles": teams.roles_of(visit.user),
        "now": visit.chain.clock(),
    }
    return visit.page("team_user", status, problem=problem, **shown)
