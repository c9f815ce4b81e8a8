"""A short page of help for each role, in Dutch."""

from fastapi import APIRouter
from fastapi.responses import Response

from gateway.console.shell.access import Anyone

router = APIRouter()


@router.get("/help")
def show_help(visit: Anyone) -> Response:
    return visit.page("help", settings=visit.chain.settings)
