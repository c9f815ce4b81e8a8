"""Serves the application, and does the work between requests."""

import gc
import signal
import socket
import ssl
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from email.message import EmailMessage

import uvicorn
from fastapi import APIRouter

from common import tls
from common.errors import Outage, SetupError
from common.logs import failure, log
from common.settings import Settings
from gateway import app, chores, connections, mail
from gateway.console.signals import workbook
from services.authoring import drafts
from services.identity.refusals import Refusals
from services.operations import presence
from services.privacy import at_zn
from workers.runtime import sealing
from workers.runtime.chain import HOUSEKEEPING_SECONDS, Chain
from workers.runtime.heartbeat import Heartbeat
from workers.runtime.link.dialler import Dialler
from workers.runtime.relay import Relay

_ROUND_SECONDS = 1.0


def listen(host: str, port: int, secure: bool = False) -> tuple[socket.socket, str]:
    """Opens a socket, and returns it with its URL. Port 0 takes any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, UnicodeError) as problem:
        reason = str(getattr(problem, "strerror", "no such address")).partition(" (")[0]
        raise SetupError(f"Cannot listen on {host}:{port}: {reason}. Try another --port.") from None
    # asyncio sets this only on sockets of its own; without it each answer takes 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Otherwise the system buffers megabytes, and a slow download looks like a silent one.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 128 * 1024)
    shown = f"[{host}]" if family is socket.AF_INET6 else host
    scheme = "https" if secure else "http"
    return listener, f"{scheme}://{shown}:{listener.getsockname()[1]}"


def serve(
    chain: Chain,
    listener: socket.socket,
    ready: Callable[[], None],
    also: Callable[[], None] = lambda: None,
    kept_mail: list[EmailMessage] | None = None,
    routers: Iterable[APIRouter] = (),
) -> None:
    """Serves until SIGTERM or Ctrl-C. `also` runs after each round of the work between requests.

    With `kept_mail`, e-mail goes to that list, and a page shows it to anyone.
    """
    heartbeat, relay = Heartbeat(chain.settings.health_file), Relay(chain)
    tempfile.tempdir = str(chain.settings.data)  # for uploads: /tmp may be small, or in memory
    listeners = {listener: _tls(chain.settings), **_for_browsers(chain.settings)}
    application = app.create(relayed := replace(chain, on_commit=relay.take_over), kept_mail)
    for router in routers:
        application.include_router(router)
    link = None if chain.settings.here.has_register else _dialler(relayed)
    config = uvicorn.Config(
        application,
        loop="asyncio",  # uvloop would read and write past `connections`
        ws="none",
        log_config=None,
        server_header=False,
        lifespan="off",
        forwarded_allow_ips=[str(each) for each in chain.settings.trusted_proxies],
        timeout_graceful_shutdown=5,
    )
    host = listener.getsockname()[0]
    server = connections.Server(config, listeners, chain.settings)
    # Off the main thread uvicorn leaves the signals to us. It gets no socket to accept on.
    http = threading.Thread(target=server.run, args=([],), daemon=True)
    heartbeat.watch()
    signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
    with suppress(Outage, SetupError):  # so that the first page knows the retired codes
        chain.database.check()
        chain.keep_house()
        presence.note_running(chain, host)
    gc.freeze()  # or a search, which makes many objects, has all that is loaded looked through
    http.start()
    ready()
    if link:
        link.start(heartbeat.stop)
    chores.start(chain, mail.server_of(chain.settings, kept_mail), heartbeat.stop)
    refusals = application.state.refusals

    def note_presence() -> None:
        if time.monotonic() - server.ticked_at < presence.BEAT_SECONDS:  # otherwise it hangs
            presence.note_running(chain, host)

    _work_between_requests(
        chain, relay, heartbeat, refusals, link.wake if link else also, http.is_alive, note_presence
    )
    relay.close()
    server.should_exit = application.state.poller.is_stopping = True
    http.join()
    with suppress(Outage, SetupError):
        refusals.sum_up(chain, at_once=True)
        if heartbeat.stop.is_set():
            presence.note_stopped(chain, host)
    if not heartbeat.stop.is_set():
        raise Outage("The HTTP server has ended by itself. Start it again.")
    log.info("stopped")


def _tls(settings: Settings) -> ssl.SSLContext | None:
    if settings.client_ca_file and not settings.tls_cert_file:
        raise SetupError("With client_ca_file, the gateway must do the TLS. Set tls_cert_file.")
    if any(map(settings.here.serves, settings.oins)) and not settings.client_ca_file:
        raise SetupError("With an oin, set client_ca_file to the CAs of the clients' certificates.")
    if settings.tls_cert_file is None:
        return None
    return tls.serving(settings.tls_cert_file, settings.tls_key_file, settings.client_ca_file)


def _for_browsers(settings: Settings) -> dict[socket.socket, ssl.SSLContext | None]:
    """Opens the port that asks for no certificate. A browser would have its user pick one."""
    if settings.console_port is None:
        return {}
    if settings.tls_cert_file is None:
        raise SetupError("console_port is for a gateway with client_ca_file. Leave it out.")
    listener, url = listen(settings.host, settings.console_port, secure=True)
    log.info("listening", url=url)
    return {listener: tls.serving(settings.tls_cert_file, settings.tls_key_file)}


def _dialler(chain: Chain) -> Dialler | None:
    """Checks that ZN can dial NZa for lookups. Embedded, it also has to move the messages."""
    dialler = Dialler(chain, chain.link, at_zn.TAKERS)
    return dialler if chain.settings.embedded else None


def _work_between_requests(
    chain: Chain,
    relay: Relay,
    heartbeat: Heartbeat,
    refusals: Refusals,
    also: Callable[[], None],
    is_serving: Callable[[], bool],
    note_presence: Callable[[], None],
) -> None:
    complaint: object = None
    next_check = next_housekeeping = 0.0
    next_beat = time.monotonic() + presence.BEAT_SECONDS
    while is_serving() and not heartbeat.stop.is_set():
        try:
            relay.pass_on()
            also()
            if (now := time.monotonic()) >= next_check:
                next_check = now + _ROUND_SECONDS
                chain.database.check()
                if now >= next_beat:
                    note_presence()
                    next_beat = now + presence.BEAT_SECONDS
                if now >= next_housekeeping:
                    workbook.remove_abandoned(chain.settings.data)
                    chain.keep_house()
                    drafts.keep_house(chain)
                    with chain.transaction() as store:
                        store.notifications.forget_old()
                    refusals.sum_up(chain)
                    sealing.seal_in_passing(chain)
                    next_housekeeping = now + HOUSEKEEPING_SECONDS
                complaint = None
        except Exception as problem:
            complaint = failure(problem, complaint)
        heartbeat.beat(well=complaint is None)
        relay.wait(_ROUND_SECONDS)
