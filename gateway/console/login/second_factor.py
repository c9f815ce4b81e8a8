"""The pages that ask for a second factor, set one up and remove it."""

import anyio.to_thread
import segno
from fastapi import APIRouter
from fastapi.responses import Response

from gateway import visitors
from gateway.console.login import account
from gateway.console.shell import pages
from gateway.console.shell.access import Anyone, Halfway, Visit, found, next_page
from services.identity import login_throttle, logins, second_factor

router = APIRouter()


@router.get("/second-factor")
def form(visit: Halfway) -> Response:
    if not visit.user.totp_secret:
        return _setting_up(visit)
    return _asking(visit) if visit.is_halfway else pages.redirect(_onwards(visit))


@router.post("/second-factor")
async def check(visit: Halfway) -> Response:
    limiter = visit.request.app.state.password_checks if visit.text("password") else None
    return await anyio.to_thread.run_sync(_check, visit, limiter=limiter)


def _check(visit: Visit) -> Response:
    if visit.text("kept") and not visit.is_halfway:
        second_factor.forget_codes(visit.chain, visit.secret)
        return pages.redirect(_onwards(visit))
    again = _asking if visit.user.totp_secret else _setting_up
    try:
        if visit.user.totp_secret:
            codes = second_factor.complete(
                visit.chain, visit.user, visit.secret, visit.text("code")
            )
        elif (codes := _add(visit)) is None:
            return _setting_up(visit, 422, wrong="code")
    except login_throttle.TooSoon as soon:
        visitors.record_refusal(visit.request, "login-failed", "too soon")
        return again(visit, 429, soon.seconds)
    except logins.Denied as denial:
        visitors.record_refusal(visit.request, "login-failed", denial.why)
        return again(visit, 401)
    if codes is None:
        return pages.redirect(_onwards(visit))
    visit.is_halfway = False
    return visit.page("recovery_codes", codes=codes, is_shown_once=True)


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


def _add(visit: Visit) -> list[str] | None:
    password = str(visit.form.get("password", ""))
    logins.confirm(visit.chain, found(visit.login), visit.secret, password)
    return second_factor.add(visit.chain, visit.user.name, visit.secret, visit.text("code"))


def _asking(visit: Visit, status: int = 200, wait: int = 0) -> Response:
    return visit.page("second_factor", status, secret="", wrong="code" * (status != 200), wait=wait)


def _setting_up(
    visit: Visit, status: int = 200, wait: int = 0, wrong: str = "password"
) -> Response:
    login = found(visit.login)
    asks_password = logins.needs_confirming(visit.chain, login)
    if asks_password and not visit.user.password_hash:  # only its provider can vouch for it
        return pages.redirect("/login", next="/second-factor", done="log in again")
    secret = second_factor.key_for(login, visit.secret)
    picture = segno.make(second_factor.address(visit.chain, visit.user, secret), micro=False)
    drawn = picture.svg_inline(
        scale=5, light="white", title=visit.words.t("QR code"), svgclass="qr"
    )
    return visit.page(
        "second_factor",
        status,
        secret=secret,
        qr=drawn,
        asks_password=asks_password,
        wrong=wrong * (status != 200),
        wait=wait,
    )


def _onwards(visit: Visit) -> str:
    return next_page(visit.request.query_params.get("next", ""))
