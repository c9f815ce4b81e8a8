"""The states of submissions, signals and messages. Their values are stored, and shown in JSON."""

from enum import StrEnum
from typing import Self

from common.standard.message import INTREKKING, NIEUW, SLUITING, WIJZIGING


class SubmissionState(StrEnum):
    RECEIVED = "received"  # stored, and not yet decided by the register
    ACCEPTED = "accepted"
    PARTIAL = "partial"  # some of its signals were refused
    REJECTED = "rejected"


class SignalState(StrEnum):
    """What became of one signal in a submission. A version has any but the last two."""

    ROUTED = "routed"
    REGISTERED = "registered"  # in the register, and sent to nobody
    HELD = "held"  # it waits for NZa: to choose its receivers, or to let it go on
    DECLINED = "declined"  # NZa chose nobody
    UNDELIVERED = "undelivered"  # an operator gave up a copy of it
    DUPLICATE = "duplicate"
    REJECTED = "rejected"


class Lifecycle(StrEnum):
    OPEN = "open"
    CLOSED = "closed"
    WITHDRAWN = "withdrawn"

    @classmethod
    def after(cls, signal_type: str) -> Self:
        """Returns the lifecycle of a signal whose latest version has this SignaalType."""
        return next(each for each in cls if signal_type in each.signal_types)

    @property
    def signal_types(self) -> tuple[str, ...]:
        return _SIGNAL_TYPES[self]

    def allows(self, signal_type: str) -> bool:
        """Says whether such a version may come next. Only a withdrawal may follow a withdrawal."""
        return self is not Lifecycle.WITHDRAWN or signal_type == INTREKKING


_SIGNAL_TYPES = {
    Lifecycle.OPEN: (NIEUW, WIJZIGING),
    Lifecycle.CLOSED: (SLUITING,),
    Lifecycle.WITHDRAWN: (INTREKKING,),
}


class Leg(StrEnum):
    """Which part of its journey a message is on. Between insurers, its envelope does not say."""

    SUBMITTED = "submitted"  # from its sender to the register
    ROUTED = "routed"  # from the register to a receiver, or as a follow-up to the reporter
    RECEIPT = "receipt"  # from the register back to its sender
    REPORT = "report"  # likewise, as JSON
    NOTICE = "notice"  # from one installation to the other, as JSON without content

    @property
    def is_xml(self) -> bool:
        return self not in (Leg.REPORT, Leg.NOTICE)
