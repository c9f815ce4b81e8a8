"""The two sites of `make up-apart` in a copy of the project, and partners who use both."""

import json
import re
from types import SimpleNamespace

from tests.support.compose import ComposeProject, is_at_rest
from tests.support.messages import INSURERS
from tests.support.partner import Partner
from tests.support.traffic import Traffic
from tests.support.waiting import until

SITES = ("zn", "nza")


class ApartProject(ComposeProject):
    def compose(self, site, arguments, **more):
        return self.run(f"deploy/sites.py {site} {arguments}", **more)

    def address(self, site, service, port):
        return self.compose(site, f"port {service} {port}").strip()

    def containers(self, site):
        """What Docker knows of each, by service."""
        found = json.loads(self.run(f"docker inspect $(deploy/sites.py {site} ps -aq)"))
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in found}

    def broker_url(self, site):
        env = (self.folder / ".apart" / site / ".env").read_text()
        password = re.search("RABBITMQ_PASSWORD=(.*)", env)[1]
        return f"amqp://signaalketen:{password}@{self.address(site, 'rabbitmq', 5672)}/%2F"

    def metrics_url(self, site):
        return "http://" + self.address(site, "metrics", 9801)

    def rest(self):
        twice = [*map(self.metrics_url, SITES)] * 2  # a message may cross while we look
        until(lambda: all(map(is_at_rest, twice)), "both sites to come to rest", 120, interval=0.2)

    def close(self):
        self.run("make remove-apart")
        self.remove_images()


class Partners:
    """The face of one `Partner`, behind which each organisation uses the broker of its own site."""

    wait_for = Partner.wait_for

    def __init__(self, project):
        self._zn, self._nza = (Partner(project.broker_url(site)) for site in SITES)

    def _serving(self, code_or_queue):
        return self._zn if code_or_queue[-3:] in INSURERS else self._nza

    def __getattr__(self, name):
        if name in ("publish", "take", "deliveries", "reports"):
            return lambda first, *more, **named: getattr(self._serving(first), name)(
                first, *more, **named
            )
        raise AttributeError(name)

    def close(self):
        self._zn.close()
        self._nza.close()


class TrafficApart(Traffic):
    def __init__(self, project):
        zn, nza = (SimpleNamespace(settings={"broker_url": project.broker_url(s)}) for s in SITES)
        super().__init__(nza, zn)
        self._rest = project.rest
