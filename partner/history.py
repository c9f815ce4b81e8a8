"""What a sender knows of a signal that it reported: from its own files, or from the gateway."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from lxml import etree

from common.errors import Refused, SetupError
from common.standard.message import (
    NIEUW,
    OPVOLGING,
    RECEIPT_TYPES,
    WIJZIGING,
    Envelope,
    Message,
    Signal,
)
from common.standard.model import added_codes
from common.standard.model.times import instant
from common.standard.parsing.encoding import codec_of
from partner.successors import named_in
from partner.workspace import Workspace

if TYPE_CHECKING:
    from partner.client import Client


@dataclass(frozen=True)
class History:
    """`last_had` has each holder's last version, or None where that is not at hand."""

    latest: Signal
    envelope: Envelope  # of the message that `latest` was read from
    number: int
    registered_at: str
    last_had: dict[str, Signal | None]
    last_open: Signal  # what a change starts from
    naming: Signal | None  # if that hides who is involved, the last version that named them
    may_lack_holders: bool = False
    notes: list[str] = field(default_factory=list)  # for the sender to read


def from_gateway(number: int, client: "Client", workspace: Workspace) -> History:
    """Fetches the register's current version, and the last one that each holder was sent."""
    found = client.signal(number)
    if found["role"] != "reporter":
        raise Refused(f"Signal {number} was sent to you. Only its reporter can change or end it.")

    added_codes.remember(
        tuple(
            (name, code, label)
            for name, codes in client.retired_codes().items()
            for code, label in codes.items()
        )
    )

    @cache
    def fetch(version: int) -> Message:
        client.save_version(number, version, path := workspace.folder / "fetched.xml")
        with path.open("rb") as file:
            return workspace.read(file, f"version {version} of signal {number}")

    versions = found["versions"]
    last_sent = {code: each["version"] for each in versions for code in each["holders"]}
    current = fetch(version := versions[-1]["version"])
    changes = [each["version"] for each in versions if each["type"] in (NIEUW, WIJZIGING)]
    newest_first = (fetch(nth).signals[0] for nth in reversed(changes or [version]))
    last_open = next(newest_first)
    return History(
        current.signals[0],
        current.envelope,
        number,
        found["registered_at"],
        {code: fetch(nth).signals[0] for code, nth in last_sent.items()},
        last_open,
        _naming(last_open, newest_first),
        notes=[f"Signal {number}: the register has version {version}, a {versions[-1]['type']}."],
    )


def _naming(signal: Signal, newest_first: Iterable[Signal]) -> Signal | None:
    def hides(version: Signal) -> bool:
        return version.tree.findtext("Routering/NawZichtbaar") == "Nee"

    shown = (
        next((each for each in newest_first if not hides(each)), None) if hides(signal) else None
    )
    return shown if shown and shown.tree.find("Betrokkenen") is not None else None


@dataclass(frozen=True)
class Registration:
    """What a receipt or a report says of one signal."""

    kenmerk: str
    number: int
    registered_at: str
    receivers: tuple[str, ...]
    type: str | None = None  # of the version; only a report has it
    owner: str | None = None  # only a receipt has this and the following
    reference: str | None = None
    sent: Decimal = Decimal(0)

    def is_about(self, signal: Signal) -> bool:
        return self.kenmerk == signal.kenmerk and self.owner in (None, signal.owner)


def receipts_in(message: Message) -> Iterator[Registration]:
    reference, sent = message.envelope.reference, instant(message.envelope.sent)
    for each in message.signals:
        if each.type in RECEIPT_TYPES and (at := each.fraude_id.get("AanleverDatumTijd")):
            identity, receivers = (each.kenmerk, each.number or 0, at), tuple(named_in(each.tree))
            yield Registration(*identity, receivers, None, each.owner, reference, sent)


def reports_in(path: Path) -> list[Registration]:
    """Reads what `send --json` or `status --json` printed."""
    try:
        text = path.read_bytes()
        return [
            Registration(
                str(s["kenmerk"]),
                int(s["number"]),
                str(s["registered_at"]),
                (*s["receivers"], *s.get("missed", ())),
                s["type"],
            )
            for line in filter(None, text.decode(codec_of(text)).splitlines())
            for s in json.loads(line)["signals"]
            if s["number"] and s["type"] != OPVOLGING
        ]
    except (ValueError, KeyError, TypeError):
        raise SetupError(f"{path} is not a report. Make one with `status ID --json`.") from None


