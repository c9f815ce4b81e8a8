"""Split: one copy for each receiver, with only the signals that go to it, and one receipt."""

from collections.abc import Iterator

from common.domain.organisations import NZA
from common.domain.routing import Routing, copy_for
from workers.step import Context, Output


def split(routing: Routing, _: Context) -> Iterator[Output]:
    message = routing.message
    everyone = {code for receivers in routing.receivers for code in receivers}
    for code in sorted(everyone - {NZA}):  # NZa gets no copy, as it has the register
        picked = [index for index, receivers in enumerate(routing.receivers) if code in receivers]
        signals = (copy_for(code, routing.receivers[i][code], message.signals[i]) for i in picked)
        yield Output("copy", message.with_envelope(receiver=code).with_signals(signals), picked)
    yield Output("receipt", routing)
