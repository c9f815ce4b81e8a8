"""Erases what has been kept for as long as the settings allow."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from common.domain.dossier import Dossier
from common.domain.legal_holds import OnHold
from common.domain.restriction import Spared
from common.errors import Refused
from common.logs import failure, log
from common.standard.model.times import stamp
from common.store.transaction import Transaction
from services.authoring import drafts
from services.privacy import mentions, partial_erasure, requests
from services.privacy.eraser import erasing, under_hold
from workers.runtime.chain import Chain
from workers.runtime.heartbeat import Heartbeat

_BATCH = 100  # signals in a transaction, unless one message brought more


@dataclass(frozen=True)
class Due:
    numbers: list[int]
    submission_ids: list[str]  # of those with something refused


@dataclass(frozen=True)
class Purged:
    number: int | None
    submission_id: str | None
    state: str  # purged, due (in a dry run), legal-hold, restricted or waiting
    reason: str | None = None
    holders: list[str] | None = None
    draft_id: str | None = None
    request: int | None = None


def due(chain: Chain, store: Transaction, now: datetime) -> Due:
    signals, refused = chain.settings.keep_signals_days, chain.settings.keep_refused_days
    return Due(
        store.erasure.registered_before(stamp(now - timedelta(days=signals))),
        store.erasure.refused(before=now - timedelta(days=refused)),
    )


def overdue(chain: Chain) -> int:
    """Counts what a daily purge should have erased by now."""
    with chain.transaction(read_only=True) as store:
        late = due(chain, store, chain.clock() - timedelta(days=2))
        if not (late.numbers or late.submission_ids):  # as usual, and then no hold is loaded
            return 0
        holds = [*store.erasure.under_legal_hold(), *store.restrictions.all()]
    protected = under_hold(chain, late.submission_ids, holds)
    return len({*late.numbers} - {*holds}) + len({*late.submission_ids} - protected.keys())


def purge(chain: Chain, dry_run: bool = False) -> Iterator[Purged]:
    """Erases all that is past its time. What must wait does not hold up the rest."""
    with chain.transaction(read_only=True) as store:
        found = due(chain, store, chain.clock())
        dossiers = store.register.by_numbers(found.numbers)
        old_drafts = store.drafts.with_content(drafts.expired(chain, store))
        restricted = store.restrictions.all()
        tombstones = store.register.by_numbers(store.erasure.erased())
    refused = mentions.refused_about(chain, dossiers + tombstones)
    done, settings = "due" if dry_run else "purged", chain.settings
    reasons = dict.fromkeys(found.submission_ids, f"Kept {settings.keep_refused_days} days")
    for each in tombstones:
        resent = _of_reporter(chain, each, refused[each.number])
        reasons |= dict.fromkeys(resent, f"Signal {each.number} is erased")
    for submission_id, number in under_hold(chain, [*reasons], restricted).items():
        del reasons[submission_id]
        yield _kept(
            None, submission_id, Spared(f"It mentions signal {number}, which is restricted.")
        )
    if not dry_run:
        drafts.keep_house(chain)
        partial_erasure.keep_out(chain)
    yield from (Purged(None, None, done, draft_id=each) for each in old_drafts)
    for its_number in requests.purge(chain, dry_run):
        yield Purged(None, None, done, request=its_number)
    with erasing(chain, "purged", dry_run) as eraser:
        for submission_id, reason in reasons.items():
            try:
                eraser.refused_content(submission_id, reason)
                yield Purged(None, submission_id, done)
            except Refused as refusal:
                yield _kept(None, submission_id, refusal)
        for batch in _batches(dossiers, settings.max_signals):
            wanted = {dossier.number: refused[dossier.number] for dossier in batch}
            outcomes = eraser.signals(wanted, f"Kept {settings.keep_signals_days} days")
            for number, result in outcomes.items():
                if isinstance(result, Refused):
                    yield _kept(number, None, result)
                else:
                    yield Purged(number, None, done, None, result.holders)


def _kept(number: int | None, submission_id: str | None, refusal: Refused) -> Purged:
    state = {OnHold: "legal-hold", Spared: "restricted"}.get(type(refusal), "waiting")
    return Purged(number, submission_id, state, str(refusal))


def _batches(dossiers: list[Dossier], most: int) -> Iterator[list[Dossier]]:
    """Cuts them into batches, keeping those together that were registered together."""
    batch: list[Dossier] = []
    for dossier in dossiers:
        is_full = len(batch) >= _BATCH and dossier.registered_at != batch[-1].registered_at
        if is_full or len(batch) >= most:
            yield batch
            batch = []
        batch.append(dossier)
    if batch:
        yield batch


def _of_reporter(chain: Chain, dossier: Dossier, submission_ids: set[str]) -> Iterator[str]:
    """Picks the reporter's submissions. A stranger's report would show that a number is erased."""
    for submission_id in sorted(submission_ids):
        with chain.transaction(read_only=True) as store:
            sender = store.submissions.get(submission_id).sender
        if mentions.may_be_reporter(chain, sender, dossier):
            yield submission_id


def purge_daily(chain: Chain, dry_run: bool) -> None:
    """Purges now, and then every day until SIGTERM. After a failure it tries again soon."""
    heartbeat, next_time, complaint = Heartbeat(chain.settings.health_file), 0.0, None
    heartbeat.watch()
    while not heartbeat.stop.is_set():
        if time.time() >= next_time:
            states = Counter[str]()
            try:
                for outcome in purge(chain, dry_run):
                    states[outcome.state] += 1
                    heartbeat.beat(well=True)
                log.info("retention", **states)
                complaint = None
            except Exception as problem:
                complaint = failure(problem, complaint)
            chain.database.close()  # a connection would not last until tomorrow
            next_time = time.time() + (30 if complaint else 3600 if states["waiting"] else 86_400)
        heartbeat.beat(well=not complaint)
        heartbeat.stop.wait(1)
    log.info("stopped")
