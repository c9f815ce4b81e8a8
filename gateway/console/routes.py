"""Adds the console to the application."""

from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import Response
from fastapi.staticfiles import StaticFiles

from gateway.console.admin import operator
from gateway.console.authoring import drafting, follow_ups, sending
from gateway.console.login import account, invitation, logging_in, second_factor
from gateway.console.privacy import notices, people, requests, reviewing, safeguards
from gateway.console.shell import help, notifications, pages
from gateway.console.signals import (
    dossiers,
    inbox,
    lists,
    overview,
    providers,
    submissions,
    worklist,
)
from gateway.console.team import handling, managing

ROUTERS = [
    each.router
    for each in (
        *(second_factor, people, requests, reviewing, safeguards, notices),
        *(logging_in, account, notifications, worklist, lists, dossiers, follow_ups, overview),
        *(invitation, managing, handling, providers, help),
        *(inbox, drafting, sending, submissions, operator),
    )
]


def install(app: FastAPI) -> None:
    for router in ROUTERS:
        app.include_router(router, include_in_schema=False)
    if app.state.kept_mail is not None:
        app.add_api_route("/sandbox/mail", _kept_mail, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    app.state.error_page = pages.error_page


def _kept_mail(request: Request) -> Response:
    return pages.render(request, "kept_mail", mails=request.app.state.kept_mail[:-101:-1])
