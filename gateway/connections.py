"""Gives connections a deadline and a cap. uvicorn has neither for a client that says nothing.

One rule covers the TLS handshake, the request, an upload, a download and the time between two
requests: while the gateway waits for a client, that client must keep some bytes moving.
"""

import asyncio
import os
import socket
import ssl
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from common.errors import Outage
from common.logs import failure, log
from common.settings import Settings

_PROGRESS_BYTES = 4096
_STRANGER_SECONDS, _PARTNER_SECONDS = 1, 10  # of silence, before one has to make room
_LOG_SECONDS = 60


class _Client(socket.socket):
    """A connection that knows since when its client has kept the gateway waiting."""

    def __init__(self, accepted: socket.socket, everyone: set["_Client"]) -> None:
        super().__init__(fileno=accepted.detach())
        self.setblocking(False)
        self.silent_since, self._bytes = time.monotonic(), 0
        self.our_turns = 0  # above 0 while the client waits for the gateway
        self.request_state: dict[str, Any] = {}
        self.certificate: dict[str, Any] = {}
        self._everyone = everyone

    @property
    def keeps_place_until(self) -> float:
        is_partner = "organisation" in self.request_state
        return self.silent_since + (_PARTNER_SECONDS if is_partner else _STRANGER_SECONDS)

    @contextmanager
    def turn(self, ours: bool) -> Iterator[None]:
        """Marks whose move it is for the length of a block."""
        self.our_turns += (step := 1 if ours else -1)
        try:
            yield
        finally:
            self.our_turns -= step

    def recv(self, *arguments: Any) -> bytes:
        self._moved(len(data := super().recv(*arguments)))
        return data

    def recv_into(self, *arguments: Any, **options: Any) -> int:
        return self._moved(super().recv_into(*arguments, **options))

    def send(self, *arguments: Any) -> int:
        return self._moved(super().send(*arguments))

    def sendmsg(self, *arguments: Any) -> int:
        return self._moved(super().sendmsg(*arguments))

    def close(self) -> None:
        self._everyone.discard(self)
        super().close()

    def _moved(self, count: int) -> int:
        self._bytes += count
        if self._bytes >= _PROGRESS_BYTES:
            self.silent_since, self._bytes = time.monotonic(), 0
        return count


class _Http(H11Protocol):
    def connection_made(self, transport: Any) -> None:
        """Keeps the client's certificate, which uvicorn does not hand to the application."""
        self.app_state["connection"].certificate = transport.get_extra_info("peercert") or {}
        super().connection_made(transport)


class Server(uvicorn.Server):
    """Accepts the connections itself, so that it knows them before their TLS handshake."""

    def __init__(
        self,
        config: uvicorn.Config,
        listeners: dict[socket.socket, ssl.SSLContext | None],
        settings: Settings,
    ) -> None:
        super().__init__(config)
        config.load()
        config.loaded_app = partial(_take_turns, config.loaded_app)
        self._listeners, self.ticked_at = listeners, time.monotonic()
        self._timeout = settings.client_timeout_seconds
        # An upload needs a file too, and the database's connections need theirs.
        self._most = min(settings.max_connections, os.sysconf("SC_OPEN_MAX") // 3)
        self._clients: set[_Client] = set()
        self._dropped, self._next_log = Counter[str](), 0.0
        self._next_refusal_log: dict[str, float] = {}

    async def main_loop(self) -> None:
        with ExitStack() as listening:
            async with asyncio.TaskGroup() as tasks:
                sockets = map(listening.enter_context, self._listeners)
                accepting = [tasks.create_task(self._accept(each)) for each in sockets]
                await super().main_loop()
                for each in accepting:
                    each.cancel()

    async def on_tick(self, counter: int) -> bool:
        if counter % 5 == 0:  # twice a second
            self.ticked_at = time.monotonic()
            self._drop_silent()
        return await super().on_tick(counter)

    async def _accept(self, listener: socket.socket) -> None:
        loop, complaint, greetings = asyncio.get_running_loop(), None, set()
        listener.setblocking(False)
        while True:
            try:
                accepted, _ = await loop.sock_accept(listener)
            except OSError as problem:
                outage = Outage(f"Cannot accept a connection: {problem.strerror}.")
                complaint = failure(outage, complaint)
                await asyncio.sleep(0.1)
                continue
            await self._make_room()
            self._clients.add(client := _Client(accepted, self._clients))
            greetings.add(task := loop.create_task(self._greet(client, self._listeners[listener])))
            task.add_done_callback(greetings.discard)
            await asyncio.sleep(0)  # lets what was dropped close, also in a flood

    async def _greet(self, client: _Client, context: ssl.SSLContext | None) -> None:
        """Does the TLS handshake, if any, and hands the connection to uvicorn."""
        http = partial(_Http, self.config, self.server_state, {"connection": client})
        try:
            loop = asyncio.get_running_loop()
            await loop.connect_accepted_socket(http, client, ssl=context)
        except ssl.SSLCertVerificationError as refusal:
            self._clients.discard(client)
            self._note_foreign(refusal.verify_message)
        except OSError:  # asyncio closes it
            self._clients.discard(client)

    def _note_foreign(self, reason: str) -> None:
        """Logs why a client's certificate was refused, once a minute for each reason."""
        if (now := time.monotonic()) >= self._next_refusal_log.get(reason, 0):
            self._next_refusal_log[reason] = now + _LOG_SECONDS
            log.warning("certificate-refused", reason=reason)

    async def _make_room(self) -> None:
        """Waits until there is a free place, or a connection that is silent enough to drop."""
        while len(self._clients) >= self._most:
            silent = (each for each in self._clients if each.our_turns <= 0)
            first = min(silent, key=lambda each: each.keeps_place_until, default=None)
            if first and first.keeps_place_until <= time.monotonic():
                self._drop(first, "crowded_out")
            else:
                await asyncio.sleep(0.05)

    def _drop_silent(self) -> None:
        """Drops the connections that are past their deadline, and logs at most once a minute."""
        now = time.monotonic()
        for client in [*self._clients]:
            if client.our_turns > 0:
                client.silent_since = now
            elif now - client.silent_since > self._timeout:
                self._drop(client, "timed_out")
        if self._dropped and now >= self._next_log:
            log.warning("dropped", **self._dropped, open=len(self._clients), most=self._most)
            self._dropped, self._next_log = Counter(), now + _LOG_SECONDS

    def _drop(self, client: _Client, why: str) -> None:
        self._clients.discard(client)
        self._dropped[why] += 1
        with suppress(OSError):  # asyncio sees the end, and closes it
            client.shutdown(socket.SHUT_RDWR)


async def _take_turns(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """Runs a request, and tells its connection when it waits for the client."""
    client: _Client = scope["state"]["connection"]
    client.request_state, more_body = scope["state"], True

    async def receiving() -> Message:
        nonlocal more_body
        if not more_body:  # then it only listens for a disconnect
            return await receive()
        with client.turn(ours=False):
            message = await receive()
        more_body = message.get("more_body", False)
        return message

    async def sending(message: Message) -> None:
        with client.turn(ours=False):
            await send(message)

    with client.turn(ours=True):
        client.silent_since = time.monotonic()
        await app(scope, receiving, sending)
        client.silent_since = time.monotonic()
