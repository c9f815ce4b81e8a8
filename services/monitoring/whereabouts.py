"""Where a message may still be, and what it waits for. Trace and erasure both judge by this."""

from collections.abc import Iterable
from contextlib import closing
from typing import TypedDict

from common.broker.names import ZN_LINK
from common.broker.probe import probe
from common.broker.topology import QueueState
from common.domain.erasure import Doubt, Urgency
from common.errors import Outage, SetupError
from common.link.protocol import ErasureNotice
from common.standard.times import stamp
from common.store.router.entries import Entry, EntryState, Task
from common.store.router.timeline import Timeline
from workers.runtime.chain import Chain

_WHY = {
    Doubt.NOT_EMPTY: "the queue is not empty",
    Doubt.NO_ANSWER: "there is no sure answer from the queue",
    Doubt.CONNECTED: "a connected reader may have taken it without acknowledging it",
    Doubt.NO_BROKER: "that queue is on the broker of an earlier installation",
    Doubt.NOT_READ: "our worker may have yet to read and drop it",
}


class Place(TypedDict):
    """A queue on which a copy may still be."""

    organisation: str
    queue: str
    doubt: Doubt
    why: str


def place_of(hop: Entry, doubt: Doubt) -> Place:
    return Place(organisation=hop.target, queue=hop.queue, doubt=doubt, why=_WHY[doubt])


class Reading:
    """One look at the queues of some deliveries. Take it outside a transaction: it may be slow.

    It speaks only for those hops, in the state that they had before it. So it needs no clock.
    """

    def __init__(self, chain: Chain, hops: list[Entry]) -> None:
        self.submissions = {hop.submission_id for hop in hops}
        deliveries = [hop for hop in hops if hop.is_delivery]
        self.embedded = chain.settings.embedded
        self._covered = {(hop.id, hop.state) for hop in deliveries}
        self.states: dict[str, QueueState] = {}
        self.problems: dict[str, str] = {}
        queues = [] if self.embedded else sorted({hop.queue for hop in deliveries})
        try:
            for queue in queues:  # one that fails may take its connection along
                with closing(chain.connect("probe")) as broker:
                    try:
                        self.states[queue] = probe(broker, queue)
                    except Outage as problem:
                        self.problems[queue] = str(problem)
        except (Outage, SetupError) as problem:
            self.problems |= dict.fromkeys(queues - self.states.keys(), str(problem))

    def doubt(self, hop: Entry) -> Doubt | None:
        """Says why a hop may be on a partner's queue, or None if it is not.

        One that was given up or moved to a mailbox may be too, as a worker can die between
        publishing it and noting that.
        """
        if not hop.is_delivery:
            return None
        if self.embedded:
            return Doubt.NO_BROKER if hop.task is Task.PUBLISH else None
        if hop.queue not in self.states or (hop.id, hop.state) not in self._covered:
            return Doubt.NO_ANSWER
        depth, consumers = self.states[hop.queue]
        return Doubt.NOT_EMPTY if depth else Doubt.CONNECTED if consumers else None

    def places(self, hops: Iterable[Entry]) -> list[Place]:
        """Lists the queues on which any of these hops may be."""
        found = {hop.queue: place_of(hop, doubt) for hop in hops if (doubt := self.doubt(hop))}
        return [found[queue] for queue in sorted(found)]


def waits_for(
    hop: Entry, reading: Reading, timeline: Timeline, urgency: Urgency = Urgency.ROUTINE
) -> str | None:
    """Says in words what a message waits for, or None if it has arrived or was given up."""
    if hop.unfinished:
        return next_move(hop, timeline)
    if not (doubt := reading.doubt(hop)) or not urgency.waits_at(doubt):
        return None
    if doubt is Doubt.CONNECTED:
        return f"{hop.target} to disconnect from {hop.queue} for a moment, as {_WHY[doubt]}"
    if doubt is Doubt.NO_ANSWER:
        problem = reading.problems.get(hop.queue, "it was put there just now").rstrip(".")
        return f"a sure answer from {hop.queue} ({problem})"
    oldest = timeline.oldest_on(hop.queue, reading.states[hop.queue].depth)
    if oldest and oldest.seq <= hop.seq:  # a guess, which only chooses the words
        return f"{hop.target} to take it from {hop.queue}"
    return f"{hop.target} to empty {hop.queue}, as it may be among what waits there"


def next_move(hop: Entry, timeline: Timeline) -> str:
    """Says in words what an unfinished message waits for."""
    if hop.state is EntryState.PARKED:
        return f"an operator: it is parked. See `signaalketen parked show {hop.id}`"
    if ahead := timeline.waits_behind(hop):
        if ahead.state is EntryState.PARKED:
            return f"the parked message {ahead.id}"
        if hop.task != Task.COLLECT:
            return f"the message {ahead.id} on {ahead.queue}"
    if hop.task is Task.LINK:
        return _at_link(hop)
    if hop.task == Task.COLLECT:
        return f"{hop.target} to collect it from its mailbox"
    return f"the worker {hop.worker}" + f" to put it on {hop.queue}" * (hop.task == Task.PUBLISH)


def _at_link(hop: Entry) -> str:
    if hop.handed_over_at:
        return f"NZa's report: NZa has had it since {stamp(hop.handed_over_at)}"
    if hop.queue == ZN_LINK:
        return "the link to NZa" + (f" ({hop.reason.rstrip('.')})" if hop.reason else "")
    return "ZN to confirm the erasure" if hop.kind == ErasureNotice.kind else "ZN to fetch it"
