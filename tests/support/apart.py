"""ZN and NZa as two installations that share only the link."""

from contextlib import ExitStack, closing

from sqlalchemy import text

from tests.support.gateway import Gateway
from tests.support.link_proxy import LinkProxy
from tests.support.messages import INSURERS
from tests.support.stack import SETTINGS, Stack
from tests.support.waiting import until

_UNDER_WAY = text("SELECT 1 FROM journal WHERE state = 'pending' AND task != 'collect'")


class Sites:
    """Two gateways behind the face of one: each organisation goes to its own."""

    zn: Gateway
    nza: Gateway

    def serving(self, code):
        return self.zn if code in INSURERS else self.nza

    def __getattr__(self, name):
        if name in ("token", "call", "get", "post", "decided", "mailbox", "fetch", "command"):
            return lambda code, *more, **named: getattr(self.serving(code), name)(
                code, *more, **named
            )
        if name in ("chain", "operate", "process", "data"):
            return getattr(self.nza, name)
        raise AttributeError(name)

    def link_token(self):
        with self.nza.chain.transaction() as store:
            return store.tokens.create("017", None, None, link=True)[1]

    def send(self, code, body):
        answer = self.post(code, body)
        assert answer.status_code == 202, answer.text
        self.rest()
        return self.decided(code, answer.json()["id"])

    def rest(self):
        def is_busy(site):
            with site.chain.database.connection(read_only=True) as connection:
                return connection.execute(_UNDER_WAY).first()

        twice = [self.zn, self.nza] * 2  # a message may cross while we look
        until(lambda: not any(map(is_busy, twice)), "both sites to come to rest", 120)


class TwoServes(Sites):
    """Two embedded `serve`s, with a proxy between them if a test wants to watch or to harm."""

    def __init__(self, folder, proxy=False, zn=(), nza=()):
        self._cleanup, self.token_file = ExitStack(), folder / "link-token"
        for name in ("zn", "nza"):
            (folder / name).mkdir(exist_ok=True)
        settings = SETTINGS | {"site": "nza", "data": folder / "nza" / "data"} | dict(nza)
        self.nza = self._cleanup.enter_context(closing(Gateway(folder / "nza", settings)))
        self.token_file.write_text(self.link_token())
        url = self.nza.url
        if proxy:
            self.proxy = self._cleanup.enter_context(closing(LinkProxy(self.nza.settings["port"])))
            url = self.proxy.url
        settings = SETTINGS | {"site": "zn", "data": folder / "zn" / "data"}
        settings |= {"link_url": url, "link_token_file": self.token_file} | dict(zn)
        self.zn = self._cleanup.enter_context(closing(Gateway(folder / "zn", settings)))

    def close(self):
        self._cleanup.close()


class TwoStacks(Sites):
    """Workers and a gateway at each site, on a database, a virtual host and a folder of its own."""

    def __init__(self, folder, zn_servers, nza_servers, link_url=None):
        """`link_url` makes the address that ZN dials from the port of NZa's gateway."""
        self._cleanup, self.stacks = ExitStack(), {}
        self.nza = self._start(folder, nza_servers, site="nza")
        url = link_url(self.nza.settings["port"]) if link_url else self.nza.url
        self.zn = self._start(
            folder, zn_servers, site="zn", link_url=url, link_token=self.link_token()
        )
        for stack in self.stacks.values():
            stack.start()

    def _start(self, folder, servers, **settings):
        (folder := folder / settings["site"]).mkdir()
        stack = Stack(servers, folder, servers.new_vhost(), **settings)
        self.stacks[stack.site] = self._cleanup.enter_context(closing(stack))
        stack.migrate()
        return self._cleanup.enter_context(closing(Gateway(folder, stack.settings)))

    def stack_of(self, code):
        return self.stacks["zn" if code in INSURERS else "nza"]

    def close(self):
        self._cleanup.close()
