"""Deliveries over HTTP."""

from typing import Annotated

from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response

from common.standard.model.times import stamp
from common.store.register.dossiers import HIGHEST_NUMBER
from common.store.router.entries import Entry
from gateway.api import routes
from gateway.api.access import Authenticated
from gateway.api.models import MailboxItem, Page
from gateway.api.problems import documented
from services.delivery import mailbox

router = routes.router("Mailbox")


@router.get("/mailbox", summary="List your unconfirmed deliveries, oldest first")
async def list_mailbox(
    request: Request,
    caller: Authenticated,
    after: Annotated[int, Query(ge=0, le=HIGHEST_NUMBER, description="A `position`.")] = 0,
    limit: routes.Limit = 100,
    wait: Annotated[
        float, Query(ge=0, le=60, description="Seconds to wait while it is empty.")
    ] = 0,
) -> Page[MailboxItem]:
    """To collect, take the first page and confirm each item, until it is empty."""

    def look() -> list[Entry]:
        with caller.chain.transaction(read_only=True) as store:
            return store.mailbox.items(caller.organisation, after, limit + 1)

    waiting = await request.app.state.poller.until(look, wait, request, caller.organisation)
    if wait and waiting:
        await run_in_threadpool(caller.check_again)
    items = [
        MailboxItem.model_validate(
            {
                "id": each.id,
                "position": each.seq,
                "kind": each.kind,
                "created_at": stamp(each.created_at),
            }
        )
        for each in waiting
    ]
    return routes.page(request, items, limit, lambda item: item.position)


@router.get(
    "/mailbox/{id}",
    summary="Fetch a delivery",
    response_class=routes.XmlResponse,
    responses=routes.GIVES_MESSAGE | documented({404: "None of yours, or confirmed already."}),
)
def fetch(id: str, caller: Authenticated, as_json: routes.WantsJson) -> Response:
    """The same bytes each time, until you confirm it. `Accept: application/json` gives JSON."""
    is_id = routes.is_id(id)
    delivery = mailbox.fetch(caller.chain, caller.organisation, id, as_json) if is_id else None
    size, chunks = routes.found(delivery, "unconfirmed delivery with this id")
    return routes.stream_message(size, chunks, as_json)


@router.delete(
    "/mailbox/{id}",
    summary="Confirm a delivery",
    status_code=204,
    response_description="Confirmed, now or before.",
    responses=documented({404: "None of yours."}),
)
def confirm(id: str, caller: Authenticated) -> None:
    """Do this only when you have stored it."""
    known = routes.is_id(id) and mailbox.confirm(caller.chain, caller.organisation, id)
    routes.found(known or None, "delivery with this id")
