"""What the register takes, what it refuses, and what it has already.

A finding's place is the name of an element in FraudeID. The report gives it its path and line.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from math import ceil
from typing import NamedTuple, Protocol

from common.domain import disclosure, routing
from common.domain.disclosure import Details
from common.domain.dossier import Dossier, FollowUp, Version
from common.domain.organisations import NZA, Organisations
from common.domain.redaction import Redaction
from common.domain.states import Lifecycle, SignalState
from common.standard.findings import Finding, Place, error, warning
from common.standard.message import ENDINGS, NIEUW, Envelope, Message, Signal, build
from common.standard.model.times import instant, seconds, stamp

CLOCK_TOLERANCE = 5 * 60  # seconds that a sender's clock may run ahead
_SIGNALLED = "SignaleringDatumTijd"


class Register(Protocol):
    """Where the dossiers are. It keeps each change to one that it has handed out."""

    def by_key(self, key: str) -> Dossier | None: ...

    def by_number(self, number: int) -> Dossier | None: ...

    def open(self, signal: Signal, registered_at: str) -> Dossier: ...

    def add_version(self, version: Version, signal: Signal) -> None: ...

    def add_follow_up(self, follow_up: FollowUp, signal: Signal) -> None: ...

    def erased_from(self, dossier: Dossier) -> list[Redaction]:
        """Returns the parties and attachments that must stay out of it."""

    def text_of(self, sha256: str) -> str:
        """Returns as much of an attachment's text as can be read."""

    def details(self, dossier: Dossier) -> Details:
        """Returns those of the parties in all its versions."""

    def given_to(self, dossier: Dossier, code: str) -> Iterator[Signal]:
        """Yields the versions of which this organisation has a copy, the latest first."""


class Refusal(Exception):
    """Refuses one signal. The others in its message go on."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding.code)
        self.finding = finding


class Source(NamedTuple):
    """Where a signal stood, and when it came."""

    envelope: Envelope
    submission_id: str
    position: int
    at: datetime


def next_version(
    dossier: Dossier, signal_type: str, digest: str, state: SignalState, source: Source
) -> Version:
    return Version(
        number=dossier.number,
        version=dossier.latest.version + 1 if dossier.latest else 1,
        type=signal_type,
        state=state,
        digest=digest,
        sender=source.envelope.sender,
        submission_id=source.submission_id,
        position=source.position,
        reference=source.envelope.reference,
        created_at=source.at,
    )


def next_follow_up(dossier: Dossier, source: Source) -> FollowUp:
    """Returns a holder's follow-up, which answers the version that is current now."""
    return FollowUp(
        number=dossier.number,
        version=dossier.current.version,
        sender=source.envelope.sender,
        addressee=source.envelope.receiver,
        submission_id=source.submission_id,
        position=source.position,
        created_at=source.at,
    )


def dossier_for_version(signal: Signal, digest: str, register: Register, now: datetime) -> Dossier:
    """Finds or opens the dossier of an FS801 signal, or raises a Refusal."""
    if signal.type != NIEUW:
        return _to_change(signal, register.by_number(signal.number or 0))
    if (dossier := register.by_key(signal.key)) is None:
        return register.open(signal, time_of_registration(signal, now))
    if dossier.latest is None and not dossier.erased_at:  # a restore lost it, but not its number
        _require_signalled_before(signal, dossier)
        return dossier
    _require_not_withdrawn(signal, dossier)
    if dossier.first_digest != digest:
        at, number, since = Place("InternKenmerk"), str(dossier.number), dossier.registered_at
        raise Refusal(error("CONFLICT", at, "key-in-use", number=number, registered_at=since))
    return dossier


def is_duplicate(signal: Signal, digest: str, dossier: Dossier) -> bool:
    """Says whether the register has it already. What was not delivered may come again."""
    if dossier.latest is None:
        return False
    if dossier.latest.digest == digest:
        return dossier.latest.state is not SignalState.UNDELIVERED
    return signal.type == NIEUW  # it equals the first version, which has been changed since


def dossier_for_follow_up(
    signal: Signal, envelope: Envelope, register: Register, organisations: Organisations
) -> Dossier:
    """Finds the dossier that a holder follows up, or raises a Refusal."""
    dossier = register.by_number(signal.number or 0)
    if (
        dossier is None
        or signal.owner not in (None, dossier.owner)
        or envelope.sender not in dossier.holders
        or not routing.may_get_follow_up(envelope.receiver, dossier, organisations)
    ):
        raise _unknown_signal()
    _require_same_kenmerk(signal, dossier)
    return dossier


def compare_registered_at(signal: Signal, dossier: Dossier) -> Iterator[Finding]:
    given, ours = signal.fraude_id.get("AanleverDatumTijd"), dossier.registered_at
    if given is not None and instant(given) != instant(ours):
        place = Place("AanleverDatumTijd")
        yield warning("REGISTER_VALUE", place, "register-value", registered_at=ours)


def require_in_order(sender: str, sent: str | None, dossier: Dossier) -> None:
    """Refuses a version that its sender wrote before its previous one, which it would undo."""
    previous = dossier.reporters.get(sender)
    if sent and previous and instant(sent) < instant(previous):
        place = Place("SignaalType")
        raise Refusal(error("OUT_OF_ORDER", place, "out-of-order", previous=previous))


