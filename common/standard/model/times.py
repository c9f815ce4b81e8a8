"""xs:dateTime as instants. Decimal seconds keep any number of fraction digits exact."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PARTS = re.compile(r"(.{10})T(\d\d)(:\d\d:\d\d)(\.\d+)?(.*)")


def instant(text: str) -> Decimal:
    """Returns the seconds since 1970 of a valid xs:dateTime. No zone means Amsterdam time."""
    parts = _PARTS.fullmatch(text)
    if parts is None:
        raise ValueError("not an xs:dateTime")
    day, hour, rest, fraction, zone = parts.groups()
    end_of_day = hour == "24"  # XML Schema allows 24:00:00 and Python does not
    moment = datetime.fromisoformat(f"{day}T{'23' if end_of_day else hour}{rest}{zone}")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=AMSTERDAM)
    return seconds(moment) + 3600 * end_of_day + Decimal(fraction or 0)


def seconds(moment: datetime) -> int:
    """Returns the whole seconds since 1970, rounded down."""
    return (moment - _EPOCH) // timedelta(seconds=1)


@lru_cache(maxsize=16)  # a batch has one time
def stamp(moment: datetime | int) -> str:
    """Writes a time in our form: UTC, whole seconds, with Z."""
    whole = moment if isinstance(moment, int) else seconds(moment)
    return (_EPOCH + timedelta(seconds=whole)).isoformat().replace("+00:00", "Z")
