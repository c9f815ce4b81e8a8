"""What every route is built from: its router, paging, 404, and messages in and out."""

import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import Response, StreamingResponse

from gateway import prefix
from gateway.api.models import Page
from gateway.api.problems import NotYours, documented

T = TypeVar("T")
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
# Generators of clients pass over application/xml, so XML is also taken and given as plain bytes.
BYTES = "application/octet-stream"
AS_BYTES = {BYTES: {"schema": {"type": "string", "format": "binary"}}}
JSON = "application/json"
_AS_JSON = {JSON: {"schema": {"$ref": "#/components/schemas/Message"}}}
GIVES_MESSAGE: dict[int | str, dict[str, Any]] = {200: {"content": AS_BYTES | _AS_JSON}}


class XmlResponse(Response):
    media_type = "application/xml"


def router(tag: str) -> APIRouter:
    always = {
        401: "No token, or one that is unknown, expired or revoked.",
        403: "The signal is restricted, or the token is for the link or the other installation.",
        429: "Too many requests. `Retry-After` says how long to wait.",
        503: "The database or the disk is away. Try again.",
    }
    return APIRouter(prefix="/v1", tags=[tag], responses=documented(always))


def takes_message(example: str) -> dict[str, Any]:
    """Describes a body for `openapi_extra`, as FastAPI cannot see one that is streamed."""
    content = {"application/xml": {"schema": {"type": "string"}, "example": example}}
    # An empty one gets its finding. And some generators fail on a required body of several types.
    return {"requestBody": {"required": False, "content": content | AS_BYTES | _AS_JSON}}


def page(request: Request, items: list[T], limit: int, cursor: Callable[[T], object]) -> Page[T]:
    """Builds a page of a list. `items` holds one more than `limit` if there is a next page."""
    if len(items) <= limit:
        return Page(items=items, next=None)
    address = request.url.include_query_params(after=cursor(items[limit - 1]))
    return Page(items=items[:limit], next=f"{prefix.of(request)}{address.path}?{address.query}")


def is_id(text: str) -> bool:
    return re.fullmatch(r"[0-9a-f]{32}", text) is not None


def found(value: T | None, what: str) -> T:
    """Returns the value, or answers 404. Another's and none at all get the same answer."""
    if value is None:
        raise NotYours(what)
    return value


def wants_json(request: Request) -> bool:
    """A client that takes anything as gladly gets XML: many say so by default."""
    weights = {}
    for each in request.headers.get("accept", "").lower().split(","):
        weight = re.search(r";\s*q=([01](\.[0-9]*)?)", each)
        weights[each.partition(";")[0].strip()] = float(weight[1]) if weight else 1
    of_xml = (XmlResponse.media_type, "text/xml", BYTES, "application/*", "*/*")
    return weights.get(JSON, 0) > max(weights.get(each, 0) for each in of_xml)


WantsJson = Annotated[bool, Depends(wants_json)]


def stream_message(size: int, chunks: Iterator[bytes], as_json: bool) -> Response:
    headers = {"Content-Length": str(size), "Vary": "Accept"}
    return StreamingResponse(chunks, 200, headers, JSON if as_json else XmlResponse.media_type)
