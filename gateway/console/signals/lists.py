"""Searching the register, and exporting what is found."""

from collections.abc import Iterator
from itertools import chain

from fastapi import APIRouter
from fastapi.responses import Response

from common.store.register.search import Wanted
from gateway.console.shell import filters
from gateway.console.shell.access import PAGE_SIZE, Reader, Receiver, Visit
from gateway.console.shell.downloads import download
from gateway.console.signals import spreadsheet, workbook
from gateway.console.signals.spreadsheet import Cell
from services.register import browsing
from services.register.browsing import Row

router = APIRouter()
_STATES = (
    *("held", "routed", "registered", "declined", "undelivered"),
    *("open", "closed", "withdrawn", "overdue", "restricted"),
)


def rows(visit: Visit, numbers: list[int]) -> list[Row]:
    return browsing.rows(visit.chain, visit.viewer, numbers) if numbers else []


@router.get("/signals")
def search(visit: Reader) -> Response:
    end, wanted = visit.page_number * PAGE_SIZE, filters.wanted(visit)
    numbers, count = browsing.find_and_count(visit.chain, visit.viewer, wanted, end + 1)
    shown, more = numbers[end - PAGE_SIZE : end], len(numbers) > end
    return visit.page(
        "signals",
        rows=rows(visit, shown),
        unread=unread(visit, shown),
        count=count,
        more=more,
        is_filtered=wanted != Wanted(),
        states=_STATES,
        problem=filters.period_problem(visit),
    )


def unread(visit: Visit, numbers: list[int]) -> set[int | None]:
    """Returns those of these signals about which the user has unread news."""
    with visit.chain.transaction(read_only=True) as store:
        return {each.number for each in store.notifications.unread(visit.user.name, None, numbers)}


@router.get("/export.csv")
def export_csv(visit: Receiver) -> Response:
    chunks = chain(
        [spreadsheet.csv_heading(visit.words)], map(spreadsheet.csv_lines, _table(visit))
    )
    return download(chunks, f"signalen-{visit.chain.clock():%Y-%m-%d}.csv", kind="text/csv")


@router.get("/export.xlsx")
def export_xlsx(visit: Receiver) -> Response:
    table = chain.from_iterable(_table(visit))
    size, chunks = workbook.written(
        spreadsheet.heading(visit.words), table, visit.chain.settings.data
    )
    return download(
        chunks, f"signalen-{visit.chain.clock():%Y-%m-%d}.xlsx", size, workbook.MEDIA_TYPE
    )


def _table(visit: Visit) -> Iterator[list[list[Cell]]]:
    """Returns the rows of an export, in portions. A fault in the first one still gets its page."""
    portions = (
        [
            spreadsheet.cells(visit.words, row)
            for row in browsing.rows(visit.chain, visit.working_as, numbers, exported=True)
        ]
        for numbers in browsing.find_all(visit.chain, visit.working_as, filters.wanted(visit))
    )
    return chain([next(portions, [])], portions)
