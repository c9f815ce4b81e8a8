"""The routes that ZN dials at NZa. `docs/link.md` describes them."""

from functools import partial
from typing import Annotated, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response, StreamingResponse
from pydantic import TypeAdapter, ValidationError

from common.confirmation import Confirmation
from common.link import frames
from common.link.protocol import (
    PREFIX,
    VERSION,
    Answer,
    Lookup,
    Rewind,
    Status,
    without_limits,
)
from common.store.access.audit import Actor
from gateway import uploads
from gateway.api import routes
from gateway.api.access import OverLink
from services.delivery import link
from services.register import remote
from workers.runtime.link import at_nza, door

router = APIRouter(prefix=PREFIX, include_in_schema=False)
other_versions = APIRouter(include_in_schema=False)
Model = TypeVar("Model")
_ANSWER = TypeAdapter(Answer)
_MOST_JSON_BYTES = 4_000_000


@router.get("/status")
def status(caller: OverLink) -> Status:
    return link.status(caller.chain)


@router.post("/messages")
async def take_messages(request: Request, caller: OverLink, large: bool = False) -> Response:
    most = without_limits(caller.chain.settings.profile).max_message_bytes
    async with uploads.received(request, caller.chain, most) as file:

        def take() -> Answer:
            caller.check_again()
            try:
                batch = frames.read(file)
            except ValueError:
                raise HTTPException(400, "This is not a batch of messages.") from None
            return door.take(caller.chain, batch, at_nza.TAKERS)

        answer = await uploads.read(request, large, take)
    request.app.state.poller.expect_more()
    return _json(_ANSWER.dump_json(answer))


@router.post("/mailbox")
async def offer_messages(
    request: Request,
    caller: OverLink,
    large: bool = False,
    wait: Annotated[float, Query(ge=0, le=60)] = 0,
) -> Response:
    await run_in_threadpool(link.note_contact, caller.chain)
    look = partial(request.app.state.outgoing[large].next_batch, caller.chain)
    batch = await request.app.state.poller.until(look, wait, request, is_patient=large)
    if wait and batch:
        await run_in_threadpool(caller.check_again)
    size, chunks = frames.written(batch)
    return StreamingResponse(chunks, 200, {"Content-Length": str(size)}, routes.BYTES)


@router.post("/confirmations", status_code=204)
async def confirm(request: Request, caller: OverLink, large: bool = False) -> None:
    confirmation = await _read(Confirmation, request)
    await run_in_threadpool(request.app.state.outgoing[large].settle, caller.chain, confirmation)
    request.app.state.poller.expect_more()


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
    answer = routes.stream_message(result.size, result.chunks, as_json=False)
    answer.headers["Link-Name"] = quote(result.name)
    return answer


@other_versions.api_route(
    "/link/v{version:int}/{path:path}", methods=["GET", "PUT", "POST", "DELETE"]
)
def refuse_version(version: int, caller: OverLink) -> None:
    """Answers without `Link-Version`, so that any ZN takes the link as down, and parks nothing."""
    if version == VERSION:
        raise HTTPException(404, "The link has no such route.")
    raise HTTPException(426, link.note_other_version(caller.chain, version))


async def _read(model: type[Model], request: Request) -> Model:
    """Reads a JSON body. FastAPI would do so before it has checked the token."""
    body = bytearray()
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_JSON_BYTES:
            raise HTTPException(413, "This is too long.")
    try:
        return TypeAdapter(model).validate_json(body)
    except ValidationError:
        raise HTTPException(400, f"This is not a {model.__name__}.") from None


def _json(body: str | bytes) -> Response:
    return Response(body, media_type="application/json")
