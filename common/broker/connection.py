"""The connection to RabbitMQ. A thread of its own runs pika, so heartbeats go on during a step.

pika's thread-safe connection does that too, but it changes threads for every message.
"""

import itertools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pika
from pika.channel import Channel
from pika.exceptions import AMQPError, ChannelClosedByBroker

from common import tls
from common.errors import Outage, SetupError

_HEARTBEAT_SECONDS = 6  # the broker hands a stalled worker's messages on within three of these
_BLOCKED_SECONDS = _ANSWER_SECONDS = 10
_WRONG_SETUP = ("ACCESS_REFUSED", "NOT_ALLOWED", "CERTIFICATE_VERIFY_FAILED")
_connections = itertools.count()


class Denied(Outage):
    """The broker closed the channel over a request."""

    code, text = 0, ""


class Broker:
    def __init__(self, url: str, client: str, ca_file: Path | None = None) -> None:
        parameters = _parameters(url, client, ca_file)
        self.name = f"RabbitMQ at {parameters.host}:{parameters.port}"
        self._closed_by: BaseException | None = None
        self._answer: Future[Any] = Future()  # to the one request that is under way
        self._connection = pika.SelectConnection(
            parameters, self._answer.set_result, self._on_close, self._on_close
        )
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        try:
            self._await()
        except Outage as problem:
            self.close()
            is_wrong = any(sign in str(problem) for sign in _WRONG_SETUP)
            raise SetupError(str(problem)) if is_wrong else problem from None

    def ask(self, request: Callable[..., object], *arguments: Any, **options: Any) -> Any:
        """Calls a method of pika's that takes a `callback`, and waits for what that gets."""
        answer = self._answer = Future()
        self.tell(lambda: request(*arguments, **options, callback=_settling(answer)))
        return self._await()

    def tell(self, work: Callable[[], object]) -> None:
        """Has pika's thread do this, and does not wait for it."""

        def guarded() -> None:
            try:
                work()
            except AMQPError as problem:  # closed in the meantime, which `check` will say
                self._fail(problem)

        if self._closed_by is not None:
            raise self.outage(self._closed_by)
        self._connection.ioloop.add_callback_threadsafe(guarded)

    def channel(self) -> Channel:
        def request(callback: Callable[[Channel], None]) -> None:
            opening = self._connection.channel(on_open_callback=callback)
            opening.add_on_close_callback(self._on_channel_close)

        channel: Channel = self.ask(request)
        return channel

    def check(self, channel: Channel) -> None:
        if self._closed_by is not None or not channel.is_open:
            raise self.outage(self._closed_by or "it closed the channel")

    def outage(self, problem: BaseException | str) -> Outage:
        reason = problem if isinstance(problem, str) else _reason(problem)
        if not isinstance(problem, ChannelClosedByBroker):
            return Outage(f"Cannot use {self.name}: {reason}.")
        denied = Denied(f"Cannot use {self.name}: {reason}.")
        denied.code, denied.text = problem.reply_code, problem.reply_text
        return denied

    def close(self) -> None:
        """Closes the connection. If the broker does not answer, pika's timeouts end it later."""
        with suppress(Outage):
            self.tell(self._connection.close)
        self._thread.join(2)

    def _run(self) -> None:
        try:
            self._connection.ioloop.start()
        except Exception as problem:  # its text could quote a message
            self._on_close(None, AMQPError(type(problem).__name__))
        finally:
            self._closed_by = self._closed_by or AMQPError("closed")
            self._connection.ioloop.close()

    def _await(self) -> Any:
        try:
            return self._answer.result(_ANSWER_SECONDS)
        except TimeoutError:
            raise self.outage(f"no answer within {_ANSWER_SECONDS} seconds") from None

    def _on_close(self, _: object, reason: BaseException) -> None:
        self._closed_by = reason
        self._fail(reason)
        self._connection.ioloop.stop()

    def _on_channel_close(self, _: object, reason: BaseException) -> None:
        if isinstance(reason, ChannelClosedByBroker):
            self._fail(reason)

    def _fail(self, reason: BaseException) -> None:
        if not (answer := self._answer).done():
            answer.set_exception(self.outage(reason))


def connect(urls: Sequence[str], client: str, ca_file: Path | None) -> Broker:
    """Connects to the first node of a cluster that answers.

    Each call starts one node further, as a node that is cut off still takes connections.
    """
    first = next(_connections) % len(urls)
    *others, last = [*urls[first:], *urls[:first]]
    for url in others:
        with suppress(Outage, SetupError):
            return Broker(url, client, ca_file)
    return Broker(last, client, ca_file)


def _settling(answer: Future[Any]) -> Callable[[object], None]:
    return lambda value: None if answer.done() else answer.set_result(value)


def _parameters(url: str, client: str, ca_file: Path | None) -> pika.URLParameters:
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
    return parameters


def _reason(problem: BaseException) -> str:
    """Returns the innermost cause, which pika wraps in several ways."""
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
