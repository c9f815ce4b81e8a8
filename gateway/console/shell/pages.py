"""Renders a page in the visitor's language, under a strict content security policy."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import jinja2
from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response

from common.version import VERSION
from gateway import prefix
from gateway.console.shell.forms import MOST_FILES, MOST_GROUPS
from gateway.console.shell.words import LANGUAGES, Words

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Opener-Policy": "same-origin",
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
    autoescape=True,
    auto_reload=False,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def words_for(request: Request) -> Words:
    accepted = re.findall(r"\b(nl|en)\b", request.headers.get("accept-language", "").lower())
    wishes = (request.query_params.get("lang"), cookie(request, "lang"), *accepted)
    return Words(next((each for each in wishes if each in LANGUAGES), "nl"))


def render(request: Request, template: str, status: int = 200, **values: Any) -> Response:
    words = words_for(request)

    def link(**changes: object) -> str:
        """Returns this page's address with other parameters."""
        wanted = {**request.query_params, "done": None, "lang": None, **changes}
        return "?" + urlencode({name: value for name, value in wanted.items() if value})

    text = _TEMPLATES.get_template(f"{template}.html").render(
        w=words,
        t=words.t,
        link=link,
        request=request,
        root=prefix.of(request),
        languages=LANGUAGES,
        release=VERSION,
        site=request.app.state.chain.settings.site,
        visit=getattr(request.state, "visit", None),
        **{"unread_count": 0, "counts": {}, **values},
    )
    response = HTMLResponse(text, status, _HEADERS)
    if request.query_params.get("lang") in LANGUAGES:
        set_cookie(request, response, "lang", words.language, 365 * 86_400)
    return response


def error_page(request: Request, status: int, headers: Mapping[str, str] | None) -> Response:
    settings, words = request.app.state.chain.settings, words_for(request)
    limits = {
        "files": MOST_FILES,
        "groups": MOST_GROUPS,
        "size": words.size(settings.max_message_bytes, at_most=True),
        "text": words.size(settings.max_xml_bytes, at_most=True),
    }
    response = render(request, "error", status, code=status, limits=limits)
    response.headers.update(headers or {})
    return response


def redirect(path: str, /, **query: object) -> Response:
    return RedirectResponse(f"{path}?{urlencode(query)}" if query else path, 303)


def cookie(request: Request, name: str) -> str:
    return request.cookies.get(_of_this_site(request, name), "")


def _of_this_site(request: Request, name: str) -> str:
    """A browser sends a cookie to every port of a host, where both sites may run."""
    site = request.app.state.chain.settings.site
    return name if site == "both" else f"{name}_{site}"


def set_cookie(
    request: Request, response: Response, name: str, value: str, seconds: int | None = None
) -> None:
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(
        _of_this_site(request, name),
        value,
        seconds,
        path=f"{prefix.of(request)}/",
        secure=secure,
        httponly=True,
        samesite="lax",
    )
