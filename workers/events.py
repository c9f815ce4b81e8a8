"""The fields that every log line about a message has."""

from collections.abc import Iterable
from typing import Any

from common.standard.message import Signal
from common.store.entries import Entry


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


def about(entry: Entry, seconds: float) -> dict[str, Any]:
    common = fields(entry.submission_id, entry.signals, entry.source, entry.target, seconds)
    return common | {"message_id": entry.id, "queue": entry.queue}
