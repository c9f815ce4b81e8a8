"""When an erasure waits for a partner's queue. Only an empty one proves that a delivery is gone.

A count proves nothing: a delivery can be there twice, and a partner can put back any of them.
"""

from enum import StrEnum


class Doubt(StrEnum):
    """Why a message may still be on the queue that it was meant for."""

    NOT_EMPTY = "not-empty"
    NO_ANSWER = "no-answer"
    CONNECTED = "connected"  # nothing waits, but a broker does not tell what a reader holds
    NO_BROKER = "no-broker"  # it was published by the installation whose backup this is
    NOT_READ = "not-read"  # it was on its way to a step, and a forced erasure changed it


class Urgency(StrEnum):
    REQUEST = "request"
    ROUTINE = "routine"  # the daily purge, which a partner that never disconnects must not stop
    PASSED_ON = "passed-on"  # at ZN, where nobody stands by to force it, so it is like the purge
    FORCED = "forced"

    def waits_at(self, doubt: Doubt) -> bool:
        """Says whether this doubt stops the erasure. If it does not, the outcome must name it."""
        if self is Urgency.FORCED or doubt is Doubt.NO_BROKER:
            return False
        return self is Urgency.REQUEST or doubt is not Doubt.CONNECTED
