"""Places, releases and lists the legal holds, which keep a signal from erasure."""

from dataclasses import dataclass

from common.errors import Refused
from common.logs import log
from common.standard.times import stamp
from common.store.access.audit import Action
from services.erasure.eraser import find
from workers.runtime.chain import Chain


@dataclass(frozen=True)
class Hold:
    number: int
    reason: str
    since: str
    actor: str


def set_legal_hold(chain: Chain, number: int, reason: str, placed: bool) -> None:
    with chain.transaction() as store:
        dossier = find(number, store)
        if dossier.erased_at:
            raise Refused(f"Signal {number} is erased already.")
        if placed and dossier.legal_hold is not None:
            raise Refused(
                f"Signal {number} is under a legal hold already ({dossier.legal_hold}). "
                "It has one at a time: release it, and add one that names both cases."
            )
        if not placed and dossier.legal_hold is None:
            raise Refused(f"Signal {number} is under no legal hold.")
        dossier.legal_hold = reason if placed else None
        action: Action = "hold-placed" if placed else "hold-released"
        store.audit.record(action, [number], reason=reason)
    log.info(action, signal_numbers=[number])


def legal_holds(chain: Chain) -> list[Hold]:
    with chain.transaction(read_only=True) as store:
        return [
            Hold(each.number, each.legal_hold or "", stamp(placed.at), placed.actor)
            for each in store.register.by_numbers(store.erasure.under_legal_hold())
            if (placed := store.audit.latest(each.number, "hold-placed"))
        ]
