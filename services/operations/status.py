"""What waits where, right now. Doctor, the metrics and the console all read it from here."""

from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime

from common.broker import alarms, names, topology
from common.broker.topology import QueueState
from common.domain.notifications import Frequency
from common.errors import Outage, SetupError
from common.store.router.entries import Entry, EntryState, Task
from common.store.router.timeline import Backlog, Timeline
from workers.runtime.chain import Chain
from workers.wiring import queues_at, workers_at

OLD_WORK_SECONDS = 5 * 60
OLD_MAIL_SECONDS = 30 * 60
OLD_DELIVERY_SECONDS = 3 * 86_400
_LONGEST_SILENCE = 60  # ZN polls at least four times in that many seconds
Queues = dict[str, QueueState]
Survey = tuple[Queues, str | None]  # or why the broker gave none


@dataclass(frozen=True)
class Pile:
    count: int = 0
    seconds: float = 0  # the age of the oldest

    def plus(self, count: int, since: datetime | None, now: datetime) -> "Pile":
        age = (now - since).total_seconds() if since else 0
        return Pile(self.count + count, max(self.seconds, age))


@dataclass(frozen=True)
class LinkStatus:
    silence: float | None  # seconds since the two sites last spoke
    problem: str | None  # what ZN ran into

    @property
    def is_up(self) -> bool:
        return self.silence is not None and self.silence < _LONGEST_SILENCE and not self.problem


@dataclass(frozen=True)
class Status:
    unfinished: dict[str, Pile]  # by worker
    parked: dict[str, Pile]  # by worker
    uncollected: dict[str, Pile]  # by organisation, in its mailbox and on its queue together
    held: Pile
    queues: Queues  # none when embedded, or when the broker is away
    broker_problem: str | None
    link: LinkStatus | None
    mail: Pile  # the news that should have been mailed, and for how long


def survey(chain: Chain) -> Queues:
    if chain.settings.embedded:
        return {}
    with closing(chain.connect("survey")) as broker:
        return topology.survey(broker, queues_at(chain.settings.here))


def survey_if_possible(chain: Chain) -> Survey:
    try:
        return survey(chain), None
    except (Outage, SetupError) as problem:
        return {}, str(problem)


def broker_alarm(chain: Chain) -> str | None:
    """Returns why the broker takes no messages, if it answers and does not."""
    with suppress(Outage, SetupError), closing(chain.connect("probe")) as broker:
        return alarms.probe(broker)
    return None


def incoming(queues: Queues) -> dict[str, QueueState]:
    """Picks the queues on which partners send, by organisation."""
    return {code: state for queue, state in queues.items() if (code := names.sender_of(queue))}


def read(chain: Chain, surveyed: Survey | None = None) -> Status:
    """Counts what is unfinished, parked, uncollected or held, and reads nothing that is done."""
    (queues, broker_problem), now = surveyed or survey_if_possible(chain), chain.clock()
    site, link = chain.settings.here, None
    workers = [*workers_at(site), *([names.NZA_LINK] if site.name == "nza" else [])]
    unfinished, parked = (dict.fromkeys(workers, Pile()) for _ in range(2))
    uncollected = dict.fromkeys(site.partners, Pile())

    def pile_for(backlog: Backlog) -> tuple[dict[str, Pile], str]:
        if backlog.state == EntryState.PARKED:
            return parked, backlog.worker
        if backlog.task == Task.COLLECT:
            return uncollected, backlog.target
        return unfinished, backlog.worker

    with chain.transaction(read_only=True) as store:
        for backlog in store.timeline.backlog():
            piles, key = pile_for(backlog)
            piles[key] = piles.get(key, Pile()).plus(backlog.count, backlog.oldest, now)
        for code, pile in uncollected.items():
            queue = names.outgoing(code)
            if oldest := _oldest_on(queue, queues, store.timeline):
                uncollected[code] = pile.plus(queues[queue].depth, oldest.finished_at, now)
        held = Pile().plus(*store.search.held(), now)
        mail = Pile()
        for frequency, count, first in store.notifications.unmailed():
            mail = mail.plus(count, Frequency(frequency).next_mail(first), now)
        if site.is_linked:
            state = store.link.state()
            silence = max((now - state.reached_at).total_seconds(), 0) if state.reached_at else None
            link = LinkStatus(silence, state.problem)
    return Status(unfinished, parked, uncollected, held, queues, broker_problem, link, mail)


def _oldest_on(queue: str, queues: Queues, timeline: Timeline) -> Entry | None:
    depth = queues[queue].depth if queue in queues else 0
    return timeline.oldest_on(queue, depth) if depth else None
