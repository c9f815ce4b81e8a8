"""Plays one seed: traffic under faults, then calm until all is at rest, then the verdict."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from structlog.testing import capture_logs

from services.privacy import partial_erasure
from tests.simulation.pace import THIN
from tests.simulation.people import Operators, Partners
from tests.simulation.site import BY_MAILBOX
from tests.simulation.world import World
from tests.support.messages import INSURERS
from tests.support.traffic import PARTIES
from workers.runtime.link.dialler import release_passed_on

_IN_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None


class Result(NamedTuple):
    wrong: list[str]
    submissions: int
    faults: Counter
    fingerprint: str


def simulate(seed, pace=THIN, say=None):
    with tempfile.TemporaryDirectory(dir=_IN_MEMORY) as folder, capture_logs() as logged:
        world = World(seed, Path(folder), pace, say)
        try:
            wrong = _play(world)
        finally:
            for site in world.sites:
                site.close()
    failures = [line for line in logged if line["event"] in ("failed", "unreadable", "crashed")]
    wrong += [f"the chain failed on a message: {line}" for line in failures]
    return Result(wrong, len(world.model.sent), world.struck, world.fingerprint)


def _remains(world):
    """Names erased content that is back, and what ZN keeps although it has passed it on."""
    model, found = world.model, []
    if world.zn is not world.nza:
        release_passed_on(world.zn.chain)
        kept = {text for text in world.zn.texts() if text.startswith("text")}
        found += [f"ZN keeps {text}" for text in sorted(kept - model.refusable_texts())]
    partial_erasure.keep_out(world.nza.chain)
    erased = model.erased_texts | model.erased_parties
    return found + [f"{text} is back" for text in sorted(world.nza.texts() & erased)]


def _play(world):
    draw, partners = world.draw, Partners(world)
    operators = Operators(world, partners)
    world.model.at_once = {*PARTIES} - {*BY_MAILBOX, *INSURERS}  # the others' may be with ZN

    world.model.told_at_once = {code for code in PARTIES if world.site_of(code) is world.nza}

    def work():
        """Mostly one that has something on its queue, as an idle turn shows little."""
        busy = [each for each in world.processes if each.has_mail]
        world.run(draw.choice(busy if busy and draw.random() < 0.8 else world.processes))

    acts = [
        work,
        partners.send_something,
        partners.collect,
        partners.ask_for_reports,
        operators.act,
    ]
    world.overtake = work
    while len(world.model.sent) < world.pace.submissions:
        draw.choices(acts, [80, 10, 5, 2, world.pace.operating])[0]()
        world.pass_time(draw.uniform(0, 0.1))
    operators.restore()
    operators.settle()
    operators.end_disputes()
    if not operators.settle():
        return ["the chain never came to rest", *world.model.faults()]
    return world.model.faults() + _remains(world)
