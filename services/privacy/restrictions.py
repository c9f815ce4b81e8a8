"""Restricts a signal while it is disputed, and releases it."""

from dataclasses import dataclass

from common.domain import restriction
from common.domain.dossier import Dossier
from common.domain.notices import NoticeKind
from common.logs import log
from common.settings import Settings
from common.standard.model.times import stamp
from common.store.access.audit import Action
from common.store.router.entries import Entry
from common.store.transaction import Transaction
from services.privacy import notices, reasons
from services.privacy.eraser import find
from workers.runtime import resending, withholding
from workers.runtime.chain import Chain


@dataclass(frozen=True)
class Frozen:
    number: int
    state: str  # restricted, or brought-back: a version has what was erased
    since: str
    actor: str | None = None
    reason: str | None = None


def set_restricted(chain: Chain, number: int, reason: str, is_restricted: bool) -> list[str]:
    """Restricts or releases a signal, tells those who have it, and returns its holders."""
    action: Action = "restricted" if is_restricted else "released"
    with chain.transaction(read_only=True) as store:
        dossier = find(number, store)
        reason = reasons.without_names(reason, dossier, store)
    with chain.transaction() as store:
        under_way = withholding.lock(number, dossier.key, store)
        restriction.require_change(dossier := find(number, store), is_restricted)
        store.restrictions.put(number, is_restricted)
        dossier.is_restricted = is_restricted
        notices.send(NoticeKind(action), dossier, store)
        enforce(dossier, under_way, store, chain.settings)
        store.audit.record(action, [number], reason=reason)
    log.info(action, signal_numbers=[number])
    return dossier.all_holders


def enforce(
    dossier: Dossier,
    under_way: list[Entry],
    store: Transaction,
    settings: Settings,
    is_replay: bool = False,
) -> None:
    """Withholds what a signal has under way, or lets what has waited go on."""
    if dossier.is_restricted:
        withholding.withhold(under_way, store)
    else:
        withholding.release(dossier.number, under_way, dossier.is_withdrawn, store)
    if dossier.latest:
        resending.let_go_on(dossier, store, settings, is_replay)


def frozen(chain: Chain) -> list[Frozen]:
    """Lists the restricted signals, and those that wait for the officer."""
    with chain.transaction(read_only=True) as store:
        found = [
            Frozen(number, "restricted", stamp(event.at), event.actor, event.reason)
            for number in store.restrictions.all()
            if (event := store.audit.latest(number, "restricted"))
        ]
        return found + [
            Frozen(each.number, "brought-back", stamp(each.awaits_officer_since))
            for each in store.register.by_numbers(store.erasure.awaiting_officer())
            if each.awaits_officer_since
        ]
