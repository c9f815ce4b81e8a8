"""Who is visiting, whether their role may be here, and whether a form is really theirs."""

import hashlib
import hmac
import re
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from starlette.datastructures import FormData

from common.domain.visibility import CASE_WORKER
from common.store.access.users import CASEWORKER, OPERATOR, PARTNER, Login, User
from gateway import prefix, visitors
from gateway.console.shell import downloads, pages
from gateway.console.shell.words import Words
from services.identity import accounts, logins
from workers.runtime.chain import Chain

T = TypeVar("T")
COOKIE, BROWSER_COOKIE = "signaalketen_login", "signaalketen_form"
PAGE_SIZE = 50
MOST_FIELDS = 20_000
_FORM_BYTES = 256 * 1024
_NOT_TEXT = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # XML refuses these


@dataclass
class Visit:
    request: Request
    user: User
    chain: Chain  # which names this user in the audit trail
    words: Words
    secret: str = field(repr=False)
    form: FormData = field(default_factory=FormData)
    login: Login | None = None  # none if it came with a pass
    is_halfway: bool = False  # it has yet to show a second factor

    @property
    def viewer(self) -> str:
        return CASE_WORKER if self.user.role == CASEWORKER else self.user.organisation

    @property
    def csrf(self) -> str:
        """Half of it is this browser's, and half this user's in it. So it outlasts one login."""
        browser = pages.cookie(self.request, BROWSER_COOKIE) or self.secret
        return signed(browser, "logged in")[:32] + signed(browser, f"user {self.user.name}")[:32]

    @property
    def page_number(self) -> int:
        return min(self.whole("page") or 1, 10_000)

    def text(self, name: str) -> str:
        """Reads a field from the form that was sent, or else from the address."""
        given: Mapping[str, Any] = self.form or self.request.query_params
        return as_text(given.get(name))

    def whole(self, name: str) -> int | None:
        return int(text) if re.fullmatch("[0-9]{1,18}", text := self.text(name)) else None

    def page(self, template: str, status: int = 200, **values: Any) -> Response:
        if values.get("rows") == [] and self.page_number > 1:  # the list has shrunk
            return pages.redirect(self.request.url.path, **{**self.request.query_params, "page": 1})
        with self.chain.transaction(read_only=True) as store:
            values["unread_count"] = store.notifications.count_unread(self.user.name)
        return pages.render(self.request, template, status, **values)


def as_text(value: object) -> str:
    """Makes a field's value fit for XML. Word writes a line break as a vertical tab."""
    text = re.sub("\r\n?|[\v\f]", "\n", value) if isinstance(value, str) else ""
    return _NOT_TEXT.sub("", text).strip()


def signed(secret: str, text: str) -> str:
    key, message = secret.encode(errors="replace"), text.encode(errors="replace")
    return hmac.new(key, message, hashlib.sha256).hexdigest()


def is_same(given: object, expected: str) -> bool:
    return hmac.compare_digest(str(given).encode(errors="replace"), expected.encode())


@asynccontextmanager
async def own_form(
    request: Request, is_ours: Callable[[FormData], bool], upload: bool = False
) -> AsyncIterator[FormData]:
    """Yields the form, if it came from one of our pages."""
    settings = request.app.state.chain.settings
    if request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise HTTPException(403)
    if "transfer-encoding" in request.headers:
        raise HTTPException(411)
    size, text_bytes = int(request.headers.get("content-length", 0)), 2 * settings.max_xml_bytes
    if size > _FORM_BYTES + upload * settings.max_message_bytes:
        raise HTTPException(413)
    limits = {"max_files": 100 * upload, "max_fields": MOST_FIELDS if upload else 100}
    async with request.form(**limits, max_part_size=max(text_bytes, _FORM_BYTES)) as form:
        if not is_ours(form):
            raise HTTPException(403)
        yield form


def chain_of(user: User, request: Request) -> Chain:
    name, organisation, _ = accounts.actor(user, request.app.state.chain)
    return visitors.chain_for(request, name, organisation)


def visit_of(user: User, request: Request) -> Visit:
    chain, secret = chain_of(user, request), pages.cookie(request, COOKIE)
    request.state.organisation = user.organisation
    return Visit(request, user, chain, pages.words_for(request), secret)


@asynccontextmanager
async def admitted(
    request: Request, *roles: str, upload: bool = False, halfway: bool = False
) -> AsyncIterator[Visit]:
    """Yields the visit of a user with one of these roles, and sends all others away.

    Only with `halfway` does it admit one who has yet to show a second factor.
    """
    chain, secret = request.app.state.chain, pages.cookie(request, COOKIE)
    login = await run_in_threadpool(logins.find, chain, secret) if secret else None
    if login is None:
        raise HTTPException(303, headers={"Location": _login_for(request)})
    if not (is_complete := logins.is_complete(chain, login)) and not halfway:
        where = _login_for(request).replace("/login", "/second-factor", 1)
        raise HTTPException(303, headers={"Location": where})
    visit = request.state.visit = visit_of(login.user, request)
    visit.login, visit.is_halfway = login, not is_complete
    if login.user.role not in roles:
        raise HTTPException(403)
    if request.method == "GET":
        yield visit
        return

    def is_ours(form: FormData) -> bool:
        length = 32 if request.url.path == "/logout" else None  # any tab logs out whoever is in
        return is_same(str(form.get("csrf"))[:length], visit.csrf[:length])

    # The body is read only now, so that a stranger cannot fill the disk.
    async with own_form(request, is_ours, upload) as visit.form:
        yield visit


def _login_for(request: Request) -> str:
    """Returns the address of a login that leads back to this page, or to this form's page."""
    if request.method == "GET":
        query = {"next": downloads.page_of(f"{request.url.path}?{request.url.query}".rstrip("?"))}
    else:
        page = re.sub(r"^https?://[^/]*|\?.*", "", request.headers.get("referer", ""))
        page = page.removeprefix(prefix.of(request))
        page = re.sub(
            "/(assign|decline|note|password|remove)$", "", page
        )  # a refused form shows its page
        query = {"next": page or "/", "done": "logged out"}
    return "/login" if request.url.path in ("/", "/logout") else f"/login?{urlencode(query)}"


def next_page(given: str) -> str:
    """Returns where to go on after a login: that page if it is one of ours, and else the start."""
    return given if re.fullmatch(r"/[a-z][!-\[\]-~]*", given) else "/"


def allow(*roles: str, **how: bool) -> Any:
    async def visit(request: Request) -> AsyncIterator[Visit]:
        async with admitted(request, *roles, **how) as found:
            yield found

    return Depends(visit)


Anyone = Annotated[Visit, allow(CASEWORKER, PARTNER, OPERATOR)]
Halfway = Annotated[Visit, allow(CASEWORKER, PARTNER, OPERATOR, halfway=True)]
Reader = Annotated[Visit, allow(CASEWORKER, PARTNER)]
CaseWorker = Annotated[Visit, allow(CASEWORKER)]
Partner = Annotated[Visit, allow(PARTNER)]
Uploader = Annotated[Visit, allow(PARTNER, upload=True)]
Operator = Annotated[Visit, allow(OPERATOR)]


def found(value: T | None) -> T:
    """Returns the value, or answers 404. Another's and none at all get the same answer."""
    if value is None:
        raise HTTPException(404)
    return value
