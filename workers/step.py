"""What a step is: a function from the XML that its queue delivered to named outputs.

A step reads no clock, commits nothing, and knows neither the broker nor the journal. The type of
its second argument says all else that it may use.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple, Protocol

from common.domain.organisations import Organisations
from common.domain.registration import Register
from common.domain.report import Ruling
from common.domain.routing import Routing
from common.domain.states import Leg
from common.standard.message import Message
from common.standard.model.profile import Profile


class Output(NamedTuple):
    name: str  # `wiring` says where it goes
    content: Message | Routing | Ruling
    picked: Sequence[int] | None = None  # which of the input's signals it has, if not all


class Context(Protocol):
    now: datetime
    router: str  # whose step this is: NZA or ZN
    leg: Leg
    organisations: Organisations
    profile: Profile


class RegisterContext(Context, Protocol):
    submission_id: str

    @property
    def register(self) -> Register: ...

    @property
    def sent(self) -> str | None:
        """The VerzendDatumTijd that the sender wrote, before a router stamped its own."""

    @property
    def came_in(self) -> datetime: ...


class ReceiptContext(Context, Protocol):
    @property
    def forwarded(self) -> Mapping[str, datetime]:
        """When NZa sent each receiver its copy. One that an operator gave up is left out."""


Step = Callable[[Any, Any], Iterable[Output]]


class BrokenMessage(Exception):
    """A message that the steps before should never have written."""
