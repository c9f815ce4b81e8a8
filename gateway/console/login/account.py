"""A user's own password, and how often to get e-mail."""

import anyio.to_thread
from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response

from common.domain.notifications import Frequency
from common.domain.roles import OPERATOR
from common.errors import SetupError
from gateway.console.login.logging_in import entered, record_denial
from gateway.console.shell import pages
from gateway.console.shell.access import Anyone, Mailed, Visit, found
from gateway.console.shell.words import LANGUAGES
from services.identity import accounts, login_throttle, logins, passwords

router = APIRouter()


@router.get("/account")
def account(visit: Anyone) -> Response:
    return page(visit)


@router.post("/account")
def set_mail(visit: Mailed) -> Response:
    frequency = visit.one_of(Frequency, "frequency")
    language = visit.text("language") if visit.text("language") in LANGUAGES else None
    if not visit.text("email") and frequency is not Frequency.NEVER:
        return page(visit, "address", 422)
    try:
        accounts.set_mail(visit.chain, visit.user.name, visit.text("email"), frequency, language)
    except SetupError:
        return page(visit, "address", 422)
    return pages.redirect("/account", done="saved")


@router.post("/account/password")
async def set_password(visit: Anyone) -> Response:
    current, new, again = (str(visit.form.get(each, "")) for each in ("current", "new", "again"))
    if new != again:
        return await run_in_threadpool(page, visit, "again", 422)
    request, login = visit.request, found(visit.login)
    try:
        begun = await anyio.to_thread.run_sync(
            lambda: logins.change_password(visit.chain, login, visit.secret, current, new),
            limiter=request.app.state.password_checks,
        )
    except passwords.Weak as weak:
        return await run_in_threadpool(page, visit, weak.why, 422)
    except login_throttle.TooSoon as soon:
        await record_denial(request, logins.Denied(visit.user, "too soon"))
        return await run_in_threadpool(page, visit, "current", 429, soon.seconds)
    except logins.Denied as denial:
        await record_denial(request, denial)
        return await run_in_threadpool(page, visit, "current", 422)
    return entered(request, begun, "/account?done=password")


def page(visit: Visit, wrong: str = "", status: int = 200, wait: int = 0) -> Response:
    """Renders the page. `wrong` names the field that was refused."""
    user, state = visit.user, visit.request.app.state
    has_server = visit.chain.settings.smtp_url is not None or state.kept_mail is not None
    mail = {"email": user.email or "", "frequency": user.frequency, "language": user.language}
    if wrong == "address":
        mail = {name: visit.text(name) for name in mail}
    elif not user.email:
        mail["language"] = visit.words.language
    mail |= visit.kept_texts("/account")
    return visit.page(
        "account",
        status,
        wrong=wrong,
        wait=wait,
        mail=mail if has_server and user.roles != (OPERATOR,) else None,
        shortest=passwords.SHORTEST,
    )
