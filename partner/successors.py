"""The parts of a message that follows another: its header, its routing and its first draft."""

import secrets
from datetime import UTC, datetime

from lxml import etree

from common.domain import registration
from common.errors import Refused
from common.settings import Settings
from common.standard.message import (
    OPVOLGING,
    Envelope,
    Message,
    Signal,
    build,
    ontvanger,
)
from common.standard.model.profile import Kind
from common.standard.model.schema import Element
from common.standard.model.times import stamp
from partner.workspace import set_line


def header(
    kind: Kind, sender: str, receiver: str | None, reference: str | None, settings: Settings
) -> Message:
    """Returns a message without signals yet, from a sender to a receiver or else its router."""
    router, now = settings.members[sender].router, stamp(datetime.now(UTC))
    envelope = Envelope(sender, router, receiver or router, reference or secrets.token_hex(8), now)
    return Message(kind, settings.profile.namespace(kind), envelope, ())


def reply_to(delivery: Message, settings: Settings) -> Message:
    came = delivery.envelope
    if delivery.kind is not Kind.FS801 or came.router == came.receiver:
        raise Refused("A reply answers an FS801 that was delivered to you. This is not one.")
    return header(Kind.FS802, came.receiver, came.sender, came.reference, settings)


def next_from(earlier: list[Envelope], settings: Settings) -> Message:
    """Returns the header of the next FS801. A fetched version is addressed to who sends that."""
    came = earlier[0]
    sender = came.sender if came.router == came.receiver else came.receiver
    following = header(Kind.FS801, sender, None, None, settings)
    sent = registration.time_to_send(datetime.now(UTC), (each.sent for each in earlier))
    return following.with_envelope(sent=sent)


def follow_up(signal: Signal) -> Signal:
    """Returns the follow-up that says: received and processed, and no investigation yet."""
    status = [build("VerwerkingStatus", "01"), build("FraudeStatus", "01")]
    parts = [signal.answered_as(OPVOLGING), build("Status", status)]
    return Signal.of(build("Fraudesignaal", parts))


def named_in(signal: Element) -> list[str]:
    return [each.text or "" for each in signal.iter("OntvangerID")]


def route(draft: Element, receivers: dict[str, str]) -> bool:
    """Addresses a draft. Returns whether it took out Betrokkenen that were never to be shown."""
    if (routering := draft.find("Routering")) is None:
        draft.append(routering := build("Routering", ()))
    hidden = not routering.findtext("NawZichtbaar") and draft.find("Betrokkenen/*") is not None
    if not routering.findtext("NawZichtbaar"):
        routering.append(build("NawZichtbaar", "Nee"))
        etree.strip_elements(draft, "Betrokkenen")
    address(draft, [ontvanger(*each) for each in receivers.items()])
    return hidden


def address(draft: Element, ontvangers: list[Element]) -> None:
    """Gives a draft just these receivers. With none, it is only for the register."""
    for routeren in draft.iterfind("FraudeID/Routeren"):
        routeren.text = "Ja" if ontvangers else "Nee"
    etree.strip_elements(draft, "OntvangerBekend", "Ontvangers" if ontvangers else "Routering")
    for routering in draft.iterfind("Routering"):
        routering.extend([build("OntvangerBekend", "Ja"), build("Ontvangers", ontvangers)])


def draft_of(signal: Signal) -> Element:
    draft = signal.parse()
    for element in draft.iter():
        set_line(element, None)  # findings point to lines that a person typed, or to none
    return draft
