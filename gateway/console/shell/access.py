"""Who is visiting, whether their role may be here, and whether a form is really theirs."""

import re
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Annotated, Any, TypeVar
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from starlette.datastructures import FormData

from common.domain.roles import (
    ADMIN,
    ALL,
    CASEWORKER,
    OF_NZA,
    OPERATOR,
    PARTNER,
    PRIVACY,
    RECEIVING,
)
from common.domain.visibility import CASE_WORKER, PRIVACY_OFFICER
from common.store.access.users import Login, User
from gateway import prefix, visitors
from gateway.api.routes import is_id
from gateway.console.shell import downloads, form_tokens, keeping, menu, pages
from gateway.console.shell.forms import own_form
from gateway.console.shell.signatures import is_same, signed
from gateway.console.shell.words import Words
from services.authoring import kept_forms
from services.identity import accounts, logins
from workers.runtime.chain import Chain

T = TypeVar("T")
Choice = TypeVar("Choice", bound=StrEnum)
COOKIE, BROWSER_COOKIE = "signaalketen_login", "signaalketen_form"
PAGE_SIZE = 50
_NOT_TEXT = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # XML refuses these


@dataclass
class Visit:
    request: Request
    user: User
    chain: Chain  # which names this user in the audit trail
    words: Words
    secret: str = field(repr=False)
    form: FormData = field(default_factory=FormData)
    login: Login | None = None  # none if it came with a form's token
    is_halfway: bool = False  # it has yet to show a second factor

    @property
    def viewer(self) -> str:
        return PRIVACY_OFFICER if self.user.has_role(PRIVACY) else self.working_as

    @property
    def working_as(self) -> str:
        """The viewer that it is without the role privacy, which is not for exports or answers."""
        return CASE_WORKER if self.user.has_role(CASEWORKER) else self.user.organisation

    @property
    def menu(self) -> list[tuple[str, str]]:
        return menu.of(self.user, self.words)

    @property
    def csrf(self) -> str:
        """Half of it is this browser's, and half this user's in it. So it outlasts one login."""
        browser = pages.cookie(self.request, BROWSER_COOKIE) or self.secret
        return signed(browser, "logged in")[:32] + signed(browser, f"user {self.user.name}")[:32]

    @property
    def page_number(self) -> int:
        return min(self.whole("page") or 1, 10_000)

    def form_token(self, subject: str = "") -> form_tokens.FormToken:
        return form_tokens.issue(self.user, subject, self.chain)

    def handlers(self, numbers: list[int]) -> dict[int, str]:
        """Returns who in this user's organisation has each of these signals."""
        with self.chain.transaction(read_only=True) as store:
            return store.cases.handlers(self.user.organisation, numbers)

    def kept(self, action: str) -> dict[str, list[str]]:
        """Returns what this user had typed in the form that posts there, and has not sent."""
        return kept_forms.find(self.chain, self.user, action)

    def kept_texts(self, action: str) -> dict[str, str]:
        return {name: texts[0] for name, texts in self.kept(action).items()}

    def text(self, name: str) -> str:
        """Reads a field from the form that was sent, or else from the address."""
        given: Mapping[str, Any] = self.form or self.request.query_params
        return as_text(given.get(name))

    def whole(self, name: str) -> int | None:
        return int(text) if re.fullmatch("[0-9]{1,18}", text := self.text(name)) else None

    def one_of(self, choices: type[Choice], name: str) -> Choice | None:
        return next((each for each in choices if each == self.text(name)), None)

    def page(self, template: str, status: int = 200, **values: Any) -> Response:
        if values.get("rows") == [] and self.page_number > 1:  # the list has shrunk
            return pages.redirect(self.request.url.path, **{**self.request.query_params, "page": 1})
        with self.chain.transaction(read_only=True) as store:
            values["unread_count"] = unread = store.notifications.count_unread(self.user.name)
            values["counts"] = menu.counts(self.user, unread, self.words, store)
        return pages.render(self.request, template, status, **values)


def as_text(value: object) -> str:
    """Makes a field's value fit for XML. Word writes a line break as a vertical tab."""
    text = re.sub("\r\n?|[\v\f]", "\n", value) if isinstance(value, str) else ""
    return _NOT_TEXT.sub("", text).strip()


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
        raise HTTPException(303, headers={"Location": await _keep_without_login(request)})
    if not (is_complete := logins.is_complete(chain, login)) and not halfway:
        where = _login_for(request).replace("/login", "/second-factor", 1)
        raise HTTPException(303, headers={"Location": where})
    visit = request.state.visit = visit_of(login.user, request)
    visit.login, visit.is_halfway = login, not is_complete
    if not login.user.has_role(*roles):
        raise HTTPException(403)
    if request.method == "GET":
        yield visit
        return

    def is_ours(form: FormData) -> bool:
        length = 32 if request.url.path == "/logout" else None  # any tab logs out whoever is in
        return is_same(str(form.get("csrf"))[:length], visit.csrf[:length])

    # The body is read only now, so that a stranger cannot fill the disk.
    async with own_form(request, is_ours, upload) as visit.form:
        if keeping.form_at(request.url.path):
            await run_in_threadpool(_keep_or_drop, visit)
        yield visit


