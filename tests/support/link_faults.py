"""Two installations with a link that a soak can hurt."""

import time
from collections import deque
from contextlib import ExitStack, closing
from functools import partial

from common.link.protocol import LARGE_BYTES
from tests.support.apart import TwoStacks
from tests.support.link_proxy import CUTS, LinkProxy

_TIMEOUT = 4  # seconds, so that some hangs outlast ZN's patience
_REQUESTS = {
    "hand-over": "POST .*/messages",
    "fetch": "POST .*/mailbox",
    "confirmation": "POST .*/confirmations",
}


def named(name, function, *arguments):
    (call := partial(function, *arguments)).__name__ = name
    return call


class Proxied(TwoStacks):
    """With a proxy on the link and its token in a file. Only the gateways are started."""

    def __init__(self, folder, zn_servers, nza_servers):
        self.stacks, self.token_file = {}, folder / "link-token"
        with ExitStack() as self._cleanup:
            self.nza = self._start(folder, nza_servers, site="nza")
            self.proxy = self._cleanup.enter_context(closing(LinkProxy(self.nza.settings["port"])))
            self.proxy.crossed = deque(maxlen=0)  # nobody reads it, and a soak is long
            self.token_file.write_text(self.link_token())
            link = {"link_url": self.proxy.url, "link_token_file": self.token_file}
            self.zn = self._start(
                folder, zn_servers, site="zn", link_timeout_seconds=_TIMEOUT, **link
            )
            self._cleanup = self._cleanup.pop_all()


class LinkSaboteur:
    """Each of its faults returns only when it has struck."""

    def __init__(self, sites, traffic, at_zn, draw):
        self.sites, self.traffic, self.at_zn, self.draw = sites, traffic, at_zn, draw
        for site, stack in sites.stacks.items():
            stack.processes.append(getattr(sites, site).process)  # for the events in its log
        self.kinds = [
            self.hang,
            self.server_error,
            self.too_many_requests,
            self.kill_link_workers,
            self.replace_token,
            *(named(f"kill the gateway at {at}", self.kill_gateway, at) for at in sites.stacks),
            *(
                named(f"cut a {request}: {point}", self._fail, point, request)
                for request in ("hand-over", "fetch")
                for point in CUTS
            ),
            self.cut_a_confirmation,
        ]

    def cut_a_confirmation(self):
        self._fail(self.draw.choice(["before", "after"]), "confirmation")

    def hang(self):
        fault = self._fail("hang")
        time.sleep(self.draw.uniform(0.2, _TIMEOUT + 2))
        fault.end()

    def server_error(self):
        self._fail(self.draw.choice([500, 502, 503, 504]))

    def too_many_requests(self):
        self._fail(429)

    def kill_link_workers(self):
        self.at_zn.restart("zn.link")

    def kill_gateway(self, site):
        (gateway := getattr(self.sites, site)).restart()
        self.sites.stacks[site].processes.append(gateway.process)

    def replace_token(self):
        def refusals():
            waits = self.sites.stacks["zn"].events("waiting")
            return sum("new link token" in each.get("reason", "") for each in waits)

        before = refusals()
        self._at_nza("token", "revoke", self.sites.token_file.read_text())
        self._cross()
        self.traffic.wait(lambda: refusals() > before, "NZa to refuse the old token", 300)
        draft = self.sites.token_file.with_suffix(".new")
        draft.write_text(self._at_nza("token", "create", "017", "--link"))
        draft.replace(self.sites.token_file)

    def _fail(self, how, request=None):
        request = request or self.draw.choice([*_REQUESTS])
        fault = self.sites.proxy.fail(_REQUESTS[request], how, times=self.draw.randint(1, 3))
        self._cross()
        self.traffic.wait(lambda: fault.struck, f"a {request} to fail", 300)
        return fault

    def _cross(self):
        """Sends a signal that needs every kind of request. A large one travels apart."""
        ledger = self.traffic.ledger
        attachment = self.draw.randbytes(LARGE_BYTES + 1) if self.draw.random() < 0.25 else None
        version = (ledger.new_case("008"), "Nieuw", ["015"])
        self.traffic.send(ledger.report(version, attachment=attachment))

    def _at_nza(self, *arguments):
        result = self.sites.stacks["nza"].command(*arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()
