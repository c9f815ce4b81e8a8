"""The pages that ask for a second factor, set one up and remove it."""

import segno
from fastapi import APIRouter
from fastapi.responses import Response

from gateway import visitors
from gateway.console.login import account
from gateway.console.shell import pages
from gateway.console.shell.access import Anyone, Halfway, Visit, next_page
from services.identity import login_throttle, logins, second_factor

router = APIRouter()


@router.get("/second-factor")
def form(visit: Halfway) -> Response:
    if not visit.user.totp_secret:
        return _setting_up(visit, second_factor.new_secret())
    return _asking(visit) if visit.is_halfway else pages.redirect(_onwards(visit))


@router.post("/second-factor")
def check(visit: Halfway) -> Response:
    if secret := visit.text("secret"):
        return _add(
            visit, secret if second_factor.is_secret(secret) else second_factor.new_secret()
        )
    try:
        second_factor.complete(visit.chain, visit.user, visit.secret, visit.text("code"))
    except login_throttle.TooSoon as soon:
        visitors.record_refusal(visit.request, "login-failed", "too soon")
        return _asking(visit, 429, soon.seconds)
    except logins.Denied as denial:
        visitors.record_refusal(visit.request, "login-failed", denial.why)
        return _asking(visit, 401)
    return pages.redirect(_onwards(visit))


@router.post("/account/remove")
def remove(visit: Anyone) -> Response:
    try:
        second_factor.remove(visit.chain, visit.user, visit.secret, visit.text("code"))
    except login_throttle.TooSoon as soon:
        visitors.record_refusal(visit.request, "login-failed", "too soon")
        return account.page(visit, "code", 429, soon.seconds)
    except logins.Denied as denial:
        visitors.record_refusal(visit.request, "login-failed", denial.why)
        return account.page(visit, "code", 422)
    return pages.redirect("/account")


def _add(visit: Visit, secret: str) -> Response:
    codes = second_factor.add(
        visit.chain, visit.user.name, visit.secret, secret, visit.text("code")
    )
    if codes:
        visit.is_halfway = False
        return visit.page(
            "recovery_codes", codes=codes, onwards=_onwards(visit), is_shown_once=True
        )
    return pages.redirect("/account") if visit.user.totp_secret else _setting_up(visit, secret, 422)


def _asking(visit: Visit, status: int = 200, wait: int = 0) -> Response:
    return visit.page("second_factor", status, secret="", is_wrong=status != 200, wait=wait)


def _setting_up(visit: Visit, secret: str, status: int = 200) -> Response:
    picture = segno.make(second_factor.address(visit.chain, visit.user, secret), micro=False)
    drawn = picture.svg_inline(
        scale=5, light="white", title=visit.words.t("QR code"), svgclass="qr"
    )
    return visit.page(
        "second_factor", status, secret=secret, qr=drawn, is_wrong=status != 200, wait=0
    )


def _onwards(visit: Visit) -> str:
    return next_page(visit.request.query_params.get("next", ""))
