"""Says in words what an unfinished message waits for."""

from common.broker.names import ZN_LINK
from common.link.protocol import ErasureNotice
from common.standard.model.times import stamp
from common.store.router.entries import Entry, EntryState, Task
from common.store.router.timeline import Timeline


def next_move(hop: Entry, timeline: Timeline) -> str:
    if hop.state is EntryState.PARKED:
        return f"an operator: it is parked. See `signaalketen parked show {hop.id}`"
    if hop.state is EntryState.WITHHELD:
        return "NZa to release its signal, which is restricted"
    if hop.handed_over_at:
        return f"NZa's report: NZa has had it since {stamp(hop.handed_over_at)}"
    ahead = timeline.waits_behind(hop)
    if ahead and ahead.state is EntryState.PARKED:
        return f"the parked message {ahead.id}"
    if hop.task is Task.COLLECT:
        return f"{hop.target} to collect it from its mailbox"
    if ahead and not ahead.handed_over_at:
        return f"the message {ahead.id} on {ahead.queue}"
    if hop.task is Task.STEP:
        return f"the worker {hop.worker}"
    if hop.task is Task.PUBLISH:
        return f"the worker {hop.worker} to put it on {hop.queue}"
    if hop.queue == ZN_LINK:
        return f"the link to NZa ({hop.reason.rstrip('.')})" if hop.reason else "the link to NZa"
    return "ZN to confirm the erasure" if hop.kind == ErasureNotice.kind else "ZN to fetch it"
