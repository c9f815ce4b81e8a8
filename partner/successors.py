"""The message that follows another: a reply to a delivery, or a signal's next version."""

import secrets
from collections.abc import Iterable
from copy import deepcopy
from datetime import UTC, datetime

from lxml import etree

from common.errors import Refused
from common.settings import Settings
from common.standard.message import (
    INTREKKING,
    OPVOLGING,
    RECEIPT_TYPES,
    WIJZIGING,
    Envelope,
    Message,
    Signal,
    build,
    ontvanger,
)
from common.standard.profile import Kind
from common.standard.schema import Element, Spec
from common.standard.times import stamp
from partner.desk import set_line

_IDENTITY = ("SignaalNummer", "AanleverDatumTijd", "AanleverOrganisatieID", "InternKenmerk")


def header(
    kind: Kind, sender: str, receiver: str | None, reference: str | None, settings: Settings
) -> Message:
    """A message without signals yet, on its sender's way in. An FS801 goes to the router."""
    router, now = settings.members[sender].router, stamp(datetime.now(UTC))
    envelope = Envelope(sender, router, receiver or router, reference or secrets.token_hex(8), now)
    return Message(kind, settings.profile.namespace(kind), envelope, ())


def reply_to(delivery: Message, settings: Settings) -> Message:
    came = delivery.envelope
    if delivery.kind is not Kind.FS801 or came.router == came.receiver:
        raise Refused("A reply answers an FS801 that was delivered to you. This is not one.")
    return header(Kind.FS802, came.receiver, came.sender, came.reference, settings)


def follow_up(signal: Signal) -> Signal:
    """Received and processed, and no investigation yet."""
    identity = [build(name, signal.fraude_id[name]) for name in _IDENTITY]
    status = [build("VerwerkingStatus", "01"), build("FraudeStatus", "01")]
    parts = [
        build("FraudeID", [build("SignaalType", OPVOLGING), *identity]),
        build("Status", status),
    ]
    return Signal.of(build("Fraudesignaal", parts))


def receipts_of(signal: Signal, messages: Iterable[Message]) -> list[Signal]:
    receipts = (s for each in messages for s in each.signals if s.type in RECEIPT_TYPES)
    return [each for each in receipts if each.key == signal.key]


def next_version(last: Signal, kind: str, receipts: list[Signal]) -> Signal:
    """The last version under a new type, with what the register gave it."""
    if last.type == INTREKKING != kind:
        raise Refused("This signal was withdrawn for good. Compose a new one.")
    known = {
        (each.number, each.fraude_id["AanleverDatumTijd"])
        for each in receipts or [last]
        if each.number is not None and "AanleverDatumTijd" in each.fraude_id
    }
    if len(known) != 1:
        raise Refused(
            "These receipts give the signal different numbers. Are they from one chain?"
            if known
            else "No receipt for this signal is among the files, so its number is unknown. If it "
            "had none, fetch the signal from /v1/signals/NUMBER/versions/1 and start from that."
        )
    ((number, registered_at),) = known
    element = last.numbered(number, registered_at).parse()
    element[0][0].text = kind
    return Signal.of(element)


def named_in(signal: Signal) -> list[str]:
    return [each.text or "" for each in signal.parse().iter("OntvangerID")]


def default_receivers(last: Signal, kind: str, receipts: list[Signal]) -> dict[str, str] | None:
    """An ending goes to every known holder. None leaves the last version's routing as it is."""
    holders = sorted({code for each in [*receipts, last] for code in named_in(each)})
    return dict.fromkeys(holders, "Informatie") if holders and kind != WIJZIGING else None


def route(draft: Element, receivers: dict[str, str]) -> None:
    routering = draft.find("Routering")
    if routering is None:  # the sender never chose to show the names, so they are not shown
        draft.append(routering := build("Routering", [build("NawZichtbaar", "Nee")]))
        etree.strip_elements(draft, "Betrokkenen")
    etree.strip_elements(routering, "OntvangerBekend", "Ontvangers")
    routering.append(build("OntvangerBekend", "Ja"))
    routering.append(build("Ontvangers", [ontvanger(*each) for each in receivers.items()]))
    for routeren in draft.iterfind("FraudeID/Routeren"):
        routeren.text = "Ja"


def draft_of(signal: Signal) -> Element:
    draft = signal.parse()
    for element in draft.iter():
        set_line(element, None)  # findings point to lines that a person typed, or to none
    return draft


def overlay(draft: Element, changes: Element, spec: Spec) -> None:
    """A value or a list replaces the old one, and an empty one removes it."""
    for name in dict.fromkeys(str(child.tag) for child in changes):
        child_spec, old, new = spec.children[name], draft.findall(name), changes.findall(name)
        if old and child_spec.children and not child_spec.item and len(new[0]):
            overlay(old[0], new[0], child_spec)
            continue
        for element in old:
            draft.remove(element)
        draft.extend(map(deepcopy, new))