def from_files(
    latest: Signal, last: Message, earlier: list[Message], registrations: list[Registration]
) -> History:
    """Pieces a history together from the last FS801, any earlier ones, and receipts and reports.

    Being named makes no holder, as that message may have been refused. Being routed does.
    """
    about = [each for each in dict.fromkeys(registrations) if each.is_about(latest)]
    number, registered_at = _identity(latest, about)
    receipts = sorted((each for each in about if each.reference), key=lambda each: each.sent)
    named = _named(latest, last)
    own = [
        each
        for each in receipts
        if each.reference == last.envelope.reference
        and (latest.leaves_receivers_to_nza() or named.keys() >= set(each.receivers))
    ]
    reported_change = latest.type == NIEUW and {each.type for each in about} - {None, NIEUW}
    if reported_change or _show_later_version(receipts, own, latest, last.envelope):
        raise Refused(
            f"Your receipts or reports show a later version of signal {number} than this file, "
            "and this would undo it. Give the last file that was accepted, or only "
            f"--number {number} to ask the gateway."
        )

    def last_had(code: str) -> Signal | None:
        if code in named:
            return named[code]
        reference = next((r.reference for r in reversed(receipts) if code in r.receivers), None)
        if latest.leaves_receivers_to_nza():
            is_reused = bool(own) and (own[0] is receipts[0] or own[0].sent < sent)
            if latest.type == NIEUW or (reference == last.envelope.reference and not is_reused):
                return latest
        files = (each for each in earlier if each.envelope.reference == reference)
        versions = {version for each in files if (version := _named(latest, each).get(code))}
        return versions.pop() if len(versions) == 1 else None

    sent, notes = instant(last.envelope.sent), []
    if named and receipts and not own and len(receipts) == len(about):
        notes.append(f"Signal {number}: no receipt answers this very file. Was it accepted?")
    holders = {code for each in about for code in each.receivers} if about else named
    had = {code: last_had(code) for code in holders}
    by_time = sorted(earlier, key=lambda each: instant(each.envelope.sent), reverse=True)
    older = (each for m in by_time for each in reversed(m.signals) if each.key == latest.key)
    start = latest.parse()
    if latest.type not in (NIEUW, WIJZIGING):  # the remarks were the ending's
        etree.strip_elements(start, "Toelichting")
    identity = (latest, last.envelope, number, registered_at)
    return History(
        *identity, had, Signal.of(start), _naming(latest, older), latest.type != NIEUW, notes
    )


def _identity(latest: Signal, about: list[Registration]) -> tuple[int, str]:
    """Returns the SignaalNummer and AanleverDatumTijd that the register gave the signal."""
    known = {(each.number, each.registered_at) for each in about}
    if not known and latest.number is not None:
        known = {(latest.number, latest.fraude_id["AanleverDatumTijd"])}
    if len(known) > 1:
        raise Refused("These files give the signal different numbers. Are they from one chain?")
    if not known:
        raise Refused(
            "No receipt for this signal is among the files, so its number is unknown. If it got "
            "none, give its report instead: `signaalketen status ID --json > report.json`."
        )
    return known.pop()


def _named(signal: Signal, message: Message) -> dict[str, Signal]:
    """Maps each receiver to the last version of this signal that the message names it in."""
    versions = (each for each in message.signals if each.key == signal.key)
    return {code: each for each in versions for code in named_in(each.tree)}


def _show_later_version(
    receipts: list[Registration], own: list[Registration], latest: Signal, envelope: Envelope
) -> bool:
    """Tells whether receipts, oldest first, show a version after the one that `own` answer.

    A receipt does not say which version it is for, and a sender may reuse its reference. Then
    only a second copy to one receiver, since this version was sent, shows that there is another.
    """
    sent = instant(envelope.sent)
    if not own:
        return any(each.sent > sent and each.reference != envelope.reference for each in receipts)
    if own[-1] is not receipts[-1]:
        return True
    if latest.type != NIEUW:
        own = [each for each in own if receipts[0].sent < sent <= each.sent]
    return max(Counter(code for each in own for code in each.receivers).values(), default=0) > 1
