"""A person's request: recording it, its deadline, and its decision."""

from collections.abc import Callable
from datetime import date

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from common.domain.requests import Request, RequestKind
from common.errors import Refused
from gateway.api.routes import is_id
from gateway.console.privacy.people import typed_terms
from gateway.console.shell import notifications, pages
from gateway.console.shell.access import PAGE_SIZE, Officer, Visit, an_id, found
from services.privacy import people, requests

router = APIRouter()
_FIRST_DAY = date(2000, 1, 1)


def request_of(visit: Visit, request_id: str) -> Request:
    return found(requests.find(visit.chain, an_id(request_id)))


@router.get("/requests")
def listing(visit: Officer) -> Response:
    return _list(visit)


@router.post("/requests")
def record(visit: Officer) -> Response:
    """Records a new one, or corrects one. The form has its id, so a second click adds nothing."""
    if not is_id(request_id := visit.text("id")):
        raise HTTPException(400)
    kind = visit.one_of(RequestKind, "kind")
    try:
        received_on = date.fromisoformat(visit.text("received_on"))
    except ValueError:
        received_on = date.min
    problem = "kind and day"
    if kind and _FIRST_DAY <= received_on <= requests.today(visit.chain):
        try:
            requests.record(visit.chain, request_id, kind, received_on, typed_terms(visit))
            return pages.redirect(f"/requests/{request_id}", done="saved")
        except people.NoTerms:
            problem = "no terms"
        except Refused:
            problem = "request closed"
    if requests.find(visit.chain, request_id):
        return _page(visit, request_id, problem, 422)
    return _list(visit, problem, 422)


@router.get("/requests/{request_id}")
def show(request_id: str, visit: Officer) -> Response:
    return _page(visit, request_id)


@router.post("/requests/{request_id}/extend")
def extend(request_id: str, visit: Officer) -> Response:
    return _change(visit, request_id, requests.extend, "reason")


@router.post("/requests/{request_id}/close")
def close(request_id: str, visit: Officer) -> Response:
    return _change(visit, request_id, requests.close, "decision")


@router.post("/requests/{request_id}/reopen")
def reopen(request_id: str, visit: Officer) -> Response:
    return _change(visit, request_id, requests.reopen, "reason")


def _change(visit: Visit, request_id: str, change: Callable[..., None], field: str) -> Response:
    request = request_of(visit, request_id)
    if not (text := visit.text(field)):
        return _page(visit, request.id, "no reason", 422)
    try:
        change(visit.chain, request.id, text)
    except Refused:
        return _page(visit, request.id, "done already", 409)
    return pages.redirect(f"/requests/{request.id}", done="saved")


def _list(visit: Visit, problem: str = "", status: int = 200) -> Response:
    is_closed, end = bool(visit.text("closed")), visit.page_number * PAGE_SIZE
    everything = requests.listed(visit.chain, is_closed)
    if rows := everything[end - PAGE_SIZE : end]:
        visit.chain.audit("listed", detail="requests")
    return visit.page(
        "requests",
        status,
        rows=rows,
        more=len(everything) > end,
        is_closed=is_closed,
        today=requests.today(visit.chain),
        new_id=visit.text("id") or visit.chain.new_id(),
        news=notifications.listed(visit),
        problem=problem,
    )


def _page(visit: Visit, request_id: str, problem: str = "", status: int = 200) -> Response:
    request = request_of(visit, request_id)
    notifications.mark_read(visit, notifications.unread_about(visit, submission_id=request.id))
    with visit.chain.transaction(read_only=True) as store:
        histories = store.register.histories(store.register.by_numbers(request.signals))
        notices = store.notices.about(request.signals)
    visit.chain.audit("viewed", detail=requests.label(request))
    return visit.page(
        "request",
        status,
        asked=request,
        histories={each.dossier.number: each for each in histories},
        notices=notices,
        today=requests.today(visit.chain),
        decision=visit.text("decision")
        or visit.kept_texts(f"/requests/{request.id}/close").get("decision", request.decision),
        problem=problem,
    )
