"""What NZa may do with a signal on its worklist: assign it, decline it, or mark it as read."""

from collections.abc import Iterable, Set
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from common.domain import registration, restriction, routing
from common.domain.dossier import Dossier, Version
from common.domain.organisations import NZA, Organisations, receivable, today
from common.domain.registration import Register
from common.domain.states import SignalState
from common.errors import Refused
from common.standard.message import INTREKKING, Signal, once_each


class ToDo(StrEnum):
    ASSIGN = "assign"
    FOLLOW_UP = "follow-up"
    READ = "read"


class Outdated(Refused):
    """The decision was made about an earlier version than the register has now."""


class GivesNameAway(Refused):
    pass


class Shown(NamedTuple):
    """What the page showed to the person who decides."""

    version: int
    receivers: Set[str]


def to_do(dossier: Dossier) -> list[ToDo]:
    """Returns what keeps a signal on the worklist, the most urgent first."""
    found = [ToDo.ASSIGN] if dossier.held_since else []
    if (holding := dossier.holders.get(NZA)) and (holding.owed_since or holding.unread_since):
        found.append(ToDo.FOLLOW_UP if holding.owed_since else ToDo.READ)
    return found


def require_as_shown(dossier: Dossier, shown: Shown) -> None:
    if shown.version != dossier.current.version:
        raise Outdated(f"Signal {dossier.number} has a newer version. Nothing was done.")
    if shown.receivers != dossier.current.receivers.keys():
        raise Refused(f"Someone else has just assigned signal {dossier.number}. Nothing was done.")


def require_not_merged(
    version: Version, codes: Iterable[str], organisations: Organisations
) -> None:
    allowed = receivable(organisations, version.type)
    for code in codes:
        if code not in allowed and (successor := today(organisations, code)) != code:
            raise Refused(f"{code} has merged into {successor}. Assign it to {successor}.")


def assignable(dossier: Dossier, signal: Signal, organisations: Organisations) -> set[str]:
    """Returns the organisations that NZa may add as receivers. Its reporters have it already."""
    version = dossier.current
    codes = receivable(organisations, version.type)
    codes -= {dossier.owner, version.sender} - dossier.holders.keys()
    if not _is_left_to_nza(dossier, signal) or _is_kept_back(dossier):
        return set()
    return codes - version.receivers.keys() - routing.barred(version.type, codes, dossier)


def proposed(dossier: Dossier) -> dict[str, str]:
    """Returns the likely receivers of a held version: those who had an earlier one."""
    version = dossier.current
    codes = dossier.not_yet_told if dossier.held_since else ()
    kinds = {} if version.ends else {code: each.type for code, each in dossier.holders.items()}
    return {code: kinds.get(code, "Informatie") for code in codes}


def assign(
    dossier: Dossier,
    signal: Signal,
    named: Iterable[tuple[str, str]],
    now: datetime,
    register: Register,
) -> dict[str, str]:
    """Routes the current version to those of them who do not have it yet, and returns those."""
    number, version = dossier.number, dossier.current
    _require_not_kept_back(dossier)
    if not _is_left_to_nza(dossier, signal):
        raise _not_held(dossier)
    added = {code: kind for code, kind in once_each(named).items() if code not in version.receivers}
    if not added:
        raise Refused(
            f"This version of signal {number} is already routed as "
            f"{' '.join(map(':'.join, version.receivers.items()))}. Nothing was sent."
        )
    if routing.barred(version.type, added, dossier):
        raise Refused(
            f"Signal {number} is withdrawn, and that goes only to holders not yet told: "
            f"{', '.join(sorted(dossier.not_yet_told)) or 'there are none'}. Nothing was sent."
        )
    try:
        registration.require_hidden(signal, version.reference, added, dossier, register)
    except registration.Refusal as refusal:
        raise GivesNameAway(
            f"HIDDEN_NAME: signal {number} hides who is involved, but its "
            f"{refusal.finding.parameters['field']} would tell a receiver. Nothing was sent. "
            "Ask its sender to send it again without the name."
        ) from None
    dossier.route(added, now)
    return added


def decline(dossier: Dossier) -> None:
    _require_not_kept_back(dossier)
    if ToDo.ASSIGN not in to_do(dossier):
        raise _not_held(dossier)
    if dossier.current.type == INTREKKING:
        raise Refused(
            f"Signal {dossier.number} is withdrawn, and its holders must hear that. Assign it to "
            f"{', '.join(sorted(dossier.not_yet_told))}."
        )
    dossier.current.state, dossier.held_since = SignalState.DECLINED, None


def mark_read(dossier: Dossier) -> None:
    """Takes a signal that was addressed to NZa off the worklist, unless NZa owes a follow-up."""
    if ToDo.FOLLOW_UP in to_do(dossier):
        raise Refused(f"Signal {dossier.number} asks NZa for a follow-up. Nothing was done.")
    if holding := dossier.holders.get(NZA):
        dossier.holders[NZA] = replace(holding, unread_since=None)


def _is_left_to_nza(dossier: Dossier, signal: Signal) -> bool:
    is_over = dossier.current.state in (SignalState.REGISTERED, SignalState.DECLINED)
    return signal.leaves_receivers_to_nza() and not is_over


def _is_kept_back(dossier: Dossier) -> bool:
    version = dossier.current
    return version.waits or (dossier.is_frozen and not restriction.may_go(version.type))


def _require_not_kept_back(dossier: Dossier) -> None:
    if _is_kept_back(dossier):
        raise Refused(
            f"Signal {dossier.number} is restricted, or waits for the privacy officer. Nothing "
            "was done. See `signaalketen restrict list`."
        )


def _not_held(dossier: Dossier) -> Refused:
    return Refused(
        f"Signal {dossier.number} does not wait for NZa: its latest version "
        f"({dossier.current.type}) is {dossier.current.state}."
    )
