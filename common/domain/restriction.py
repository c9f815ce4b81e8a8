"""While a signal is disputed, nothing more of it goes out but a withdrawal.

The register still takes its versions. They wait, and go on in their order once it is released. The
same holds from the moment that a version brings back what was erased, until the officer decides.
"""

from collections.abc import Iterable
from datetime import datetime

from common.domain import legal_holds, routing
from common.domain.dossier import Copy, Dossier, History, Version
from common.domain.organisations import NZA
from common.domain.routing import Decision
from common.domain.states import SignalState
from common.errors import Refused
from common.standard.findings import Place, warning
from common.standard.message import INTREKKING, Signal

RESTRICTED, ERASED_PARTY = WHY_IT_WAITS = "RESTRICTED", "ERASED_PARTY"  # the findings' codes


class Spared(Refused):
    """A restriction keeps it from `purge`."""


def require_change(dossier: Dossier, to_restricted: bool) -> None:
    legal_holds.require_not_erased(dossier)
    if dossier.is_restricted == to_restricted:
        state = "restricted already" if to_restricted else "not restricted"
        raise Refused(f"Signal {dossier.number} is {state}.")


def may_go(signal_type: str) -> bool:
    """Says whether this is delivered also while its signal is restricted."""
    return signal_type == INTREKKING


def hold(
    signal: Signal, decision: Decision, dossier: Dossier, brings_back: bool
) -> Decision | None:
    """Returns what becomes of a new version in place of `decision`, if it has to wait."""
    if brings_back:
        why = warning(ERASED_PARTY, Place("SignaalType"), "erased-party")
    elif dossier.is_frozen and decision.receivers and not may_go(signal.type):
        why = warning(RESTRICTED, Place("SignaalType"), "restricted")
    else:
        return None
    return Decision(SignalState.HELD, {}, [*decision.findings, why])


def go_on(
    history: History, waiting: Iterable[tuple[Version, Signal]], now: datetime, is_replay: bool
) -> list[Version]:
    """Ends the wait of those that may go on, and returns them with their copies.

    If the signal was withdrawn meanwhile, only a closing goes on, to holders that it left out.
    A restore that replays a release may have lost such a withdrawal, so it adds no holder.
    """
    dossier, going = history.dossier, []
    for version, signal in waiting:
        if dossier.awaits_officer_since or (dossier.is_restricted and not may_go(version.type)):
            continue
        state, receivers, _ = routing.who_gets(signal, dossier)
        is_overtaken = dossier.is_withdrawn and version.type != INTREKKING
        may_have = {*(dossier.all_holders if is_replay else receivers)}
        if is_overtaken:
            ahead = {code for later in history.versions[version.version :] for code in later.copies}
            may_have = dossier.not_yet_told - ahead if version.ends else set()
        receivers = {code: kind for code, kind in receivers.items() if code in may_have}
        if not receivers and (state is SignalState.ROUTED or version is not dossier.latest):
            state = SignalState.REGISTERED
        version.state, version.waits = state, False
        if state is SignalState.HELD:
            dossier.held_since, version.nza_must_tell = now, version.type == INTREKKING
        for code, kind in receivers.items():
            version.copies[code] = Copy(kind, now, arrived=code == NZA)
            holding = history.holding_of(code)
            assert holding is not None
            dossier.holders[code] = holding
        going.append(version)
    dossier.review_withdrawal()
    return going
