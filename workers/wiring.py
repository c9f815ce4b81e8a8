"""The whole flow: which step reads each queue, and where each of its outputs goes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from common.broker import names, topology
from common.broker.names import (
    NZA_FORWARD,
    NZA_NUMBER,
    NZA_RECEIPT,
    NZA_SPLIT,
    NZA_VALIDATE,
    ZN_FORWARD,
    ZN_LINK,
    ZN_VALIDATE,
)
from common.domain.organisations import NZA, ROUTERS, Organisations
from common.domain.sites import Site
from common.domain.states import Leg
from workers.forward import forward
from workers.number import number
from workers.receipt import receipt
from workers.split import split
from workers.step import Step
from workers.validate import validate

PARTNER = "the queue or mailbox of the partner that the envelope names"
REPORT = "the report of the submission"


class To(NamedTuple):
    destination: str  # a step's queue, PARTNER or REPORT
    leg: Leg | None = None  # the leg that begins here
    after: str | None = None  # it waits until every output of this name has arrived


@dataclass(frozen=True)
class Worker:
    """One step at one router. It has the name of the queue that it reads."""

    queue: str
    step: Step | None  # the link has none: it passes messages on as they are
    outputs: Mapping[str, To]

    @property
    def labels(self) -> dict[str, str]:
        router, step = self.queue.split(".")
        return {"router": router, "step": step}

    @property
    def router(self) -> str:
        return ROUTERS[self.labels["router"]]

    @property
    def delivers(self) -> bool:
        """It may put deliveries in partners' queues and mailboxes."""
        return not self.step or any(to.destination == PARTNER for to in self.outputs.values())

    def partner_queues(self, organisations: Organisations) -> list[str]:
        """Returns the partners' queues that it reads besides its own."""
        members = (code for code, each in organisations.items() if each.router == self.router)
        return [names.incoming(code) for code in members] if self.step is validate else []


# fmt: off
_FLOW = (
    #      queue         step       output          goes to
    Worker(ZN_VALIDATE,  validate, {"valid":        To(ZN_FORWARD)}),
    Worker(ZN_FORWARD,   forward,  {"other router": To(NZA_VALIDATE),
                                    "delivery":     To(PARTNER)}),
    Worker(NZA_VALIDATE, validate, {"valid":        To(NZA_NUMBER)}),
    Worker(NZA_NUMBER,   number,   {"signals":      To(NZA_SPLIT, Leg.ROUTED),
                                    "follow-ups":   To(NZA_FORWARD, Leg.ROUTED),
                                    "ruling":       To(REPORT)}),
    Worker(NZA_SPLIT,    split,    {"copy":         To(NZA_FORWARD),
                                    "receipt":      To(NZA_RECEIPT, Leg.RECEIPT, after="copy")}),
    Worker(NZA_FORWARD,  forward,  {"other router": To(ZN_VALIDATE),
                                    "delivery":     To(PARTNER)}),
    Worker(NZA_RECEIPT,  receipt,  {"delivery":     To(PARTNER)}),
)
# fmt: on

WORKERS = {worker.queue: worker for worker in _FLOW}
# NZa's and the operator's decisions, and a report's changes, go on from this worker.
REGISTRAR = WORKERS[NZA_NUMBER]
# With two installations, all that goes to the other site crosses the link. ZN's worker dials.
LINK = Worker(ZN_LINK, None, {})


def workers_at(site: Site) -> dict[str, Worker]:
    """Returns the workers that this installation runs, by their queues."""
    steps = [worker for worker in _FLOW if site.runs(worker.router)]
    return {worker.queue: worker for worker in steps + ([LINK] if not site.has_register else [])}


def queues_at(site: Site) -> list[str]:
    return topology.all_queues(site.partners, workers_at(site))


def door_of(sender: str | None, site: Site) -> Worker:
    """Returns the worker that admits this organisation's submissions, or turns them away."""
    doors = [each for each in workers_at(site).values() if each.step is validate]
    router = site.organisations[sender].router if sender and sender in site.organisations else NZA
    return next((each for each in doors if each.router == router), doors[0])
