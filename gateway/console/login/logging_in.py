"""Logging in and out, by a password or by an organisation's own provider."""

import re
import secrets
from typing import Any
from urllib.parse import quote, unquote

import anyio.to_thread
from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse, Response
from starlette.datastructures import FormData

from common.errors import Outage, SetupError
from common.logs import failure
from gateway import visitors
from gateway.console.shell import access, forms, menu, pages
from gateway.console.shell.access import BROWSER_COOKIE, COOKIE, Anyone, Halfway
from gateway.console.shell.signatures import is_same, signed
from services.identity import login_throttle, logins
from services.identity.single_sign_on import BadAnswer, Provider

router = APIRouter()
_MARK_COOKIE, _PROVIDER_COOKIE = "signaalketen_known", "signaalketen_sso"


@router.get("/")
async def home(visit: Anyone) -> Response:
    return pages.redirect(menu.of(visit.user, visit.words)[0][0])


@router.get("/login")
async def login_form(request: Request) -> Response:
    return _form(request, 200)


@router.post("/login")
async def log_in(request: Request) -> Response:
    earlier, mark = (pages.cookie(request, each) for each in (COOKIE, _MARK_COOKIE))
    try:
        async with forms.own_form(request, lambda form: is_from_our_form(request, form)) as form:
            name, password = str(form.get("username", "")), str(form.get("password", ""))
        begun = await anyio.to_thread.run_sync(
            lambda: logins.by_password(visitors.chain_for(request), name, password, earlier, mark),
            limiter=request.app.state.password_checks,  # so that guessing stalls nobody else
        )
    except HTTPException as refusal:
        return _form(request, refusal.status_code, "expired")
    except logins.WrongSite as elsewhere:
        return _form(request, 403, "elsewhere", name=name, home=elsewhere.router)
    except login_throttle.TooSoon as soon:
        await record_denial(request, logins.Denied(None, "too soon"))
        response = _form(request, 429, "too soon", name=name, wait=soon.seconds)
        response.headers["Retry-After"] = str(soon.seconds)
        return response
    except logins.Denied as denial:
        await record_denial(request, denial)
        return _form(request, 401, "password", name=name)
    return entered(request, begun, request.query_params.get("next", ""))


@router.get("/login/sso/{code}")
async def to_provider(code: str, request: Request) -> Response:
    provider, secret = _provider(request, code), secrets.token_hex(32)
    try:
        address = await anyio.to_thread.run_sync(
            provider.address_for, secret, limiter=request.app.state.provider_calls
        )
    except (Outage, SetupError) as problem:
        failure(problem)
        return _form(request, 503, "provider away")
    response, wanted = RedirectResponse(address, 303), request.query_params.get("next", "")[:1000]
    pages.set_cookie(
        request, response, _PROVIDER_COOKIE, f"{secret}{code}{quote(wanted, safe='')}", 900
    )
    return response


@router.get("/login/sso/{code}/back")
async def from_provider(code: str, request: Request) -> Response:
    provider, chain = _provider(request, code), visitors.chain_for(request)
    kept, answer = pages.cookie(request, _PROVIDER_COOKIE), request.query_params

    def begin() -> logins.Begun:
        try:
            if "code" not in answer:
                raise BadAnswer("no code")
            secret = kept[:64] if kept[64:67] == code else ""
            identity = provider.identity(secret, answer.get("state", ""), answer["code"])
        except BadAnswer as fault:
            raise logins.Denied(None, f"provider of {code}: {fault}") from None
        return logins.by_provider(chain, code, identity, pages.cookie(request, COOKIE))

    try:
        begun = await anyio.to_thread.run_sync(begin, limiter=request.app.state.provider_calls)
    except (Outage, SetupError) as problem:
        failure(problem)
        return _form(request, 503, "provider away")
    except logins.WrongSite as elsewhere:
        return _form(request, 403, "elsewhere", home=elsewhere.router)
    except logins.Denied as denial:
        await record_denial(request, denial)
        return _form(request, 401, "provider")
    response = entered(request, begun, unquote(kept[67:]))
    pages.set_cookie(request, response, _PROVIDER_COOKIE, "", seconds=0)
    return response


@router.post("/logout")
def log_out(visit: Halfway) -> Response:
    with visit.chain.transaction() as store:
        store.users.end_login(visit.secret)
    response = pages.redirect("/login")
    pages.set_cookie(visit.request, response, COOKIE, "", seconds=0)
    return response


def entered(request: Request, begun: logins.Begun, wanted: str) -> Response:
    """Gives the browser its new login, and sends it on."""
    response = pages.redirect(access.next_page(wanted))
    pages.set_cookie(request, response, COOKIE, begun.secret)
    if begun.user.password_hash:
        mark = login_throttle.browser_mark(begun.user)
        pages.set_cookie(request, response, _MARK_COOKIE, mark, 365 * 86_400)
    return response


async def record_denial(request: Request, denial: logins.Denied) -> None:
    if denial.user:
        access.chain_of(denial.user, request)
    await run_in_threadpool(visitors.record_refusal, request, "login-failed", denial.why)


def _provider(request: Request, code: str) -> Provider:
    settings = request.app.state.chain.settings
    access.found(settings.providers.get(code))
    return Provider(settings, code)


def with_form(request: Request, template: str, status: int, **values: Any) -> Response:
    """Renders a form for someone who is not logged in, and ties it to this browser."""
    secret = pages.cookie(request, BROWSER_COOKIE)
    secret = secret if re.fullmatch("[0-9a-f]{64}", secret) else secrets.token_hex(32)
    response = pages.render(request, template, status, csrf=signed(secret, "form"), **values)
    pages.set_cookie(request, response, BROWSER_COOKIE, secret)
    return response


def is_from_our_form(request: Request, form: FormData) -> bool:
    browser = pages.cookie(request, BROWSER_COOKIE)
    return bool(browser) and is_same(form.get("csrf"), signed(browser, "form"))


def _form(request: Request, status: int, wrong: str = "", **values: Any) -> Response:
    providers = request.app.state.chain.settings.providers
    return with_form(
        request, "login", status, wrong=wrong, providers=providers, **{"name": ""} | values
    )
