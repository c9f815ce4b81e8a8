"""`serve` as a process, and partners who call it with plain httpx."""

import itertools
import json

import httpx
from sqlalchemy import text

from common.settings import Settings
from common.store.access.audit import Filter
from tests.support import empty
from tests.support.commands import PROGRAM, environment, signaalketen
from tests.support.messages import Delivery
from tests.support.stack import Process
from tests.support.waiting import free_port, until
from workers.runtime.chain import Chain

_logs = itertools.count()
_JSON = {"organisations", "codes", "trusted_proxies"}


def settings_of(settings):
    """Reads settings that are written as a process would get them."""
    return Settings(**settings | {name: json.loads(settings[name]) for name in _JSON & {*settings}})


class Gateway:
    def __init__(self, folder, settings, port=None):
        self.folder, self.settings = folder, settings | {"port": port or free_port()}
        self.url, self.data = f"http://127.0.0.1:{self.settings['port']}", settings["data"]
        self.http = self.client()
        if not {"database_url", "site"} & settings.keys():
            empty.put_in(self.data)
        self.start()
        self.chain = Chain.open(settings_of(settings))
        self._tokens = {}

    def client(self, **options):
        return httpx.Client(base_url=self.url, timeout=300, trust_env=False, **options)

    def start(self):
        log = self.folder / f"gateway.{next(_logs)}.log"
        self.process = Process([*PROGRAM, "serve"], environment(self.settings), log, "the gateway")
        self.process.wait_for("ready")

    def restart(self, **settings):
        self.process.kill()
        self.settings |= settings
        self.start()

    def serving(self, _code):
        return self

    def token(self, code):
        if code not in self._tokens:
            with self.chain.transaction() as store:
                _, self._tokens[code] = store.tokens.create(code, None, None)
        return self._tokens[code]

    def call(self, code, method, path, **more):
        headers = {"Authorization": f"Bearer {self.token(code)}"} | more.pop("headers", {})
        return self.http.request(method, path, headers=headers, **more)

    def get(self, code, path, **params):
        answer = self.call(code, "GET", path, params=params or None)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def post(self, code, body):
        return self.call(code, "POST", "/v1/submissions", content=body)

    def decided(self, code, submission_id):
        def report():
            latest = self.get(code, f"/v1/submissions/{submission_id}")
            return latest if latest["state"] != "received" else None

        return until(report, "the decision")

    def send(self, code, body):
        """Returns the report once the copies have arrived, as only then can they be looked up."""
        answer = self.post(code, body)
        assert answer.status_code == 202, answer.text
        report = self.decided(code, answer.json()["id"])
        until(lambda: not self._under_way(report["id"]), "its copies to arrive")
        return report

    def _under_way(self, submission_id):
        query = text(
            "SELECT 1 FROM journal WHERE submission_id = :id AND state = 'pending' "
            "AND leg = 'routed' AND task != 'collect'"
        )
        with self.chain.database.connection(read_only=True) as connection:
            return connection.execute(query, {"id": submission_id}).first()

    def mailbox(self, code, count=1):
        def enough():
            items = self.get(code, "/v1/mailbox")["items"]
            return items if len(items) >= count else None

        return until(enough, f"{count} in the mailbox of {code}")

    def fetch(self, code, item):
        return Delivery(self.call(code, "GET", f"/v1/mailbox/{item['id']}").content)

    def command(self, code, *arguments, **settings):
        """A partner's command, which knows only the URL and its token."""
        known = {"url": self.url, "token": self.token(code)}
        return signaalketen(*arguments, settings=known | settings, cwd=self.folder)

    def operate(self, *arguments, **settings):
        return signaalketen(*arguments, settings=self.settings | settings)

    def close(self):
        self.process.kill()
        self.http.close()
        self.chain.database.close()


def audited(chain, action=None):
    with chain.transaction(read_only=True) as store:
        return store.audit.events(Filter(action=action), None, 100_000)
