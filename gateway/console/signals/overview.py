"""The register in figures, each of which leads to its list."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter
from fastapi.responses import Response

from common.standard.model.times import AMSTERDAM
from common.store.register.search import Wanted
from gateway.console.shell import filters
from gateway.console.shell.access import CaseWorker
from services.register import figures

router = APIRouter()


class Month(NamedTuple):
    first: date
    signals: int
    filters: dict[str, date]  # its days, as far as they are in the period


@router.get("/overview")
def overview(visit: CaseWorker) -> Response:
    given, (since, until) = filters.wanted(visit), filters.period(visit)
    found = figures.of(visit.chain, Wanted("", given.organisation, "", given.since, given.until))
    kept = {name: visit.text(name) for name in ("organisation", "since", "until")}

    def query(**more: object) -> str:
        return urlencode({name: value for name, value in {**kept, **more}.items() if value})

    first, after = (since.date() if since else date.min), (until.date() if until else date.max)
    year = visit.chain.clock().astimezone(AMSTERDAM).year
    return visit.page(
        "overview",
        figures=found,
        months=[*_months(found.months, first, after - timedelta(1))],
        query=query,
        years=(year, year - 1),
        is_filtered=any(kept.values()),
        days=visit.chain.settings.follow_up_days,
        problem=filters.period_problem(visit),
    )


def _months(counts: Counter[str], since: date, until: date) -> Iterator[Month]:
    """Yields every month from the first with a signal to the last."""
    first = date.fromisoformat(f"{min(counts, default='9999-01')}-01")
    while (name := first.isoformat()[:7]) <= max(counts, default=""):
        following = (first + timedelta(31)).replace(day=1)
        days = {"since": max(first, since), "until": min(following - timedelta(1), until)}
        yield Month(first, counts[name], days)
        first = following
