"""ZN's way to NZa's gateway. It makes one try: whoever calls it decides about the next."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar, cast

import httpx
from pydantic import TypeAdapter, ValidationError

from common import tls
from common.addresses import is_loopback
from common.errors import Outage, Restricted, SetupError
from common.link.protocol import PREFIX, RESTRICTED, VERSION
from common.settings import Settings
from common.standard.model.profile import MB

Model = TypeVar("Model")
_SLOWEST_READING = 2 * MB  # bytes a second: NZa answers only when it has read all of a message


class LinkDown(Outage):
    """Nothing can cross now, whichever message it is."""

    def __init__(self, reason: str, retry_after: float = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class Interrupted(Outage):
    """This request failed, and may have been carried out. Another may well succeed."""


class Rejected(Outage):
    """NZa, or a proxy before it, will not take this request as it is."""


class Client:
    """Any thread may use it."""

    def __init__(self, settings: Settings, transport: httpx.BaseTransport | None = None) -> None:
        if settings.link_url is None or settings.link_token is None:
            raise SetupError(
                "ZN needs link_url and link_token. NZa makes that token with "
                "`signaalketen token create 017 --link`."
            )
        self._settings, self._url = settings, settings.link_url
        self._token = settings.link_token.get_secret_value()
        self.name = f"NZa at {self._url.host}:{self._url.port}"
        self.timeout = settings.link_timeout_seconds
        self._lock, self._transport = threading.Lock(), transport
        self._http: httpx.Client | None = None
        self._trusted: list[float] = []

    def ask(self, model: type[Model], method: str, path: str, **request: Any) -> Model:
        answer = self.call(method, path, **request)
        try:
            return cast(Model, _adapter(cast(type, model)).validate_json(answer.content))
        except ValidationError:
            raise LinkDown(f"The answer of {self.name} is not ours. Check link_url.") from None

    def call(self, method: str, path: str, **request: Any) -> httpx.Response:
        with self.stream(method, path, **request) as answer:
            answer.read()
        return answer

    @contextmanager
    def stream(
        self, method: str, path: str, size: int | None = None, **request: Any
    ) -> Iterator[httpx.Response]:
        """Yields a successful answer. `size` is that of a body that comes in chunks."""
        headers = request.pop("headers", {}) | {"Authorization": f"Bearer {self._current_token()}"}
        if size is not None:
            headers |= {"Content-Type": "application/octet-stream", "Content-Length": str(size)}
        patience = self.timeout + (size or 0) / _SLOWEST_READING
        timeout = httpx.Timeout(self.timeout, connect=min(self.timeout, 5), read=patience)
        try:
            with self._connections().stream(
                method, PREFIX + path, headers=headers, timeout=timeout, **request
            ) as answer:
                self._check(answer)
                yield answer
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as problem:
            cause = _cause(problem)
            advice = " Check link_url and link_ca_file." if "CERTIFICATE_VERIFY" in cause else ""
            raise LinkDown(f"Cannot reach {self.name}: {cause}.{advice}") from None
        except (httpx.TransportError, httpx.DecodingError) as problem:
            raise Interrupted(f"The link to {self.name} broke: {_cause(problem)}.") from None

    def close(self) -> None:
        if self._http:
            self._http.close()

    def _check(self, answer: httpx.Response) -> None:
        status = answer.status_code
        is_ours = "link-version" in answer.headers  # not a proxy's, nor another site's
        if answer.is_success and is_ours:
            return
        said = f"{self.name} answers {status}."
        if status in (401, 403):
            raise LinkDown(
                f"{said} Ask NZa for a new link token, and set link_token. "
                "If NZa demands a certificate, set client_cert_file."
            )
        if status == RESTRICTED and is_ours:
            raise Restricted
        if status == 429:
            after = answer.headers.get("retry-after", "")
            raise LinkDown(said, min(int(after), 300) if after.isdecimal() else 0)
        if status >= 500 or status == 408:
            raise Interrupted(said)
        if status == 413:
            raise Rejected(f"{said} A proxy before it limits the size of a request.")
        if is_ours:
            raise Rejected(said)
        if status == 426 or (status == 404 and self._speaks_version_1()):
            raise LinkDown(
                f"{self.name} speaks another version of the link than our version {VERSION}. "
                "Nothing crosses, and nothing is lost, until the older site is upgraded."
            )
        raise LinkDown(f'{said} Check link_url, and that NZa runs with site = "nza".')

    def _speaks_version_1(self) -> bool:
        """Asks the one version that does not answer 426 to another."""
        return "link-version" in self._connections().get("/link/v1/").headers

    def _current_token(self) -> str:
        """Reads the token's file each time, so that a new token needs no restart."""
        if path := self._settings.link_token_file:
            with suppress(OSError, ValueError):
                self._token = path.read_text("utf-8-sig")
        if not re.fullmatch(r"[!-~]+", token := self._token.strip()):
            raise LinkDown("link_token is not a token. Set it to the one that NZa gave you.")
        return token

    def _connections(self) -> httpx.Client:
        """Returns the pool. It makes a new one when the CA or our certificate has changed."""
        settings, changed = self._settings, self._trusted
        files = settings.link_ca_file, settings.client_cert_file, settings.client_key_file
        with suppress(OSError):
            changed = [each.stat().st_mtime for each in files if each]
        with self._lock:
            if self._http is None or changed != self._trusted:
                self._http = httpx.Client(
                    transport=self._transport,
                    base_url=str(self._url),
                    verify=tls.checking(*files),
                    limits=httpx.Limits(keepalive_expiry=2),  # before the gateway hangs up
                    trust_env=self._url.scheme == "https" and not is_loopback(self._url.host or ""),
                )
                self._trusted = changed
            return self._http


def _cause(problem: Exception) -> str:
    if isinstance(problem, httpx.TimeoutException):
        return "no answer in time"
    return re.sub(r"\[Errno -?\d+\] ", "", str(problem)).rstrip(".") or type(problem).__name__


@cache
def _adapter(model: type) -> TypeAdapter[Any]:
    return TypeAdapter(model)
