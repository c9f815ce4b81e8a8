"""Every error is an RFC 9457 problem, and no request's content reaches a log."""

import time
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from common.errors import Outage, Restricted, SetupError
from common.link import protocol as link
from common.logs import failure, log
from gateway import prefix, visitors
from gateway.api.models import Problem
from services.register.remote import Infected, NzaAway

API_VERSION = "1.4.0"
MEDIA_TYPE = "application/problem+json"


class NotYours(HTTPException):
    """The address is right, but its caller has no such thing."""

    def __init__(self, what: str) -> None:
        super().__init__(404, f"You have no {what}.")


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, **more: Any
) -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    return JSONResponse(body | {"detail": detail} | more, status, headers, MEDIA_TYPE)


def documented(reasons: dict[int, str]) -> dict[int | str, dict[str, Any]]:
    """Describes these problems for a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{Problem.__name__}"}}}
    return {status: {"description": text, "content": content} for status, text in reasons.items()}


def install(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        is_known = hasattr(request.state, "chain") and "route" in request.scope
        is_link = request.url.path.startswith(link.PREFIX)  # where a 404 is part of the protocol
        if error.status_code == 401 and is_known:
            visitors.record_refusal(request, "token-refused")
        elif is_known and error.status_code in ((403,) if is_link else (403, 404)):
            visitors.record_refusal(request, "access-refused")
        headers = {"Allow": _methods(request)} if error.status_code == 405 else error.headers
        more = {"code": "not-yours"} if isinstance(error, NotYours) else {}
        return _answer(request, error.status_code, error.detail, headers, **more)

    @app.exception_handler(RequestValidationError)
    def wrong_parameter(request: Request, error: RequestValidationError) -> Response:
        faults = (f"{each['loc'][-1]}: {each['msg']}." for each in error.errors())
        status = 404 if hasattr(request.state, "visit") else 400  # there it can only be the path
        return _answer(request, status, " ".join(faults))

    @app.exception_handler(Restricted)
    def restricted(request: Request, error: Restricted) -> Response:
        visitors.record_refusal(request, "access-refused", "restricted")
        request.state.is_restricted = True
        status = link.RESTRICTED if request.url.path.startswith(link.PREFIX) else 403
        return _answer(request, status, str(error), code="restricted")

    @app.exception_handler(Infected)
    def infected(request: Request, _: Infected) -> Response:
        return _answer(request, 409, "The virus scanner refuses this. Tell the chain's operator.")

    app.add_middleware(_Outermost)
    app.add_middleware(prefix.Middleware)


def _methods(request: Request) -> str:
    """Lists what this path allows. Starlette would name only its first route's."""
    allowed = [
        method
        for method in ("GET", "HEAD", "POST", "PUT", "DELETE")
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ]
    return ", ".join(each for each in allowed if each != request.method)


def _answer(
    request: Request,
    status: int,
    detail: str,
    headers: Mapping[str, str] | None = None,
    **more: str,
) -> Response:
    """Answers with a problem, or with a page for a person in the console."""
    is_person = "text/html" in request.headers.get("accept", "") or any(
        hasattr(request.state, each) for each in ("visit", "is_person")
    )
    if is_person and not request.url.path.startswith(("/v1/", "/link/", "/readyz")):
        page: Response = request.app.state.error_page(request, status, headers)
        return page
    return problem(status, detail, headers, **more)


class _Outermost:
    """Logs each request by its route, never by its address, which may hold an InternKenmerk."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), None

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *_ALWAYS]
                if scope["path"].startswith("/v1/"):
                    _describe(message, scope)
                if scope["app"].state.has_link and scope["path"].startswith(link.PREFIX):
                    message["headers"].append((b"link-version", b"%d" % link.VERSION))
            await send(message)

        try:
            await self._app(scope, receive, sending)
        except ClientDisconnect:
            pass
        except Exception as error:
            answer = _answer_to(Request(scope), error)
            if status is None:  # otherwise the download ends short of its Content-Length
                await answer(scope, receive, sending)
        route = getattr(scope.get("route"), "path", None)
        is_poll = route == f"{link.PREFIX}/mailbox" and status == 200
        (log.debug if is_poll or route in ("/healthz", "/readyz") else log.info)(
            "request",
            method=scope["method"] if route else None,
            route=route,
            status=status,
            organisation=scope.get("state", {}).get("organisation"),
            duration_ms=round((time.perf_counter() - started) * 1000, 1),
        )
        return None


_ALWAYS = [(b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")]


def _describe(start: Message, scope: Scope) -> None:
    """Adds the API's version, and calls XML plain bytes for a client that takes only those."""
    headers = MutableHeaders(scope=start)
    headers["API-Version"] = API_VERSION
    wanted = Headers(scope=scope).get("accept")
    if wanted == "application/octet-stream" and headers.get("content-type") == "application/xml":
        headers["content-type"] = wanted


def _answer_to(request: Request, error: Exception) -> Response:
    failure(error)
    request.state.is_nza_away = isinstance(error, NzaAway)
    if isinstance(error, Outage | SetupError):
        return _answer(
            request, 503, "The chain cannot be used right now. Try again.", {"Retry-After": "2"}
        )
    return _answer(request, 500, "The chain failed on this request. Tell its operator.")
