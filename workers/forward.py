"""Forward: a router stamps a message and sends it one hop further. Its signals do not change."""

from collections.abc import Iterator

from common.domain.organisations import NZA, ZN
from common.domain.states import Leg
from common.standard.message import Message
from common.standard.model.profile import Kind
from common.standard.model.times import stamp
from workers.step import Context, Output


def forward(message: Message, context: Context) -> Iterator[Output]:
    message = message.with_envelope(sent=stamp(context.now))
    receiver = message.envelope.receiver
    if context.leg is Leg.SUBMITTED:  # from an insurer, on its way to the register
        to = NZA if message.kind is Kind.FS801 else receiver
        yield Output("other router", message.with_envelope(router=NZA, receiver=to))
    elif context.router == NZA and context.organisations[receiver].router == ZN:
        yield Output("other router", message.with_envelope(router=ZN))
    else:
        yield Output("delivery", message)
