"""What has come for a partner: news, the deliveries in its mailbox, and the signals sent to it."""

from fastapi import APIRouter
from fastapi.responses import Response

from gateway.console.shell import notifications, pages
from gateway.console.shell.access import PAGE_SIZE, Partner, an_id, found
from gateway.console.shell.downloads import download
from gateway.console.signals import lists
from services.delivery import mailbox
from services.register import browsing
from services.register.remote import NzaAway

router = APIRouter()
_LISTED = 20


@router.get("/inbox")
def inbox(visit: Partner) -> Response:
    chain, skip = visit.chain, (visit.page_number - 1) * PAGE_SIZE
    waiting = mailbox.contents(chain, visit.user.organisation, _LISTED + 1)
    try:
        received = browsing.inbox(chain, visit.user.organisation, skip, PAGE_SIZE + 1)
        rows, problem = lists.rows(visit, [*received][:PAGE_SIZE]), ""
    except NzaAway:
        received, rows, problem = {}, [], "nza away"
    return visit.page(
        "inbox",
        waiting=waiting[:_LISTED],
        more_waiting=len(waiting) > _LISTED,
        rows=rows,
        problem=problem,
        received=received,
        news=notifications.listed(visit),
        unread=lists.unread(visit, [*received]),
        more=len(received) > PAGE_SIZE,
    )


@router.get("/inbox/{entry_id}")
def delivery(entry_id: str, visit: Partner) -> Response:
    an_id(entry_id)
    size, chunks = found(mailbox.fetch(visit.chain, visit.user.organisation, entry_id))
    return download(chunks, f"{entry_id}.xml", size)


@router.post("/inbox/{entry_id}/confirm")
def confirm(entry_id: str, visit: Partner) -> Response:
    organisation = visit.user.organisation
    found(mailbox.confirm(visit.chain, organisation, an_id(entry_id)) or None)
    return pages.redirect("/inbox", done="confirmed")
