"""The notices that an organisation has to confirm."""

from fastapi import APIRouter
from fastapi.responses import Response

from gateway.console.shell import pages
from gateway.console.shell.access import PAGE_SIZE, Receiver, an_id, found
from services.privacy import notices

router = APIRouter()


@router.get("/notices")
def listing(visit: Receiver) -> Response:
    skip = (visit.page_number - 1) * PAGE_SIZE
    rows = notices.unconfirmed(visit.chain, visit.user.organisation, PAGE_SIZE + 1, skip)
    return visit.page("notices", rows=rows[:PAGE_SIZE], more=len(rows) > PAGE_SIZE)


@router.post("/notices/{notice_id}/confirm")
def confirm(notice_id: str, visit: Receiver) -> Response:
    code = visit.user.organisation
    found(notices.confirm(visit.chain, code, an_id(notice_id)) or None)
    return pages.redirect("/notices", done="notice confirmed")
