"""One provider's page. Its address names a party in a signal, and so has no identifier in it."""

from fastapi import APIRouter
from fastapi.responses import Response

from gateway.console.shell.access import CaseWorker, found
from services.register import providers

router = APIRouter()


@router.get("/signals/{number}/versions/{nth}/parties/{index}")
def provider(number: int, nth: int, index: int, visit: CaseWorker) -> Response:
    return visit.page("provider", provider=found(providers.of(visit.chain, number, nth, index)))
