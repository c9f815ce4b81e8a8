"""The operator's pages. Nothing here reads a signal's content."""

from contextlib import suppress

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from common.errors import Refused
from common.store.access.audit import ACTIONS, Filter
from gateway.console.shell import filters, pages
from gateway.console.shell.access import PAGE_SIZE, Operator, an_id
from services.delivery import parked
from services.operations import status
from workers.wiring import workers_at

router = APIRouter()


@router.get("/flow")
def flow(visit: Operator) -> Response:
    now, members = status.read(visit.chain), visit.chain.settings.members
    at_the_door = {
        name: sum(
            now.queues[queue].depth
            for queue in worker.partner_queues(members)
            if queue in now.queues
        )
        for name, worker in workers_at(visit.chain.settings.here).items()
    }
    limits = {"old": status.OLD_WORK_SECONDS, "old_delivery": status.OLD_DELIVERY_SECONDS}
    return visit.page("flow", now=now, at_the_door=at_the_door, **limits)


@router.get("/parked")
def parked_messages(visit: Operator) -> Response:
    end = visit.page_number * PAGE_SIZE
    rows, more = parked.page(visit.chain, end - PAGE_SIZE, end)
    return visit.page("parked", rows=rows, more=more)


@router.post("/parked/{entry_id}/retry")
def retry(entry_id: str, visit: Operator) -> Response:
    an_id(entry_id)
    with suppress(Refused):
        parked.retry(visit.chain, entry_id)
        return pages.redirect("/parked", done="retried")
    return pages.redirect("/parked", done="not parked")


@router.post("/parked/{entry_id}/discard")
def discard(entry_id: str, visit: Operator) -> Response:
    an_id(entry_id)
    if not (reason := visit.text("reason")):
        return pages.redirect("/parked", done="no reason")
    with suppress(Refused):
        parked.find(visit.chain, entry_id)  # one that was retried since may be in a mailbox by now
        parked.discard(visit.chain, entry_id, reason)
        return pages.redirect("/parked", done="discarded")
    return pages.redirect("/parked", done="not parked")


@router.get("/audit")
def audit(visit: Operator) -> Response:
    period, action = filters.period(visit), visit.text("action") or None
    if visit.text("signal") and visit.whole("signal") is None:
        raise HTTPException(400)
    wanted = Filter(visit.whole("signal"), visit.text("actor") or None, *period, action)
    with visit.chain.transaction(read_only=True) as store:
        events = store.audit.events(wanted, visit.whole("before"), PAGE_SIZE + 1, newest_first=True)
    return visit.page(
        "audit",
        events=events[:PAGE_SIZE],
        more=len(events) > PAGE_SIZE,
        actions=sorted(ACTIONS, key=visit.words.term),
        problem=filters.period_problem(visit),
    )
