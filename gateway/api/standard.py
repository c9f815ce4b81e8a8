"""The XSDs and the code lists."""

from typing import Annotated

from fastapi import HTTPException, Path, Query
from fastapi.responses import Response

from common.standard.model import schema
from common.standard.model.profile import Kind
from gateway.api import routes
from gateway.api.access import Authenticated
from gateway.api.problems import documented

router = routes.router("The standard")


@router.get(
    "/schemas/{name}",
    summary="Fetch a reconstructed XSD",
    response_class=routes.XmlResponse,
    responses=routes.GIVES_XML | documented({404: "Neither fs801.xsd nor fs802.xsd."}),
)
def get_schema(
    name: Annotated[str, Path(examples=["fs801.xsd"])], caller: Authenticated
) -> Response:
    kind = next((kind for kind in Kind if name == f"{kind.name.lower()}.xsd"), None)
    if kind is None:
        raise HTTPException(404, "The schemas are fs801.xsd and fs802.xsd.")
    return routes.XmlResponse(schema.export(kind, caller.chain.settings.profile))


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
