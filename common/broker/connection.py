"""The connection to RabbitMQ. pika's own thread sends heartbeats while a step works."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import pika
from pika.adapters.thread_safe_connection import Channel
from pika.exceptions import AMQPError

from common import tls
from common.errors import Outage, SetupError

_HEARTBEAT_SECONDS = 6  # the broker hands a stalled worker's messages on within three of these
_BLOCKED_SECONDS = 10
_WRONG_SETUP = ("ACCESS_REFUSED", "NOT_ALLOWED", "CERTIFICATE_VERIFY_FAILED")
_MOST_UNHANDLED = 2  # messages that pika reads ahead of our callback; each may be 16 MB


class Broker:
    def __init__(self, url: str, client: str, ca_file: Path | None = None) -> None:
        try:
            parameters = pika.URLParameters(url)
        except (ValueError, TypeError, SyntaxError):
            raise SetupError("Setting broker_url has a part that pika does not accept.") from None
        if "heartbeat=" not in urlsplit(url).query:
            parameters.heartbeat = _HEARTBEAT_SECONDS
        if parameters.ssl_options and (ca_file or "ssl_options=" not in urlsplit(url).query):
            parameters.ssl_options = pika.SSLOptions(tls.checking(ca_file), parameters.host)
        parameters.blocked_connection_timeout = _BLOCKED_SECONDS
        parameters.socket_timeout = parameters.stack_timeout = 5
        parameters.client_properties = {"connection_name": f"signaalketen {client}"}
        self.name = f"RabbitMQ at {parameters.host}:{parameters.port}"
        self._closed_by: BaseException | None = None
        self._closed = threading.Event()
        try:
            self._connection = pika.Connection(
                parameters, on_close_callback=self._on_close, work_queue_maxsize=_MOST_UNHANDLED
            )
        except Exception as problem:  # pika's connection workflow has no common base class
            reason = _reason(problem)
            kind = SetupError if any(sign in reason for sign in _WRONG_SETUP) else Outage
            raise kind(f"Cannot use {self.name}: {reason}.") from None

    def channel(self) -> Channel:
        with self.translated():
            return self._connection.channel()

    def check(self, channel: Channel) -> None:
        if not channel.is_open:
            raise self.outage(self._closed_by or "it closed the channel")

    def outage(self, problem: BaseException | str) -> Outage:
        reason = problem if isinstance(problem, str) else _reason(problem)
        return Outage(f"Cannot use {self.name}: {reason}.")

    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            yield
        except (AMQPError, OSError) as problem:
            raise self.outage(problem) from None

    def close(self) -> None:
        self._connection.abort(timeout=2)

    def drop(self) -> None:
        """Ends the connection without cancelling its consumers first, as pika's close does.

        After a cancel the broker serves the next replica at once, while we still hold earlier
        messages. After a drop it takes those back first. pika has no public call for this.
        """
        inner, reason = self._connection._connection, AMQPError("dropped")
        with suppress(AMQPError):  # it is closed already
            self._connection.add_callback_threadsafe(
                lambda: inner._terminate_stream(reason) if inner.is_open else None
            )
            self._closed.wait(2)
        self.close()

    def _on_close(self, _: object, reason: BaseException) -> None:
        self._closed_by = reason
        self._closed.set()


def _reason(problem: BaseException) -> str:
    """The innermost cause, which pika wraps in several ways."""
    for attribute in ("exceptions", "args"):
        for inner in reversed(getattr(problem, attribute, ())):
            if isinstance(inner, BaseException):
                return _reason(inner)
    if isinstance(inner := getattr(problem, "exception", None), BaseException):
        return _reason(inner)
    if isinstance(problem, pika.exceptions.ConnectionBlockedTimeout):
        return "it blocks publishing, because it is short of disk or memory"
    text = getattr(problem, "strerror", None) or getattr(problem, "reply_text", None)
    return str(text or problem or type(problem).__name__).rstrip(".") or type(problem).__name__
