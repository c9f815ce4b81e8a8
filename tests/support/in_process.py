"""Gateways that are called through ASGI, and whose steps run at once after each commit."""

import threading
import warnings
from collections import defaultdict
from contextlib import ExitStack, closing
from dataclasses import replace

import httpx
from anyio.from_thread import start_blocking_portal

from common.link.client import Client
from common.store.database import Database
from common.store.keyring import KeyFile
from gateway import app
from services.privacy import at_zn
from tests.support import empty
from tests.support.apart import Sites
from tests.support.chains import Mode, hurried
from tests.support.gateway import Gateway, settings_of
from tests.support.stack import SETTINGS
from workers.runtime.chain import Chain
from workers.runtime.embedded import Steps
from workers.runtime.link.dialler import Dialler, release_passed_on

with warnings.catch_warnings(action="ignore"):  # it prefers httpx2, and the product uses httpx
    from fastapi.testclient import TestClient

_SPARE = defaultdict(list)


class Asgi(httpx.BaseTransport):
    """Calls an application. Each client that uses it has cookies of its own."""

    def __init__(self, client):
        self._client = client

    def handle_request(self, request):
        sent = self._client.build_request(
            request.method, str(request.url), headers=request.headers.raw, content=request.read()
        )
        if "cookie" not in request.headers:
            sent.headers.pop("cookie", None)
        answer = self._client.send(sent, follow_redirects=False)
        return httpx.Response(
            answer.status_code, headers=answer.headers.raw, content=answer.content
        )


class InProcess(Gateway):
    """An embedded gateway. With `database_url`, it has PostgreSQL in place of SQLite."""

    def __init__(self, folder, settings, database_url=None, link=None):
        self.folder, self.settings, self.data = folder, settings, settings["data"]
        self.url, self._tokens, self._cleanup = "http://127.0.0.1", {}, ExitStack()
        self._turn, self._has_news = threading.Lock(), False
        self.work = self._run_steps
        empty.put_in(self.data)
        plain = hurried(Chain.open(settings_of(settings)))
        if database_url:
            plain = replace(
                plain, database=Database.postgres(database_url, KeyFile(self.data / "key"))
            )
            self.settings = settings | {
                "database_url": database_url,
                "broker_url": "amqp://broker.invalid",
            }
        if link:
            plain = replace(plain, _links=[Client(plain.settings, link)])
        self._cleanup.enter_context(closing(plain.database))
        plain.migrate()
        plain.keep_house()
        self.steps, self.chain = Steps(plain), replace(plain, on_commit=lambda _: self.go_on())
        client = TestClient(self._application(), client=("127.0.0.1", 50000))
        client.portal = self._cleanup.enter_context(start_blocking_portal())  # one event loop
        self.transport = Asgi(client)
        self.http = self.client()

    def _application(self):
        """Takes one that an earlier test is done with, as its routes are slow to build."""
        spare = _SPARE[self.chain.settings.site]
        application = spare.pop() if spare else app.create(self.chain)
        app.attach(application, self.chain)
        self.app = application
        self._cleanup.callback(spare.append, application)
        return application

    def client(self, **options):
        return httpx.Client(base_url=self.url, transport=self.transport, trust_env=False, **options)

    def command(self, *_):
        raise AssertionError("A partner's command needs a gateway that listens: use `served`.")

    def operate(self, *arguments, **settings):
        result = super().operate(*arguments, **settings)
        self.go_on()
        return result

    def go_on(self):
        """Works until all is at rest, unless a call further up or another thread does so."""
        self._has_news = True
        while self._has_news and self._turn.acquire(blocking=False):
            try:
                self._has_news = False
                self.work()
            finally:
                self._turn.release()

    def _run_steps(self):
        self.steps.run_to_rest()

    def close(self):
        self._cleanup.close()


class TwoInProcess(Sites):
    """ZN and NZa, with the real link between them."""

    def __init__(self, folder, zn=(), nza=()):
        settings = SETTINGS | {"site": "nza", "data": folder / "nza" / "data"} | dict(nza)
        self.nza = InProcess(folder, settings)
        settings = SETTINGS | {"site": "zn", "data": folder / "zn" / "data"}
        settings |= {"link_url": self.nza.url, "link_token": self.link_token()} | dict(zn)
        self.zn = None
        self.start_zn(settings)

    def start_zn(self, settings):
        if self.zn:
            self.zn.close()
        self.zn = InProcess(self.nza.folder, settings, link=self.nza.transport)
        plain = self.zn.steps.chain
        self.dialler = Dialler(plain, plain.link, at_zn.TAKERS)
        self.nza.work, self.zn.go_on = self._work, self.nza.go_on

    def _work(self):
        is_moving = True
        while is_moving:
            for site in (self.zn, self.nza):
                site.steps.run_to_rest()
            moves = (self.dialler.send, self.dialler.collect)
            is_moving = sum(move(size) for move in moves for size in (False, True))
        release_passed_on(self.zn.steps.chain)

    def rest(self):
        self.nza.go_on()

    def close(self):
        self.zn.close()
        self.nza.close()


class OverHttp(Mode):
    """The face of `chains.py` on gateways. Partners use the API, and commands run at NZa."""

    def __init__(self, gateways):
        self.gateways, self.chain, self.data = gateways, gateways.chain, gateways.data
        self.command, self._senders = gateways.operate, {}

    def report(self, earlier):
        return self.gateways.get(self._senders[earlier["id"]], f"/v1/submissions/{earlier['id']}")

    def _submit(self, body, sender):
        posted = self.gateways.post(sender, body).json()
        self._senders[posted["id"]] = sender
        return self.report(posted) | {"duplicate": posted["duplicate"]}

    def _rest(self):
        """Each commit has done so."""

    def _arrived(self, code):
        site, arrived = self.gateways.serving(code), []
        with site.chain.transaction(read_only=True) as store:
            items = store.mailbox.items(code, 0, 1000)
        for item in items:
            arrived.append(site.fetch(code, {"id": item.id}))
            site.call(code, "DELETE", f"/v1/mailbox/{item.id}")
        return arrived
