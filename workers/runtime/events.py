"""What the log and the audit trail say about a message."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from common.standard.message import Message, Signal
from common.store.access.audit import Action, Actor
from common.store.router.entries import Entry
from common.store.transaction import Transaction


class Done(NamedTuple):
    """An entry that a worker has finished, and its line for the log."""

    entry: Entry
    event: str | None
    fields: dict[str, Any]


def fields(
    submission_id: str,
    signals: Iterable[Signal],
    source: str | None,
    target: str | None,
    seconds: float,
) -> dict[str, Any]:
    return {
        "submission_id": submission_id,
        "signal_numbers": [signal.number for signal in signals if signal.number is not None],
        "from": source,
        "to": target,
        "duration_ms": round(seconds * 1000, 1),
    }


def about(entry: Entry, signals: Iterable[Signal], seconds: float) -> dict[str, Any]:
    common = fields(entry.submission_id, signals, entry.source, entry.target, seconds)
    return common | {"message_id": entry.id, "queue": entry.queue}


def audit_delivery(entry: Entry, signals: Iterable[Signal], way: str, store: Transaction) -> None:
    store.audit.record(
        "delivered",
        (signal.number for signal in signals),
        by=Actor(way, entry.target),
        submission_id=entry.submission_id,
        message_id=entry.id,
        detail=entry.kind,
    )


def audit_reading(action: Action, entry: Entry, body: bytes, store: Transaction) -> None:
    numbers = (signal.number for signal in Message.from_bytes(body).signals)
    store.audit.record(action, numbers, submission_id=entry.submission_id, message_id=entry.id)
