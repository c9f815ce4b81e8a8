"""The page behind an invitation's link. A mail filter may open it, so only its form uses it up."""

import anyio.to_thread
from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response

from gateway import visitors
from gateway.console.login.logging_in import entered, is_from_our_form, record_denial, with_form
from gateway.console.shell import forms, pages
from gateway.console.shell.access import COOKIE
from services.identity import logins, passwords

router = APIRouter()


@router.get("/invitation/{secret}")
async def form(secret: str, request: Request) -> Response:
    return await _page(request, secret)


@router.post("/invitation/{secret}")
async def choose_password(secret: str, request: Request) -> Response:
    try:
        async with forms.own_form(request, lambda form: is_from_our_form(request, form)) as typed:
            new, again = str(typed.get("new", "")), str(typed.get("again", ""))
    except HTTPException as refusal:
        return await _page(request, secret, refusal.status_code, "expired")
    if new != again:
        return await _page(request, secret, 422, "again")
    chain, earlier = visitors.chain_for(request), pages.cookie(request, COOKIE)
    try:
        begun = await anyio.to_thread.run_sync(
            lambda: logins.by_invitation(chain, secret, new, earlier),
            limiter=request.app.state.password_checks,
        )
    except passwords.Weak as weak:
        return await _page(request, secret, 422, weak.why)
    except logins.Denied:
        return await _page(request, secret)
    return entered(request, begun, "/second-factor")


async def _page(request: Request, secret: str, status: int = 200, wrong: str = "") -> Response:
    def name() -> str:
        with (chain := visitors.chain_for(request)).transaction() as store:
            return logins.invited(chain, secret, store).name

    try:
        invited = await run_in_threadpool(name)
    except logins.Denied as denial:
        await record_denial(request, denial)
        invited, status = "", 404
    shown = {"name": invited, "wrong": wrong, "shortest": passwords.SHORTEST}
    return with_form(request, "invitation", status, **shown)
