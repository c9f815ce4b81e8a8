"""The routes that ZN dials at NZa. `docs/link.md` describes them."""

from typing import Annotated, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Path, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from pydantic import BaseModel, ValidationError

from common.errors import Refused
from common.link.protocol import (
    PREFIX,
    GivenUpNotice,
    HandOver,
    Items,
    Lookup,
    Poll,
    Rewind,
    Status,
    without_limits,
)
from common.store.access.audit import Actor
from gateway import uploads
from gateway.api import routes
from gateway.api.access import OverLink
from services import link, remote
from workers.runtime.link import door

router = APIRouter(prefix=PREFIX, include_in_schema=False)
Id = Annotated[str, Path(pattern=r"^[0-9a-f]{32}$")]
About = Annotated[HandOver, Query()]
Model = TypeVar("Model", bound=BaseModel)
_MOST_JSON_BYTES = 4_000_000


@router.get("/status")
def status(caller: OverLink) -> Status:
    return link.status(caller.chain)


@router.put("/hand-overs/{id}")
async def hand_over(id: Id, about: About, request: Request, caller: OverLink) -> Response:
    most = without_limits(caller.chain.settings.profile).max_message_bytes
    async with uploads.received(request, caller.chain, most) as file:

        def admit() -> Response:
            caller.check_again()
            try:
                report = door.admit(caller.chain, id, about, file)
            except Refused as refusal:
                raise HTTPException(409, str(refusal)) from None
            return _json(report.model_dump_json()) if report else Response(status_code=202)

        answer = await uploads.read(request, file, admit)
    request.app.state.poller.expect_more()
    return answer


@router.get("/hand-overs/{id}")
def report(id: Id, about: About, caller: OverLink) -> Response:
    return _json(routes.found(link.report(caller.chain, id, about), "hand-over").model_dump_json())


@router.put("/given-up/{id}", status_code=204)
async def given_up(id: Id, request: Request, caller: OverLink) -> None:
    await run_in_threadpool(link.give_up, caller.chain, id, await _read(GivenUpNotice, request))
    request.app.state.poller.expect_more()


@router.post("/mailbox")
async def poll(request: Request, caller: OverLink) -> Items:
    wanted = await _read(Poll, request)
    await run_in_threadpool(link.note_contact, caller.chain)
    items = await request.app.state.poller.until(
        lambda: link.items(caller.chain, wanted.skipped), wanted.wait, request
    )
    return Items(items=items)


@router.get("/mailbox/{id}")
def fetch(id: Id, caller: OverLink) -> Response:
    found = routes.found(link.fetch(caller.chain, id), "such item")
    return _json(found) if isinstance(found, bytes) else routes.stream_xml(*found)


@router.delete("/mailbox/{id}", status_code=204)
async def confirm(id: Id, request: Request, caller: OverLink) -> None:
    is_known = await run_in_threadpool(link.confirm, caller.chain, id)
    routes.found(is_known or None, "such item")
    request.app.state.poller.expect_more()


@router.post("/mailbox/{id}/failures", status_code=204)
def fail(id: Id, caller: OverLink) -> None:
    routes.found(link.fail(caller.chain, id) or None, "such item")


@router.post("/rewind", status_code=204)
async def rewind(request: Request, caller: OverLink) -> None:
    await run_in_threadpool(link.rewind, caller.chain, (await _read(Rewind, request)).since)


@router.post("/lookups/{name}")
async def look_up(name: str, request: Request, caller: OverLink) -> Response:
    """Runs a lookup as the insurer for which ZN asks, and as nobody else."""
    wanted, asked = (
        routes.found(remote.LOOKUPS.get(name), "such lookup"),
        await _read(Lookup, request),
    )
    if not caller.chain.settings.here.is_across(asked.viewer):
        raise HTTPException(409, f"By NZa's settings, {asked.viewer} does not belong to ZN.")
    try:
        arguments = dict(wanted.arguments.model_validate(asked.arguments))
    except ValidationError:
        raise HTTPException(400, "These are not the arguments of this lookup.") from None
    link_token, _, address = caller.chain.actor
    chain = caller.chain.used_by(Actor(asked.actor, asked.viewer, f"{link_token} {address}"))
    result = await run_in_threadpool(lambda: wanted.function(chain, asked.viewer, **arguments))
    if not wanted.is_download:
        return _json(wanted.result.dump_json(result))
    if result is None:
        return Response(status_code=204)
    answer = routes.stream_xml(result.size, result.chunks)
    answer.headers["Link-Name"] = quote(result.name)
    return answer


async def _read(model: type[Model], request: Request) -> Model:
    """Reads a JSON body. FastAPI would do so before it has checked the token."""
    body = bytearray()
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_JSON_BYTES:
            raise HTTPException(413, "This is too long.")
    try:
        return model.model_validate_json(body)
    except ValidationError:
        raise HTTPException(400, f"This is not a {model.__name__}.") from None


def _json(body: str | bytes) -> Response:
    return Response(body, media_type="application/json")
