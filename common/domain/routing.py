"""Who gets a version of a signal. Nobody does unless its sender or NZa named them for it."""

import json
from collections.abc import Collection, Iterable, Set
from dataclasses import dataclass
from typing import NamedTuple

from common.domain.dossier import Dossier, FollowUp, History, Receivers, Version
from common.domain.organisations import Organisations, may_act_for, today
from common.domain.states import SignalState
from common.standard.findings import Finding, Place, warning
from common.standard.message import ENDINGS, INTREKKING, Message, Signal, once_each

_SLIP_START, _SLIP_END = b"<?receivers ", b"?>\n"


@dataclass(frozen=True)
class Routing:
    """Numbered signals, and who gets each. That can be fewer than a signal names.

    As XML it is the FS801, followed by a processing instruction with the receivers.
    """

    message: Message
    receivers: tuple[Receivers, ...]

    def to_bytes(self) -> bytes:
        slip = json.dumps(self.receivers).encode()
        return b"".join([*self.message.pieces(), _SLIP_START, slip, _SLIP_END])


def read_inner(body: bytes) -> Message | Routing:
    """Reads what one step wrote for another."""
    if not body.endswith(_SLIP_END):
        return Message.from_bytes(body)
    slip = body[body.rindex(_SLIP_START) + len(_SLIP_START) : -len(_SLIP_END)]
    return Routing(Message.from_bytes(body), tuple(json.loads(slip)))


def message_of(content: Message | Routing) -> Message:
    return content.message if isinstance(content, Routing) else content


class Decision(NamedTuple):
    state: SignalState
    receivers: dict[str, str]
    findings: list[Finding]


def who_gets(signal: Signal, dossier: Dossier, ended_for: Set[str] = frozenset()) -> Decision:
    """Decides on a version that the dossier does not have yet. The first case that fits counts.

    `ended_for` has those for whom the same message ends the signal, who are not left out.
    """
    if signal.tree.find("Routering") is None:  # Routeren is Nee
        return Decision(SignalState.REGISTERED, {}, _left_out(dossier, ended_for))

    if signal.leaves_receivers_to_nza():
        ends = signal.type in ENDINGS
        nobody_to_tell = ends and not dossier.not_yet_told
        return Decision(SignalState.REGISTERED if nobody_to_tell else SignalState.HELD, {}, [])

    named = named_in(signal)
    receivers, findings = _without_barred(signal.type, named, dossier)
    state = SignalState.ROUTED if receivers else SignalState.REGISTERED
    return Decision(state, receivers, _left_out(dossier, named.keys() | ended_for) + findings)


def will_get(signal: Signal, dossier: Dossier) -> Collection[str]:
    """Returns its receivers, or for a withdrawal that is left to NZa, whom NZa must give it."""
    state, receivers, _ = who_gets(signal, dossier)
    is_for_all = state is SignalState.HELD and signal.type == INTREKKING
    return dossier.not_yet_told if is_for_all else receivers


def who_gets_again(version: Version, dossier: Dossier) -> tuple[dict[str, str], list[Finding]]:
    """Returns those who missed a version and may still get it, and why the others may not."""
    if version is not dossier.latest:
        return {}, [_not_sent_again(version.missed)]
    if dossier.is_frozen and version.type != INTREKKING:
        missed = _listed(version.missed)
        return {}, [warning("NOT_SENT_AGAIN", _TYPE, "not-while-restricted", organisations=missed)]
    return _without_barred(version.type, version.missed, dossier)


def check_follow_up_again(
    follow_up: FollowUp, history: History, organisations: Organisations
) -> list[Finding]:
    """Says why a follow-up that was given up may not be sent again, if it may not."""
    theirs = [each for each in history.follow_ups if each.sender == follow_up.sender]
    is_latest = theirs[-1].submission_id == follow_up.submission_id
    if is_latest and may_get_follow_up(follow_up.addressee, history.dossier, organisations):
        return []
    return [_not_sent_again([follow_up.addressee])]


def as_delivered(version: Version, signal: Signal) -> Signal:
    """Returns a version as its receivers get it: one that NZa assigned names them."""
    return signal.addressed_to(version.receivers) if signal.leaves_receivers_to_nza() else signal


def to_split(version: Version, signal: Signal) -> Signal:
    return signal if version.ends else as_delivered(version, signal)


def copy_for(code: str, kind: str, signal: Signal) -> Signal:
    """Returns one receiver's copy. An ending that NZa assigned names no other holder."""
    return signal.addressed_to({code: kind}) if signal.leaves_receivers_to_nza() else signal


def named_in(signal: Signal, path: str = "Routering/Ontvangers") -> dict[str, str]:
    return once_each(
        (each.findtext("OntvangerID", ""), each.findtext("OntvangstType", ""))
        for each in signal.tree.iterfind(f"{path}/Ontvanger")
    )


def barred(signal_type: str, codes: Iterable[str], dossier: Dossier) -> set[str]:
    """Returns those of them that it may not go to. A withdrawal would show a stranger all of it."""
    return set(codes) - dossier.not_yet_told if signal_type == INTREKKING else set()


def may_get_follow_up(code: str, dossier: Dossier, organisations: Organisations) -> bool:
    """Says whether this is the owner, one who reported for it and still may, or their successor."""
    has_reported = code in {
        today(organisations, each) for each in (dossier.owner, *dossier.reporters)
    }
    return has_reported and may_act_for(organisations, code, dossier.owner)


def follow_up_addressee(version: Version, dossier: Dossier, organisations: Organisations) -> str:
    """Returns the sender of that version if it may still get a follow-up, or else the owner."""
    sender, owner = (today(organisations, each) for each in (version.sender, dossier.owner))
    return sender if may_get_follow_up(sender, dossier, organisations) else owner


_AT = Place("Routeren")
_TYPE = Place("SignaalType")


def _without_barred(
    signal_type: str, named: dict[str, str], dossier: Dossier
) -> tuple[dict[str, str], list[Finding]]:
    if not (others := barred(signal_type, named, dossier)):
        return named, []
    finding = warning("NOT_A_HOLDER", _AT, "not-a-holder", organisations=_listed(others))
    return {code: kind for code, kind in named.items() if code not in others}, [finding]


def _not_sent_again(codes: Iterable[str]) -> Finding:
    return warning("NOT_SENT_AGAIN", _TYPE, "not-sent-again", organisations=_listed(codes))


def _left_out(dossier: Dossier, named: Set[str]) -> list[Finding]:
    if not (left_out := dossier.not_yet_told - named):
        return []
    return [warning("HOLDER_LEFT_OUT", _AT, "holder-left-out", organisations=_listed(left_out))]


def _listed(codes: Iterable[str]) -> str:
    return ", ".join(sorted(codes))
