"""Lets a proxy serve the gateway under a path, which it names in `X-Forwarded-Prefix`.

Routes know nothing of it: it is taken off a request, and put before a redirect. A template has it
as `root`. Whoever sends the header changes only its own answer, which no cache keeps.
"""

import re

from fastapi import Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PATH = re.compile(r"(/[\w~-][\w.~-]*)*", re.ASCII)


def of(request: Request) -> str:
    return str(request.scope.get("prefix", ""))


class Middleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        prefix = Headers(scope=scope).get("x-forwarded-prefix", "").rstrip("/")
        if not prefix or not _PATH.fullmatch(prefix):
            return await self._app(scope, receive, send)
        if f"{scope['path']}/".startswith(f"{prefix}/"):  # the proxy has left it on
            scope["path"] = scope["path"].removeprefix(prefix) or "/"
        scope["prefix"], scope["root_path"] = prefix, prefix if scope["path"] == "/docs" else ""

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("location", "").startswith("/"):
                    headers["location"] = prefix + headers["location"]
            await send(message)

        return await self._app(scope, receive, sending)
