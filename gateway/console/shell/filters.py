"""Reads from a page's address which signals or events are wanted."""

from datetime import date, datetime, time, timedelta

from fastapi import HTTPException

from common.standard.model.times import AMSTERDAM, stamp
from common.store.register.search import Wanted
from gateway.console.shell.access import Visit

FROM_THE_OVERVIEW = ("care", "incident", "result", "party", "late_by")


def wanted(visit: Visit) -> Wanted:
    since, until = (stamp(each) if each else "" for each in period(visit))
    codes = {
        name: visit.text(name)[:20]
        for name in ("organisation", "state", "role", *FROM_THE_OVERVIEW)
    }
    return Wanted(visit.text("q")[:200], since=since, until=until, number=None, **codes)


def period(visit: Visit) -> tuple[datetime | None, datetime | None]:
    """Returns the start of the first day, and the end of the last."""
    return _day(visit, "since"), _day(visit, "until", later=1)


def period_problem(visit: Visit) -> str:
    since, until = period(visit)
    return "backwards" if since and until and since >= until else ""


def _day(visit: Visit, name: str, later: int = 0) -> datetime | None:
    """Reads a day, and returns its start in Amsterdam, or that of a `later` day."""
    if not (text := visit.text(name)):
        return None
    try:
        chosen = min(max(date.fromisoformat(text), date(1900, 1, 1)), date(9000, 1, 1))
    except ValueError:
        raise HTTPException(400) from None
    return datetime.combine(chosen + timedelta(later), time(), AMSTERDAM)
