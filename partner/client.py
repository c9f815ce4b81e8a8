"""The gateway's client. Every request is safe to repeat, so it tries again through an outage."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Self, TypeVar

import httpx

from common import tls
from common.backoff import pause_after
from common.disk import fsync, write_whole
from common.errors import Outage, Refused, SetupError
from common.settings import Settings
from common.standard.reading import pieces_of

T = TypeVar("T")
Json = dict[str, Any]
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


class _TryAgain(Exception):
    def __init__(self, reason: str, after: float = 0) -> None:
        self.reason, self.after = reason, after


class Client:
    def __init__(self, settings: Settings, patience: float, warn: Callable[[str], None]) -> None:
        """Prepares for the gateway in `settings`. It tries again for `patience` seconds."""
        token = settings.token.get_secret_value().strip() if settings.token else ""
        if not re.fullmatch(r"[!-~]+", token):
            raise SetupError("Set SIGNAALKETEN_TOKEN to the token that the operator gave you.")
        self._patience, self._warn = patience, warn
        self._name = f"the gateway at {settings.url.host}:{settings.url.port}"
        self._has_certificate = settings.client_cert_file is not None
        files = settings.gateway_ca_file, settings.client_cert_file, settings.client_key_file
        self._http = httpx.Client(
            base_url=str(settings.url),
            headers={"Authorization": f"Bearer {token}"},
            timeout=httpx.Timeout(300, connect=5),  # it answers when it has read all of a file
            verify=tls.checking(*files),
            trust_env=settings.url.host not in ("127.0.0.1", "localhost", "[::1]"),  # no proxy
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def send(self, file: BinaryIO) -> Json:
        """Submits a message and returns its report, also of a refusal."""

        def post() -> Json:
            headers = {"Content-Type": "application/xml", "Content-Length": str(file.seek(0, 2))}
            file.seek(0)
            chunks = pieces_of(file)
            answer = self._http.post("v1/submissions", content=chunks, headers=headers)
            report = self._json(answer, "findings", also=(413, 422))
            return {
                name: report[name] for name in ("id", "state", "duplicate", "findings", "signals")
            }

        return self._persist(post)

    def report(self, submission_id: str) -> Json:
        if not re.fullmatch(r"\w+", submission_id):
            raise Refused("You have no submission with this id.")
        path = f"v1/submissions/{submission_id}"
        return self._persist(lambda: self._json(self._http.get(path), "findings"))

    def decided(self, report: Json) -> Json:
        """Waits until a submission is decided, and returns its report."""
        deadline, looks, latest = time.monotonic() + self._patience, 0, report
        while latest["state"] == "received":
            if time.monotonic() > deadline:
                raise Outage(
                    f"It is stored but not decided. Ask `signaalketen status {report['id']}`."
                )
            looks += 1
            time.sleep(pause_after(looks, 0.04, 1))
            latest = self.report(report["id"])
        return latest | {"duplicate": report["duplicate"]}

    def signal(self, number: int) -> Json:
        """Returns a signal's state and history."""
        return self._persist(lambda: self._json(self._http.get(f"v1/signals/{number}"), "versions"))

    def retired_codes(self) -> Json:
        """Returns by list the codes that only old signals have."""

        def ask() -> Json:
            self._check(answer := self._http.get("v1/codes?retired=true"))
            return _body(answer)

        return self._persist(ask)

    def save_version(self, number: int, version: int, path: Path) -> None:
        """Saves one version of a signal as an FS801."""
        address = f"v1/signals/{number}/versions/{version}"
        if not self._persist(lambda: self._download(address, path, _no_progress)):
            raise Refused(f"You have no version {version} of signal {number}.")

    def collect(
        self, folder: Path, progress: Progress, wait: int = 0
    ) -> Iterator[tuple[Json, Path]]:
        """Empties the mailbox, after waiting up to `wait` seconds for a first delivery.

        A delivery is confirmed only when it is on disk, and gets its name only after that. So
        whoever takes files from the folder gets each once, wherever this was stopped.
        """
        for saved in sorted(folder.glob(".*.saved")):
            if parts := re.fullmatch(r"\.(\d+)_(\w+?)_(\w+)\.xml\.saved", saved.name):
                item = {"id": parts[3], "position": int(parts[1]), "kind": parts[2]}
                yield from self._hand_over(item, saved)
        while items := self._persist(partial(self._list, wait)):
            for item in items:
                name, wait = f"{item['position']:010}_{item['kind']}_{item['id']}", 0
                if not re.fullmatch(r"\w+", name):
                    raise SetupError(
                        f"A delivery from {self._name} has an id that is no file name."
                    )
                saved, address = folder / f".{name}.xml.saved", f"v1/mailbox/{item['id']}"
                if (folder / f"{name}.xml").is_dir():
                    raise Outage(f"Cannot write {folder / name}.xml: a folder has that name.")
                if self._persist(partial(self._download, address, saved, progress)):
                    yield from self._hand_over(item, saved)

    def _list(self, wait: int) -> list[Json]:
        answer = self._http.get("v1/mailbox", params={"wait": wait} if wait else None)
        return list(self._json(answer, "items")["items"])

    def _hand_over(self, item: Json, saved: Path) -> Iterator[tuple[Json, Path]]:
        path = saved.with_name(saved.stem.removeprefix("."))
        try:
            self._persist(partial(self._confirm, f"v1/mailbox/{item['id']}"))
            saved.replace(path)
        except (Refused, FileNotFoundError):  # it was called back, or another of ours has it
            saved.unlink(missing_ok=True)
            return
        fsync(path.parent)
        yield item, path

    def _download(self, address: str, path: Path, progress: Progress) -> bool:
        with self._http.stream("GET", address) as answer:
            if not answer.is_success:
                answer.read()
                with suppress(Refused):  # another of our own programs has just confirmed it
                    self._check(answer)
                return False
            with progress("Receiving", int(answer.headers.get("content-length", 0))) as show:

                def chunks() -> Iterator[bytes]:
                    for chunk in answer.iter_bytes():
                        show(answer.num_bytes_downloaded)
                        yield chunk

                write_whole(path, chunks())
        return True

    def _confirm(self, address: str) -> None:
        self._check(self._http.delete(address))

    def _json(self, answer: httpx.Response, must_have: str, also: tuple[int, ...] = ()) -> Json:
        body = _body(answer)
        if must_have in body and (answer.is_success or answer.status_code in also):
            return body
        self._check(answer)
        raise SetupError(f"The answer from {self._name} is not ours. Check SIGNAALKETEN_URL.")

    def _check(self, answer: httpx.Response) -> None:
        status, detail = answer.status_code, _body(answer).get("detail")
        if answer.is_success:
            return
        if status == 429 or status >= 500:
            after = answer.headers.get("retry-after", "")
            raise _TryAgain(
                detail or f"It answers {status}.", int(after) if after.isdecimal() else 0
            )
        if status == 413:  # the gateway's own comes with a report
            raise SetupError(
                f"A proxy in front of {self._name} refused this file as too large (413). "
                "Ask the operator to raise its limit, or send smaller messages."
            )
        if _body(answer).get("code") == "not-yours":
            raise Refused(detail)
        advice = (
            detail if status == 401 and detail else f"It answers {status}. Check SIGNAALKETEN_URL."
        )
        raise SetupError(f"Cannot use {self._name}. {advice}")

    def _persist(self, request: Callable[[], T]) -> T:
        deadline, failures = None, 0
        while True:
            try:
                return request()
            except httpx.TransportError as problem:
                cause = re.sub(r"\[Errno -?\d+\] ", "", str(problem)) or type(problem).__name__
                if "CERTIFICATE_VERIFY_FAILED" in cause:
                    advice = "If a private CA signed it, set SIGNAALKETEN_GATEWAY_CA_FILE."
                    raise SetupError(f"Cannot trust {self._name}: {cause}. {advice}") from None
                if self._has_certificate and "disconnected" in cause:  # all that TLS 1.3 shows
                    cause = f"{cause.rstrip('.')}. It may not trust your client certificate"
                failure = _TryAgain(f"{cause.rstrip('.')}.")
            except _TryAgain as again:
                failure = again
            complaint = f"Cannot use {self._name}: {failure.reason}"
            failures += 1
            pause = max(pause_after(failures, 0.2, 5), min(failure.after, 60))
            first, deadline = deadline is None, deadline or time.monotonic() + self._patience
            if time.monotonic() + pause > deadline:
                raise Outage(complaint)
            if first:
                self._warn(f"{complaint} Trying again.")
            time.sleep(pause)


def _no_progress(_what: str, _size: int) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(lambda _: None)


def _body(answer: httpx.Response) -> Json:
    try:
        body = answer.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
