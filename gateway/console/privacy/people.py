"""NZa's search for all that we hold about a person. The terms stay out of the address."""

from fastapi import APIRouter
from fastapi.responses import Response

from common.domain.mentions import Term
from common.domain.roles import PRIVACY
from gateway.console.shell.access import OfNza, Visit
from services.privacy import people

router = APIRouter()


def typed_terms(visit: Visit) -> list[str]:
    return [*filter(None, map(str.strip, visit.text("terms").splitlines()))]


def marked(place: people.Mention) -> list[list[tuple[str, bool]]]:
    """Returns a place's sentences, with the words of its term marked."""
    return [*map(Term(place.term).marked_in, place.sentences)]


@router.get("/find-person")
def form(visit: OfNza) -> Response:
    return visit.page("find_person", result=None)


@router.post("/find-person")
def find(visit: OfNza) -> Response:
    terms = typed_terms(visit)
    problem = "no reason"
    try:
        if reason := visit.text("reason")[:500]:
            result = people.find(visit.chain, terms, reason, visit.user.has_role(PRIVACY))
            return visit.page("find_person", result=result, marked=marked)
    except people.NoTerms:
        problem = "no terms"
    except people.RevealingReason:
        problem = "terms in reason"
    return visit.page("find_person", 422, result=None, problem=problem)
