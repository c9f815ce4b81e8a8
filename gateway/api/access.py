"""Who is calling. The token names the organisation; nothing else in a request does."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from common.store.access.tokens import Token
from gateway import visitors
from workers.runtime.chain import Chain

_BEARER = HTTPBearer(auto_error=False, description="From `signaalketen token create ORG`.")
_WHO_GOES_WHERE = {
    "both": "",
    "zn": " This is the gateway of ZN, for insurers. All others use that of NZa.",
    "nza": " This is the gateway of NZa. Insurers use that of ZN.",
}


class RateLimit:
    """A bucket for each organisation, which holds a minute's requests and refills evenly."""

    def __init__(self, per_minute: int) -> None:
        self._size, self._per_second = per_minute, per_minute / 60
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def take(self, organisation: str) -> int:
        """Returns the seconds to wait, or 0 if the request may go on."""
        with self._lock:
            now = time.monotonic()
            left, then = self._buckets.get(organisation, (self._size, now))
            left = min(self._size, left + (now - then) * self._per_second)
            self._buckets[organisation] = (left - 1 if left >= 1 else left, now)
            return 0 if left >= 1 else ceil((1 - left) / self._per_second)


@dataclass(frozen=True)
class Caller:
    organisation: str
    chain: Chain
    check_again: Callable[[], object]  # after a long upload: the token may be revoked by then


Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


def _partner(request: Request, credentials: Credentials) -> Caller:
    token, caller = _caller(request, credentials)
    organisation, settings = token.organisation, caller.chain.settings
    if token.link:
        raise HTTPException(403, "This token is for the link, and for nothing else.")
    if not settings.here.serves(organisation):
        raise HTTPException(403, settings.here.directions(organisation))
    if wait := request.app.state.rate_limit.take(organisation):
        advice = f"{organisation} made more than {settings.rate_limit:,} requests a minute."
        raise HTTPException(429, advice, {"Retry-After": str(wait)})
    return caller


def _other_router(request: Request, credentials: Credentials) -> Caller:
    token, caller = _caller(request, credentials)
    if not token.link:
        raise HTTPException(403, "Only a token made with --link can use the link.")
    return caller


def _caller(request: Request, credentials: Credentials) -> tuple[Token, Caller]:
    """Checks the token, and the client's certificate if its organisation is bound to one."""
    if credentials is None:
        raise _unauthorized("Send your token as `Authorization: Bearer TOKEN`.")
    chain = visitors.chain_for(request)
    with chain.transaction(read_only=True) as store:
        if token := store.tokens.find(credentials.credentials):
            name = f"{'link' if token.link else 'token'}:{token.id}"
            chain = visitors.chain_for(request, name, token.organisation)
    if token is None or token.state(store.now) != "active":
        advice = "This token is unknown, expired or revoked. Ask for a new one."
        raise _unauthorized(advice + _WHO_GOES_WHERE[chain.settings.site])
    if (oin := chain.settings.oins.get(token.organisation)) and visitors.oin_of(request) != oin:
        raise _unauthorized(
            "This token works only with your organisation's client certificate, which has its OIN. "
            "Set client_cert_file and client_key_file."
        )
    request.state.organisation = token.organisation
    return token, Caller(token.organisation, chain, lambda: _caller(request, credentials))


def _unauthorized(advice: str) -> HTTPException:
    return HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})


Authenticated = Annotated[Caller, Depends(_partner)]
OverLink = Annotated[Caller, Depends(_other_router)]
