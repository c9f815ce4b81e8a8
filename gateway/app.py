"""The application: its routes, its errors and its description."""

from email.message import EmailMessage
from functools import cache
from typing import Any

import anyio
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline

from common.standard import json_form
from common.standard.model.profile import Kind, Profile
from gateway import prefix
from gateway.api import link, mailbox, notices, problems, signals, standard, submissions
from gateway.api.access import RateLimit
from gateway.api.models import Health, KeySet, Problem
from gateway.console import routes as console
from gateway.polling import Poller
from services.delivery.proofs import PublicKeys
from services.identity.refusals import Refusals
from workers.runtime.chain import Chain
from workers.runtime.link.outgoing import Outgoing

_ABOUT = """
Send FS801 signals and FS802 follow-ups, and collect what is delivered to you. Your token names your
organisation. The standard is by Vektis C.V.; the XSDs here are reconstructed from it.
"""


def create(chain: Chain, kept_mail: list[EmailMessage] | None = None) -> FastAPI:
    app = FastAPIOffline(
        title="signaalketen",
        version=problems.API_VERSION,
        description=_ABOUT,
        redoc_url=None,
        redirect_slashes=False,  # it would redirect to the address behind a proxy
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.has_link = chain.settings.site == "nza"
    attach(app, chain, kept_mail)
    problems.install(app)
    if app.state.has_link:
        app.include_router(link.router)
        app.include_router(link.other_versions)
    for routes in (submissions, mailbox, signals, notices, standard):
        app.include_router(routes.router)

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", summary="Whether the gateway runs", tags=["Health"])
    async def healthz() -> Health:
        return Health()

    @app.head("/readyz", include_in_schema=False)
    @app.get(
        "/readyz",
        summary="Whether it can store a submission",
        tags=["Health"],
        responses=problems.documented({503: "The database is away, or not migrated."}),
    )
    def readyz(request: Request) -> Health:
        """Checks the database. Storing a submission needs no broker."""
        request.app.state.chain.database.check()
        return Health()

    @app.get(
        "/.well-known/jwks.json",
        summary="The public keys that check a proof of delivery",
        tags=["Submissions"],
        responses=problems.documented({503: "The database is away, or ZN cannot reach NZa."}),
    )
    def get_keys(request: Request) -> KeySet:
        return KeySet(**request.app.state.public_keys.at(request.app.state.chain))

    @cache
    def described() -> dict[str, Any]:
        _describe_answers(openapi := app.openapi())
        _describe_messages(openapi, chain.settings.profile)
        return openapi

    @app.get("/openapi.json", include_in_schema=False)
    async def description(request: Request) -> JSONResponse:
        return JSONResponse(described() | {"servers": [{"url": prefix.of(request) or "/"}]})

    app.router.routes.insert(0, app.router.routes.pop())  # before FastAPI's own
    console.install(app)
    return app


def attach(app: FastAPI, chain: Chain, kept_mail: list[EmailMessage] | None = None) -> None:
    """Gives an application its chain, and all that it keeps between requests."""
    app.state.chain, app.state.kept_mail = chain, kept_mail
    app.state.public_keys = PublicKeys()
    app.state.refusals = Refusals()
    app.state.rate_limit = RateLimit(chain.settings.rate_limit)
    app.state.small_reads, app.state.large_reads = (
        anyio.CapacityLimiter(4),
        anyio.CapacityLimiter(2),
    )
    app.state.password_checks = anyio.CapacityLimiter(2)  # each takes 64 MB
    app.state.provider_calls = anyio.CapacityLimiter(8)  # one that hangs must stall nobody else
    app.state.poller = Poller()
    app.state.outgoing = {is_large: Outgoing(chain, is_large) for is_large in (False, True)}


def _describe_answers(openapi: dict[str, Any]) -> None:
    """Adds our header, and replaces FastAPI's answer to a wrong parameter by our 400 problem."""
    schemas = openapi["components"]["schemas"]
    schemas["Problem"] = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    del schemas["Problem"]["$defs"], schemas["HTTPValidationError"], schemas["ValidationError"]
    version = {"API-Version": {"schema": {"type": "string"}, "description": "As in `info`."}}
    for path, operations in openapi["paths"].items():
        for responses in (operation["responses"] for operation in operations.values()):
            if "application/json" in responses.get("422", {}).get("content", {}):
                del responses["422"]
                responses["400"] = problems.documented({400: "A wrong parameter."})[400]
            for answer in responses.values() if path.startswith("/v1/") else ():
                answer["headers"] = version


def _describe_messages(openapi: dict[str, Any], profile: Profile) -> None:
    schemas, under = openapi["components"]["schemas"], "#/components/schemas/"
    for kind in Kind:
        schemas |= json_form.definitions(kind, profile, under)
    schemas["Message"] = {"oneOf": [{"$ref": under + kind.name} for kind in Kind]}
