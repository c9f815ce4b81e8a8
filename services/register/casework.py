"""Carries out NZa's decisions about the signals on its worklist."""

from collections.abc import Iterable

from common.domain import casework
from common.domain.casework import Shown
from common.domain.dossier import Dossier, Version
from common.domain.organisations import NZA
from common.domain.report import Report
from common.errors import Refused
from common.logs import log
from common.store.transaction import Transaction
from services.register.lookups import living
from workers.runtime import reports, resending
from workers.runtime.chain import Chain


def assign(
    chain: Chain, number: int, receivers: Iterable[tuple[str, str]], shown: Shown | None = None
) -> Report:
    """Routes the current version to those who do not have it yet, and returns its report."""
    with chain.transaction() as store:
        dossier, receivers = _find(number, shown, store), [*receivers]
        version = dossier.current
        casework.require_not_merged(version, dict(receivers), chain.settings.members)
        signal = store.register.content(version)
        added = casework.assign(dossier, signal, receivers, store.now, store.register)
        resending.route([(version, added)], store, chain.settings)
        reports.announce(submission := reports.follow(version, store), store)
        if NZA in added:
            reports.tell_nza(submission.report.signals[version.position], store)
        to = " ".join(map(":".join, added.items()))
        store.audit.record("assigned", [number], submission_id=submission.id, detail=to)
    _log("assigned", version, to=",".join(sorted(added)))
    return submission.report


def tell_holders(chain: Chain, number: int) -> None:
    """Gives a withdrawal that was left to NZa to every holder who has not had it."""
    with chain.transaction(read_only=True) as store:
        dossier = _find(number, None, store)
    if not (dossier.is_withdrawn and dossier.held_since):
        raise Refused(f"No withdrawal of signal {number} waits for NZa.")
    assign(chain, number, casework.proposed(dossier).items())


def decline(chain: Chain, number: int, reason: str, shown: Shown | None = None) -> Report:
    """Routes a held version to nobody, and returns its report."""
    with chain.transaction() as store:
        casework.decline(dossier := _find(number, shown, store))
        reports.announce(submission := reports.follow(dossier.current, store, reason), store)
        store.audit.record("declined", [number], submission_id=submission.id, reason=reason)
    _log("declined", dossier.current)
    return submission.report


def mark_read(chain: Chain, number: int, shown: Shown | None = None) -> None:
    with chain.transaction() as store:
        casework.mark_read(_find(number, shown, store))
        store.audit.record("noted", [number])


def _find(number: int, shown: Shown | None, store: Transaction) -> Dossier:
    dossier = living(number, store)
    if shown:
        casework.require_as_shown(dossier, shown)
    return dossier


def _log(event: str, version: Version, **more: str) -> None:
    ids = {"submission_id": version.submission_id, "signal_numbers": [version.number]}
    log.info(event, router="nza", **ids, **more)
