"""The XSDs and the code lists."""

from typing import Annotated

from fastapi import HTTPException, Path, Query
from fastapi.responses import JSONResponse, Response

from common.standard import json_form
from common.standard.model import schema
from common.standard.model.profile import Kind
from gateway.api import routes
from gateway.api.access import Authenticated
from gateway.api.problems import documented

router = routes.router("The standard")
_JSON_SCHEMA = "application/schema+json"
_NAMES = "The schemas are fs801.xsd, fs802.xsd, fs801.json and fs802.json."


@router.get(
    "/schemas/{name}",
    summary="Fetch a reconstructed XSD, or its JSON Schema",
    response_class=routes.XmlResponse,
    responses={200: {"content": routes.AS_BYTES | {_JSON_SCHEMA: {"schema": {"type": "object"}}}}}
    | documented({404: _NAMES}),
)
def get_schema(
    name: Annotated[str, Path(examples=["fs801.xsd"])], caller: Authenticated
) -> Response:
    profile = caller.chain.settings.profile
    for kind in Kind:
        if name == f"{kind.name.lower()}.xsd":
            return routes.XmlResponse(schema.export(kind, profile))
        if name == f"{kind.name.lower()}.json":
            return JSONResponse(json_form.json_schema(kind, profile), media_type=_JSON_SCHEMA)
    raise HTTPException(404, _NAMES)


@router.get(
    "/codes",
    summary="Get the code lists, each from code to label",
    responses={
        200: {"content": {"application/json": {"example": {"AanleverWijze": {"01": "Brief"}}}}}
    },
)
def get_codes(
    _: Authenticated,
    retired: Annotated[
        bool, Query(description="Only those that old signals may still have.")
    ] = False,
) -> dict[str, dict[str, str]]:
    """Source: Vektis C.V., and ISO 3166 for LandCode."""
    if not retired:
        return schema.code_lists()
    found: dict[str, dict[str, str]] = {}
    for name, code in sorted(schema.retired()):
        found.setdefault(name, {})[code] = schema.label(name, code)
    return found
