"""A case worker's search for all that we hold about a person. The terms stay out of the address."""

from fastapi import APIRouter
from fastapi.responses import Response

from gateway.console.shell.access import OfNza
from services.privacy import people

router = APIRouter()


@router.get("/find-person")
def form(visit: OfNza) -> Response:
    return visit.page("find_person", found=None)


@router.post("/find-person")
def find(visit: OfNza) -> Response:
    terms = [line for line in visit.text("terms").splitlines() if line.strip()]
    problem = "no reason"
    try:
        if reason := visit.text("reason")[:500]:
            return visit.page("find_person", found=people.find(visit.chain, terms, reason))
    except people.NoTerms:
        problem = "no terms"
    except people.RevealingReason:
        problem = "terms in reason"
    return visit.page("find_person", 422, found=None, problem=problem)
