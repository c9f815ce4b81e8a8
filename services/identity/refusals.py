"""Puts refused requests in the audit trail, but so few that nobody can fill the disk with them."""

import threading
from collections import Counter
from datetime import datetime, timedelta

from common.store.access.audit import Action, Actor
from workers.runtime.chain import Chain

STRANGER = "unknown"  # the actor who has shown no token or name that we know
# In an hour, for each kind of refusal. A stranger cannot use up what a known actor may leave.
MOST_OF_AN_ACTOR, MOST_OF_AN_ADDRESS, MOST_OF_STRANGERS = 30, 10, 50
_HOUR = timedelta(hours=1)


class Refusals:
    """Those of one gateway. What is past the limits is counted, and summed up after the hour."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._since: datetime | None = None
        self._recorded = Counter[tuple[str, ...]]()
        self._left_out = Counter[tuple[Action, str, str | None]]()

    def record(
        self, chain: Chain, action: Action, detail: str | None, number: int | None = None
    ) -> None:
        """Records a refusal of the chain's actor."""
        name, organisation, origin = chain.actor
        limits: dict[tuple[str, ...], int] = {(action, name): MOST_OF_AN_ACTOR}
        if name == STRANGER:
            limits = {(action, name): MOST_OF_STRANGERS, (action, name, origin): MOST_OF_AN_ADDRESS}
        with self._lock:
            self._since = self._since or chain.clock()
            if any(self._recorded[key] >= most for key, most in limits.items()):
                self._left_out[action, name, organisation] += 1
                return
            self._recorded.update([*limits])
        with chain.transaction() as store:
            store.audit.record(action, [number], detail=detail, is_refused=True)

    def sum_up(self, chain: Chain, at_once: bool = False) -> None:
        """Ends the hour if it is over, with one event for each actor that went past its limit."""
        with self._lock:
            if self._since is None or (chain.clock() - self._since < _HOUR and not at_once):
                return
            left_out = self._left_out
            self._since, self._recorded, self._left_out = None, Counter(), Counter()
        with chain.transaction() as store:
            for (action, name, organisation), count in left_out.items():
                who, detail = Actor(name, organisation), f"{action}={count}"
                store.audit.record("unrecorded", by=who, detail=detail, is_refused=True)
