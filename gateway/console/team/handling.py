"""Taking a case or giving it to a colleague, adding a note, and the lists of open cases."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from common.errors import Refused, Restricted
from gateway.api.routes import is_id
from gateway.console.shell import pages
from gateway.console.shell.access import PAGE_SIZE, CaseWorker, Receiver, Visit, found
from gateway.console.signals import dossiers, lists
from services.register import cases

router = APIRouter()


@router.get("/cases")
def mine(visit: Receiver) -> Response:
    return _list(visit, cases.of_user(visit.chain, visit.working_as, visit.user), is_own=True)


@router.get("/investigations")
def of_nza(visit: CaseWorker) -> Response:
    return _list(visit, cases.of_nza(visit.chain), is_own=False)


@router.post("/signals/{number}/handler")
def hand(number: int, visit: Receiver) -> Response:
    found(cases.is_closed_to(visit.chain, visit.working_as, number))
    to, shown = visit.text("take") or visit.text("to") or None, visit.text("was") or None
    try:
        cases.hand(visit.chain, visit.user, number, to, shown)
    except Refused:
        return pages.redirect(f"/signals/{number}", done="handed meanwhile")
    return pages.redirect(f"/signals/{number}", done="saved")


@router.post("/signals/{number}/notes")
def add_note(number: int, visit: Receiver) -> Response:
    if found(cases.is_closed_to(visit.chain, visit.working_as, number)):
        raise Restricted
    if not is_id(note_id := visit.text("id")):
        raise HTTPException(400)
    if not 0 < len(text := visit.text("note")) <= cases.LONGEST_NOTE:
        return dossiers.page(visit, number, problem="no note", status=422)
    try:
        cases.add_note(visit.chain, visit.user, number, note_id, text)
    except Refused:
        raise HTTPException(404) from None
    return pages.redirect(f"/signals/{number}", done="saved")


def _list(visit: Visit, numbers: list[int], is_own: bool) -> Response:
    end = visit.page_number * PAGE_SIZE
    return visit.page(
        "cases",
        rows=lists.rows(visit, shown := numbers[end - PAGE_SIZE : end]),
        unread=lists.unread(visit, shown),
        more=len(numbers) > end,
        is_own=is_own,
    )
