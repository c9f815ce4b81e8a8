"""Failures that are explained in one line. Their texts hold no personal data or secret."""


class SetupError(Exception):
    """A wrong call or setting. Trying again will not help."""


class Outage(Exception):
    """A server or the disk cannot be used right now. It is no message's fault."""


class TimedOut(Outage):
    """The database ended a transaction that took too long, which may be a message's fault."""


class Refused(Exception):
    """The chain's rules do not allow what was asked."""


class Damaged(Exception):
    """Something that we stored is missing, or is no longer what was written."""

    def __init__(self) -> None:
        super().__init__("Its content or an attachment is missing or damaged")


class NotYet(Refused):
    """It can be done once something else has happened, which needs nobody's help."""


class Restricted(Refused):
    """Only a privacy officer and its reporter may read this signal for now."""

    def __init__(self) -> None:
        super().__init__("This signal is restricted, so its content cannot be read for now.")
