"""What NZa has erased or restricted, for those who have a copy of it."""

from typing import Annotated

from fastapi import Query, Request

from common.standard.model.times import stamp
from gateway.api import routes
from gateway.api.access import Authenticated
from gateway.api.models import NoticeItem, Page
from gateway.api.problems import documented
from services.privacy import notices

router = routes.router("Notices")


@router.get("/notices", summary="List your unconfirmed notices, oldest first")
def list_notices(
    request: Request,
    caller: Authenticated,
    after: Annotated[int, Query(ge=0, le=10**9, description="How many to skip.")] = 0,
    limit: routes.Limit = 100,
) -> Page[NoticeItem]:
    """Do the same with your own copy of the signal, and then confirm the notice."""
    items = [
        NoticeItem(
            id=n.id, kind=n.kind, number=n.number, created_at=stamp(n.created_at), text=n.text
        )
        for n in notices.unconfirmed(caller.chain, caller.organisation, limit + 1, after)
    ]
    return routes.page(request, items, limit, lambda _: after + limit)


@router.delete(
    "/notices/{id}",
    summary="Confirm a notice",
    status_code=204,
    response_description="Confirmed, now or before.",
    responses=documented({404: "None of yours."}),
)
def confirm_notice(id: str, caller: Authenticated) -> None:
    known = routes.is_id(id) and notices.confirm(caller.chain, caller.organisation, id)
    routes.found(known or None, "notice with this id")