def _keep_or_drop(visit: Visit) -> None:
    """Keeps a form that a menu's button has sent along, and leads to where that button goes."""
    if not visit.text("leave"):
        kept_forms.drop(visit.chain, visit.user, visit.request.url.path)
        return
    _keep(visit)
    raise HTTPException(303, headers={"Location": leave(visit)})


async def _keep_without_login(request: Request) -> str:
    """Keeps a form whose login has ended, if it can. Returns the address of the login."""
    if request.method == "POST" and (keepable := keeping.form_at(request.url.path)):
        async with own_form(request, lambda _: True) as form:
            given, chain = str(form.get("pass")), request.app.state.chain
            if holder := await run_in_threadpool(form_tokens.holder, given, "", chain):
                await run_in_threadpool(_keep, replace(visit_of(holder[0], request), form=form))
                return f"/login?{urlencode({'next': keepable.page, 'done': 'kept'})}"
    return _login_for(request)


def _keep(visit: Visit) -> None:
    keepable = found(keeping.form_at(action := visit.request.url.path))
    typed = [(n, as_text(v)) for n, v in visit.form.multi_items() if keepable.fields.fullmatch(n)]
    kept_forms.keep(visit.chain, visit.user, action, keepable.number, typed)


def leave(visit: Visit) -> str:
    """Does what the menu's button asks that sent a form along. Returns where it leads."""
    if visit.text("leave") != "/logout":
        return next_page(visit.text("leave"))
    with visit.chain.transaction() as store:
        store.users.end_login(visit.secret)
    return "/login"


def _login_for(request: Request) -> str:
    """Returns the address of a login that leads back to this page, or to this form's page."""
    if request.method == "GET":
        query = {"next": downloads.page_of(f"{request.url.path}?{request.url.query}".rstrip("?"))}
    else:
        page = re.sub(r"^https?://[^/]*|\?.*", "", request.headers.get("referer", ""))
        page = page.removeprefix(prefix.of(request))
        page = re.sub(
            "/(assign|decline|note|password|remove|extend|close|reopen|notes|handler)$", "", page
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


def allow_late(role: str, subject: str) -> Any:
    """Admits a large form by its token, if need be without a login. `subject` is in its path."""

    async def visit(request: Request) -> AsyncIterator[Visit]:
        chain, given = request.app.state.chain, request.query_params.get("pass", "")
        about = request.path_params[subject]
        holder = await run_in_threadpool(form_tokens.holder, given, about, chain)
        if holder and holder[0].has_role(role):
            late, token = visit_of(holder[0], request), holder[1]
            login = await run_in_threadpool(logins.find, chain, late.secret)
            if login and login.user.id == late.user.id and logins.is_complete(chain, login):
                late.login = login
            async with own_form(
                request, lambda form: is_same(form.get("pass"), token.in_form), upload=True
            ) as late.form:
                yield late
        else:
            async with admitted(request, role, upload=True) as in_time:
                yield in_time

    return Depends(visit)


Anyone = Annotated[Visit, allow(*ALL)]
Halfway = Annotated[Visit, allow(*ALL, halfway=True)]
Reader = Annotated[Visit, allow(*RECEIVING, PRIVACY)]
Receiver = Annotated[Visit, allow(*RECEIVING)]
OfNza = Annotated[Visit, allow(*OF_NZA)]
Admin = Annotated[Visit, allow(ADMIN)]
Mailed = Annotated[Visit, allow(*RECEIVING, PRIVACY, ADMIN)]
Officer = Annotated[Visit, allow(PRIVACY)]
Reviewer = Annotated[Visit, allow_late(PRIVACY, "request_id")]
CaseWorker = Annotated[Visit, allow(CASEWORKER)]
Partner = Annotated[Visit, allow(PARTNER)]
Uploader = Annotated[Visit, allow(PARTNER, upload=True)]
Writer = Annotated[Visit, allow_late(PARTNER, "draft_id")]
Operator = Annotated[Visit, allow(OPERATOR)]


def found(value: T | None) -> T:
    """Returns the value, or answers 404. Another's and none at all get the same answer."""
    if value is None:
        raise HTTPException(404)
    return value


def an_id(text: str) -> str:
    """Returns the text if it can be one of our ids, or answers 404."""
    return found(text if is_id(text) else None)
