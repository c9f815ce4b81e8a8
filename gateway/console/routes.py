"""Adds the console to the application."""

from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import Response
from fastapi.staticfiles import StaticFiles

from gateway.console import (
    account,
    dossiers,
    drafting,
    follow_ups,
    inbox,
    lists,
    login,
    news,
    operator,
    overview,
    pages,
    people,
    second_factor,
    sending,
    submissions,
    worklist,
)

ROUTERS = [
    each.router
    for each in (
        *(second_factor, people),
        *(login, account, news, worklist, lists, dossiers, follow_ups, overview),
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
