"""Rows as lines of JSON, with bytes in base64 and times in ISO 8601."""

import base64
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import DateTime, LargeBinary, Table

from common.store.router.entries import BATCH_BYTES
from common.store.tables import Moment
from common.store.writes import Row


def as_line(row: Mapping[Any, Any]) -> bytes:
    return json.dumps(dict(row), default=_as_text).encode() + b"\n"


def _as_text(value: bytes | datetime) -> str:
    if isinstance(value, datetime):
        return (value if value.tzinfo else value.replace(tzinfo=UTC)).astimezone(UTC).isoformat()
    return base64.b64encode(value).decode()


def portions(table: Table, lines: Iterable[bytes]) -> Iterator[list[Row]]:
    """Reads what `as_line` wrote, a bounded number of bytes at a time."""
    readers: dict[str, Callable[[str], Any]] = {
        column.name: datetime.fromisoformat if is_time else base64.b64decode
        for column in table.c
        if (is_time := isinstance(column.type, DateTime | Moment))
        or isinstance(column.type, LargeBinary)
    }
    rows, size = [], 0
    for line in lines:
        rows.append(row := json.loads(line))
        row.update(
            {name: read(row[name]) for name, read in readers.items() if row[name] is not None}
        )
        if (size := size + len(line)) > BATCH_BYTES:
            yield rows
            rows, size = [], 0
    if rows:
        yield rows
