"""Looking signals up. `common/domain/visibility.py` decides what each caller sees."""

from typing import Annotated, Any

from fastapi import Path, Query, Request
from fastapi.responses import Response

from common.domain.dossier import FollowUp
from common.domain.visibility import View
from common.standard.message import Signal
from common.standard.model.times import stamp
from common.store.register.dossiers import HIGHEST_NUMBER
from gateway.api import routes
from gateway.api.access import Authenticated
from gateway.api.models import (
    ChangeItem,
    Changes,
    FollowUpItem,
    Page,
    SignalHistory,
    SignalItem,
    VersionItem,
)
from gateway.api.problems import documented
from services.register import feed, lookups

router = routes.router("Signals")
Number = Annotated[int, Path(ge=0, le=HIGHEST_NUMBER, examples=[1])]
_UNKNOWN = documented({404: "You neither reported it nor were sent it."})


@router.get("/signals", summary="List the signals that you reported or were sent, newest first")
def list_signals(
    request: Request,
    caller: Authenticated,
    kenmerk: Annotated[str | None, Query(description="Only this InternKenmerk, exactly.")] = None,
    after: Annotated[int | None, Query(ge=1, le=HIGHEST_NUMBER, description="A number.")] = None,
    limit: routes.Limit = 100,
) -> Page[SignalItem]:
    seen = lookups.signals(
        caller.chain, caller.organisation, kenmerk, after or HIGHEST_NUMBER, limit + 1
    )
    items = [SignalItem(**_summary(view)) for view in seen]
    return routes.page(request, items, limit, lambda item: item.number)


@router.get("/signals/{number}", summary="Get a signal's state and history", responses=_UNKNOWN)
def get_signal(number: Number, caller: Authenticated) -> SignalHistory:
    """A reporter sees all of it; a receiver, the versions it was sent and its own follow-ups."""
    seen = lookups.signal(caller.chain, caller.organisation, number)
    view, answers = routes.found(seen, "signal with this number")
    versions = [
        VersionItem(
            version=nth,
            type=each.type,
            state=each.state,
            sender=each.sender,
            at=stamp(each.created_at),
            receivers=each.receivers,
            missed=sorted(each.missed),
            holders=sorted(code for code, copy in each.copies.items() if copy.makes_holder),
        )
        for nth, each in enumerate(view.versions, 1)
    ]
    follow_ups = [_item(*each) for each in answers]
    return SignalHistory(**_summary(view), versions=versions, follow_ups=follow_ups)


@router.get(
    "/signals/{number}/versions/{version}",
    summary="Fetch a version, as an FS801 addressed to you",
    response_class=routes.XmlResponse,
    responses=routes.GIVES_MESSAGE | _UNKNOWN | documented({409: "The virus scanner refuses it."}),
)
def get_version(
    number: Number, version: Number, caller: Authenticated, as_json: routes.WantsJson
) -> Response:
    """`Accept: application/json` gives JSON."""
    message = lookups.own_version(
        caller.chain, caller.organisation, number, version, as_json=as_json
    )
    found = routes.found(message, "such version")
    return routes.stream_message(found.size, found.chunks, as_json)


@router.get("/changes", summary="List what has changed for you, oldest first")
def list_changes(
    caller: Authenticated,
    after: Annotated[
        str, Query(pattern=f"^([0-9a-f]{{32}}|{feed.START}|)$", description="The last `cursor`.")
    ] = feed.START,
    limit: routes.Limit = 1000,
) -> Changes:
    """Ask again with `cursor` until `items` is empty. After a restore it may start over."""
    found = feed.changes(caller.chain, caller.organisation, after, limit)
    items = [ChangeItem(number=each.signal_number, kind=each.kind) for each in found]
    return Changes(items=items, cursor=found[-1].cursor if found else after or feed.START)


def _summary(view: View) -> dict[str, Any]:
    fields = ("number", "kenmerk", "owner", "registered_at")
    return {name: getattr(view.dossier, name) for name in fields} | {
        "role": view.role,
        "state": view.state,
        "lifecycle": view.lifecycle,
        "restricted": view.dossier.is_restricted,
    }


def _item(follow_up: FollowUp, content: Signal) -> FollowUpItem:
    status: dict[str, str | list[str]] = {
        str(field.tag): [item.text or "" for item in field] or field.text or ""
        for field in content.parse().iterfind("Status/*")
    }
    at = stamp(follow_up.created_at)
    return FollowUpItem(sender=follow_up.sender, to=follow_up.addressee, at=at, status=status)
