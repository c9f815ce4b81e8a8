"""Places, releases and lists the legal holds, which keep a signal from erasure."""

from dataclasses import dataclass

from common.domain import legal_holds as rules
from common.logs import log
from common.standard.model.times import stamp
from common.store.access.audit import Action
from services.privacy import reasons
from services.privacy.eraser import find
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
        reason = reasons.without_names(reason, dossier, store)
        if placed:
            rules.place(dossier, reason)
        else:
            rules.release(dossier)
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
