"""Sending a message, and its report."""

from typing import Annotated, Any

from fastapi import HTTPException, Query, Request
from fastapi.responses import JSONResponse, Response

from common.domain.states import SubmissionState
from common.proofs import MEDIA_TYPE
from common.standard import case, reading
from common.standard.model.times import stamp
from gateway import uploads
from gateway.api import routes
from gateway.api.access import Authenticated
from gateway.api.models import Page, Report, SubmissionItem, Verdict
from gateway.api.problems import documented, problem
from services.delivery import proofs
from workers.runtime import admission
from workers.runtime.intake import Arrival

router = routes.router("Submissions")
_EXAMPLE = (case.FOLDER / "01-nieuw.xml").read_text("utf-8")


@router.post(
    "/submissions",
    summary="Send an FS801 or a follow-up",
    status_code=202,
    response_model=Report,
    response_description="Stored for good. Ask for the report until it is no longer `received`.",
    responses=documented({413: "Past a limit.", 422: "Refused as a whole: see `findings`."}),
    openapi_extra=routes.takes_message(_EXAMPLE),
)
async def submit(request: Request, caller: Authenticated) -> Response:
    """The same bytes are the same submission, so it is safe to send them again."""
    async with uploads.received(request, caller.chain) as file:

        def admit() -> dict[str, Any]:
            caller.check_again()
            (admitted,) = admission.submit(caller.chain, [Arrival(file, caller.organisation)])
            return admitted.report.as_json(admitted.duplicate)

        report = await uploads.read(request, uploads.is_large(file), admit)
    where = {"Location": f"/v1/submissions/{report['id']}"}
    if report["state"] != SubmissionState.REJECTED:
        return JSONResponse(report, 202, where)
    errors = [each for each in report["findings"] if each["severity"] == "error"]
    status = 413 if any(each["code"] == "LIMIT" for each in errors) else 422
    return problem(status, errors[0]["message"], where, **report)


@router.get("/submissions", summary="List your submissions, newest first")
def list_submissions(
    request: Request,
    caller: Authenticated,
    after: Annotated[str | None, Query(description="The id of the last one seen.")] = None,
    limit: routes.Limit = 100,
) -> Page[SubmissionItem]:
    with caller.chain.transaction(read_only=True) as store:
        last = None
        if after is not None:
            last = (
                store.submissions.find(after, caller.organisation) if routes.is_id(after) else None
            )
            if last is None:
                raise HTTPException(400, "after: This is none of your submissions.")
        rows = store.submissions.newest(caller.organisation, last, limit + 1)
    items = [SubmissionItem(**row | {"received_at": stamp(row["received_at"])}) for row in rows]
    return routes.page(request, items, limit, lambda item: item.id)


@router.get(
    "/submissions/{id}",
    summary="Get a submission's report",
    response_model=Report,
    responses=documented({404: "None of yours."}),
)
def get_submission(id: str, caller: Authenticated) -> Response:
    with caller.chain.transaction(read_only=True) as store:
        submission = store.submissions.find(id, caller.organisation) if routes.is_id(id) else None
    return JSONResponse(routes.found(submission, "submission with this id").report.as_json())


class _Jose(Response):
    media_type = MEDIA_TYPE


@router.get(
    "/submissions/{id}/proof",
    summary="Get NZa's signed proof of who was sent it",
    response_class=_Jose,
    responses={200: {"content": {MEDIA_TYPE: {"schema": {"type": "string"}}}}}
    | documented({404: "None of yours, or nothing of it has been delivered."}),
)
def get_proof(id: str, caller: Authenticated) -> Response:
    """A compact JWS. `/.well-known/jwks.json` has the key."""
    proof = proofs.proof(caller.chain, caller.organisation, id) if routes.is_id(id) else None
    return _Jose(routes.found(proof, "submission with this id of which anything is delivered"))


@router.post(
    "/validate",
    summary="Check a message, and store nothing",
    openapi_extra=routes.takes_message(_EXAMPLE),
    response_model_exclude_unset=True,
)
async def validate(request: Request, caller: Authenticated) -> Verdict:
    """As `signaalketen validate`: for a message of any hop, without sender, route or register."""
    profile = caller.chain.settings.profile_of(caller.organisation)
    async with uploads.received(request, caller.chain) as file:
        read = await uploads.read(
            request,
            uploads.is_large(file),
            lambda: reading.read(reading.chunks_of(file, profile), profile),
        )
    findings = [finding.as_json() for finding in read.findings]
    return Verdict.model_validate({"valid": read.message is not None, "findings": findings})
