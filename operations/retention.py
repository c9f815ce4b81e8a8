"""Erases what has been kept for as long as the settings allow."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from common.errors import Refused
from common.standard.times import stamp
from common.store.database import Transaction
from operations import erasing, mentions
from workers.chain import Chain


@dataclass(frozen=True)
class Due:
    numbers: list[int]
    submission_ids: list[str]  # of those with something refused


@dataclass(frozen=True)
class Outcome:
    number: int | None
    submission_id: str | None
    state: str  # purged, due (in a dry run), legal-hold or waiting
    reason: str | None = None
    holders: list[str] | None = None


def due(chain: Chain, store: Transaction, now: datetime) -> Due:
    signals, refused = chain.settings.keep_signals_days, chain.settings.keep_refused_days
    return Due(
        store.erasure.registered_before(stamp(now - timedelta(days=signals))),
        store.erasure.refused(before=now - timedelta(days=refused)),
    )


def overdue(chain: Chain) -> int:
    """How much a daily purge should have erased by now."""
    with chain.store(read_only=True) as store:
        late = due(chain, store, chain.clock() - timedelta(days=2))
        holds = store.erasure.legal_holds()
    protected = erasing.under_hold(chain, late.submission_ids)
    return len({*late.numbers} - holds.keys()) + len({*late.submission_ids} - protected.keys())


def purge(chain: Chain, dry_run: bool = False) -> Iterator[Outcome]:
    """What must wait does not hold up the rest."""
    with chain.store(read_only=True) as store:
        found = due(chain, store, chain.clock())
        dossiers = [erasing.find(number, store) for number in found.numbers]
    refused = mentions.refused_about(chain, dossiers)
    done, settings = "due" if dry_run else "purged", chain.settings
    with erasing.eraser(chain, dry_run) as eraser:
        for submission_id in found.submission_ids:
            if number := eraser.protected.get(submission_id):
                yield Outcome(None, submission_id, "legal-hold", f"It mentions signal {number}.")
                continue
            try:
                eraser.refused_content(submission_id, f"Kept {settings.keep_refused_days} days")
                yield Outcome(None, submission_id, done)
            except Refused as refusal:
                yield Outcome(None, submission_id, "waiting", str(refusal))
        for dossier in dossiers:
            number, reason = dossier.number, f"Kept {settings.keep_signals_days} days"
            try:
                copies = eraser.signal(number, refused[number], "purged", reason)
                yield Outcome(number, None, done, holders=copies.holders)
            except Refused as refusal:
                state = "waiting" if dossier.legal_hold is None else "legal-hold"
                yield Outcome(number, None, state, str(refusal))
