"""Receipt: NZa tells the sender who got each signal, and when."""

from collections.abc import Iterator

from common.domain.organisations import NZA
from common.domain.routing import Routing
from common.standard.message import Envelope, Message, Signal, build, ontvanger
from common.standard.model.profile import Kind
from common.standard.model.times import stamp
from workers.step import Output, ReceiptContext


def receipt(routing: Routing, context: ReceiptContext) -> Iterator[Output]:
    sent, signals = context.forwarded, {}
    for index, signal in enumerate(routing.message.signals):
        ontvangers = [
            ontvanger(code, kind, build("DoorzendingDatumTijd", stamp(sent[code])))
            for code, kind in routing.receivers[index].items()
            if code in sent
        ]
        if ontvangers:
            fraude_id = signal.answered_as(context.profile.receipt_type)
            parts = [fraude_id, build("Ontvangers", ontvangers)]
            signals[index] = Signal.of(build("Fraudesignaal", parts))

    if signals and routing.message.envelope.sender in context.organisations:  # it may have left
        routed, namespace = routing.message.envelope, context.profile.fs802_namespace
        envelope = Envelope(NZA, NZA, routed.sender, routed.reference, stamp(context.now))
        message = Message(Kind.FS802, namespace, envelope, tuple(signals.values()))
        yield Output("delivery", message, [*signals])