def unless_in_future(sent: str | None, came_in: datetime) -> str | None:
    """Returns the time that a later version is held to. A wrong clock must not block those."""
    return sent if sent and instant(sent) < seconds(came_in) + 1 else None


def time_to_send(now: datetime, earlier: Iterable[str]) -> str:
    """Returns a VerzendDatumTijd that is in order, also if this clock runs up to a day behind."""
    ahead = (each for each in map(instant, earlier) if each <= seconds(now) + 86_400)
    return stamp(max([seconds(now), *map(ceil, ahead)]))


def require_hidden(
    signal: Signal, reference: str, receivers: Iterable[str], dossier: Dossier, register: Register
) -> None:
    """Refuses a version that hides who is involved, and has a text that tells a receiver."""

    def unknown(mentioned: Details) -> set[str]:
        return {key for code in strangers for key in not_had(code, mentioned, dossier, register)}

    def attached(sha256: str) -> str:
        """An attachment that each of them has had tells nothing new."""
        had = (
            any(sha256 in s.attachments for s in register.given_to(dossier, c)) for c in strangers
        )
        return "" if all(had) else register.text_of(sha256)

    if strangers := {*receivers} - {NZA, dossier.owner}:
        in_envelope = build("AfzenderReferentieNummer", reference)
        for _, found in disclosure.check(
            signal.tree, in_envelope, lambda: register.details(dossier), unknown, attached
        ):
            raise Refusal(replace(found, place=Place("Routeren")))


class Endings:
    """A message's closings and withdrawals. Those of one signal stand or fall together.

    Each holder may get its own, with older content, on which the register must not end.
    """

    def __init__(self, message: Message, register: Register) -> None:
        self._reference, self._register = message.envelope.reference, register
        self._shares: dict[str, list[Signal]] = defaultdict(list)
        self._refused: dict[str, Finding] = {}
        self.named: dict[str, set[str]] = defaultdict(set)  # by key
        for signal in filter(_ends, message.signals):
            self._shares[signal.key].append(signal)
            self.named[signal.key].update(routing.named_in(signal))

    def require_hidden(self, signal: Signal, dossier: Dossier) -> None:
        """Checks any version, and with a signal's first ending all its others."""
        if _ends(signal) and signal.key in self._refused:
            raise Refusal(self._refused[signal.key])
        shares = self._shares.pop(signal.key, []) if _ends(signal) else []
        try:
            for each in shares or [signal]:
                receivers = routing.will_get(each, dossier)
                require_hidden(each, self._reference, receivers, dossier, self._register)
        except Refusal as refusal:
            self._refused |= {signal.key: refusal.finding} if shares else {}
            raise


def _ends(signal: Signal) -> bool:
    return signal.type in ENDINGS


def not_had(code: str, details: Details, dossier: Dossier, register: Register) -> set[str]:
    """Returns which of these details no version has told this organisation."""
    left = dict(details)
    for signal in register.given_to(dossier, code):
        told = disclosure.told_by(signal.tree, left)
        if not (left := {key: each for key, each in left.items() if key not in told}):
            break
    return {*left}


def check_late(holder: str, dossier: Dossier) -> Iterator[Finding]:
    """Warns only a holder that was sent the ending: another may not learn of it this way."""
    if dossier.holders[holder].ended:
        yield warning("LATE", Place("SignaalNummer"), "late")


def time_of_registration(signal: Signal, now: datetime) -> str:
    """Returns the AanleverDatumTijd that a Nieuw gets now, or raises a Refusal."""
    present, signalled = seconds(now), instant(signal.fraude_id[_SIGNALLED])
    if signalled > present + CLOCK_TOLERANCE:
        raise Refusal(error("CD005", Place(_SIGNALLED), "signalled-in-future", now=stamp(present)))
    return stamp(max(present, ceil(signalled)))


def _to_change(signal: Signal, dossier: Dossier | None) -> Dossier:
    if dossier is None or dossier.owner != signal.owner:
        raise _unknown_signal()
    _require_same_kenmerk(signal, dossier)
    _require_not_withdrawn(signal, dossier)
    _require_signalled_before(signal, dossier)
    return dossier


def _require_signalled_before(signal: Signal, dossier: Dossier) -> None:
    if instant(signal.fraude_id[_SIGNALLED]) > instant(ours := dossier.registered_at):
        place = Place(_SIGNALLED)
        raise Refusal(error("CD005", place, "signalled-after-registration", registered_at=ours))


def _require_same_kenmerk(signal: Signal, dossier: Dossier) -> None:
    if signal.kenmerk != dossier.kenmerk:
        place = Place("InternKenmerk")
        raise Refusal(error("CONFLICT", place, "other-kenmerk", number=str(dossier.number)))


def _require_not_withdrawn(signal: Signal, dossier: Dossier) -> None:
    if dossier.erased_at or not Lifecycle.after(dossier.current.type).allows(signal.type):
        raise Refusal(error("WITHDRAWN", Place("SignaalType"), "withdrawn"))


def _unknown_signal() -> Refusal:
    """Gives one answer for every cause, so that nobody learns what another has reported."""
    return Refusal(error("UNKNOWN_SIGNAL", Place("SignaalNummer"), "unknown-signal"))
