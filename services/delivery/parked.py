"""What an operator does with an entry that kept failing: try it again, or give it up."""

from typing import Any

from common.errors import Refused
from common.logs import log
from common.standard.model.times import stamp
from common.store.access.audit import Action
from common.store.router.entries import Entry
from common.store.transaction import Transaction
from workers.runtime import giving_up
from workers.runtime.chain import Chain

Summary = dict[str, Any]


def find(chain: Chain, entry_id: str | None = None) -> list[Summary]:
    """Describes one parked entry or all of them, without their content."""
    with chain.transaction(read_only=True) as store:
        found = [_summary(entry, store) for entry in store.parking.all(entry_id)]
    if entry_id is not None and not found:
        raise Refused(f"No parked message has the id {entry_id}. See `signaalketen parked list`.")
    return found


def page(chain: Chain, start: int, end: int) -> tuple[list[Summary], bool]:
    """Describes the parked entries from `start` up to `end`, and says whether there are more."""
    with chain.transaction(read_only=True) as store:
        everything = store.parking.all()
        return [_summary(entry, store) for entry in everything[start:end]], len(everything) > end


def retry(chain: Chain, entry_id: str | None) -> list[Summary]:
    chosen = find(chain, entry_id)
    with chain.transaction() as store:
        for each in chosen:
            store.parking.unpark(each["id"])
            _audit("retried", each, store)
    _log("retried", chosen)
    return chosen


def discard(chain: Chain, entry_id: str | None, reason: str) -> list[Summary]:
    """Gives up one parked entry or all of them, lets those behind go on, and tells the senders.

    It also takes a delivery that waits in a mailbox, and a message that has yet to cross the link.
    """
    if entry_id is not None:
        with chain.transaction() as store:
            store.parking.park_uncollected(entry_id)
    discarded = []
    for each in find(chain, entry_id):
        with chain.transaction() as store:
            if (entry := store.parking.take(each["id"])) is not None:
                giving_up.tell_sender(entry, entry.receivers, reason, store)
                store.journal.discard(entry, reason)
                _audit("discarded", each, store, reason)
                discarded.append(each)
    _log("discarded", discarded)
    return discarded


def _summary(entry: Entry, store: Transaction) -> Summary:
    return {
        "id": entry.id,
        "submission_id": entry.submission_id,
        "queue": entry.queue,
        "sender": store.submissions.get(entry.submission_id).sender,
        "from": entry.source,
        "to": entry.addressee,
        "since": stamp(entry.created_at),
        "attempts": store.parking.attempts(entry),
        "error": entry.reason,
        "waiting_behind": len(store.parking.behind(entry)),
        "signal_numbers": sorted({*_numbers(entry, store)}),
    }


def _numbers(entry: Entry, store: Transaction) -> list[int]:
    numbers = store.submissions.get(entry.submission_id).report.numbers
    # Without those it has yet to reach the register, or it is an agency's at ZN.
    held = giving_up.signals_in(entry, store) if not numbers and entry.leg.is_xml else ()
    return numbers or [each.number for each in held if each.number]


def _audit(action: Action, summary: Summary, store: Transaction, reason: str | None = None) -> None:
    store.audit.record(
        action,
        summary["signal_numbers"],
        submission_id=summary["submission_id"],
        message_id=summary["id"],
        detail=summary["queue"],
        reason=reason,
    )


def _log(event: str, summaries: list[Summary]) -> None:
    for each in summaries:
        log.info(
            event, submission_id=each["submission_id"], message_id=each["id"], queue=each["queue"]
        )
