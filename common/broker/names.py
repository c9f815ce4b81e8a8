"""The names of the queues. A step's queue also names its worker."""

ZN_VALIDATE = "zn.validate"
ZN_FORWARD = "zn.forward"
NZA_VALIDATE = "nza.validate"
NZA_NUMBER = "nza.number"
NZA_SPLIT = "nza.split"
NZA_FORWARD = "nza.forward"
NZA_RECEIPT = "nza.receipt"
STEPS = (ZN_VALIDATE, ZN_FORWARD, NZA_VALIDATE, NZA_NUMBER, NZA_SPLIT, NZA_FORWARD, NZA_RECEIPT)
ZN_LINK = "zn.link"
NZA_LINK = "nza.link"  # what waits for ZN to fetch it. It is in the journal only


def incoming(organisation: str) -> str:
    return f"in.{organisation}"


def outgoing(organisation: str) -> str:
    return f"out.{organisation}"


def status(organisation: str) -> str:
    return f"status.{organisation}"


def sender_of(queue: str) -> str | None:
    """Returns who writes to this queue, if it is a partner's."""
    return queue.removeprefix("in.") if queue.startswith("in.") else None
