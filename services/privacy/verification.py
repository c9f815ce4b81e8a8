"""Checks the audit trail against its seals, and those against checkpoints from elsewhere."""

import re
from dataclasses import dataclass

from common.store.access.seals import Checkpoint
from workers.runtime.chain import Chain

_CHECKPOINT = re.compile(r"(?<![\w:])([0-9]{1,18}):([0-9a-f]{64})\b")


@dataclass
class TrailCheck:
    sealed: int = 0  # events that were found whole
    unsealed: int = 0
    event: int | None = None  # the first that is wrong
    fault: str | None = None  # changed, removed, added, cut-short or sealed-anew


def checkpoints_in(line: str) -> set[Checkpoint]:
    """Finds those that `audit checkpoint` printed, or that the log has."""
    return {Checkpoint(int(event), digest) for event, digest in _CHECKPOINT.findall(line)}


def verify(chain: Chain, checkpoints: set[Checkpoint]) -> TrailCheck:
    due, last, count = sorted(checkpoints - {Checkpoint()}, reverse=True), Checkpoint(), 0
    with chain.transaction(read_only=True) as store:
        events = store.seals.events()
        for seal in store.seals.all():
            try:
                if (event := next(events, None)) is None or event["seq"] > seal.event:
                    return TrailCheck(count, event=seal.event, fault="removed")
                if event["seq"] < seal.event:
                    return TrailCheck(count, event=event["seq"], fault="added")
                last = last.extended(event)
            except (ValueError, TypeError):  # SQLite lets any column hold any value
                last = Checkpoint()
            if last != seal:
                return TrailCheck(count, event=seal.event, fault="changed")
            while due and due[-1].event <= seal.event:
                if (kept := due.pop()) != seal:
                    return TrailCheck(count, event=kept.event, fault="sealed-anew")
            count += 1
        if due:
            return TrailCheck(count, event=last.event + 1, fault="cut-short")
        return TrailCheck(count, sum(1 for _ in events))
