"""What each simulated receiver answers. A flag sets that at the start, and a request later on."""

from collections.abc import Iterable
from typing import Annotated

from fastapi import APIRouter, Body, HTTPException

from common.errors import SetupError
from common.settings import Settings
from common.standard.message import OPVOLGING, Signal, build
from common.standard.model.profile import Kind
from common.standard.model.schema import Element
from partner import changes, composing, successors
from partner.workspace import Workspace

SILENT = "none"
_ANY_SIGNAL = {
    "SignaalType": OPVOLGING,
    "SignaalNummer": "1",
    "AanleverDatumTijd": "2017-01-01T00:00:00Z",
    "AanleverOrganisatieID": "008",
    "InternKenmerk": "any",
}


class Answers:
    def __init__(self, simulated: Iterable[str], settings: Settings) -> None:
        self._settings = settings
        self.statuses: dict[str, Element | None] = {}  # None for one that stays silent
        for code in simulated:
            self.set(code, [])

    def set(self, code: str, assignments: list[str]) -> None:
        """Takes what `reply --set` takes, or only SILENT."""
        if assignments == [SILENT]:
            self.statuses[code] = None
            return
        signal = Signal.of(
            build(
                "Fraudesignaal", [build("FraudeID", [build(*each) for each in _ANY_SIGNAL.items()])]
            )
        )
        draft = successors.draft_of(successors.follow_up(signal))
        with Workspace(self._settings.profile) as workspace:
            edit, own = changes.prepare(Kind.FS802, workspace, assignments=assignments)
            edit(draft)
            header = successors.header(Kind.FS802, code, "008", None, self._settings)
            message, findings = composing.combine(own, *workspace.check(header, [draft]))
        if message is None:
            raise SetupError(
                f"{code} cannot answer that. {' '.join(each.message for each in findings)}"
            )
        self.statuses[code] = message.signals[0].parse().find("Status")

    def router(self) -> APIRouter:
        router = APIRouter(prefix="/sandbox", include_in_schema=False)

        @router.put("/answers/{code}", status_code=204)
        def put(
            code: str, status: Annotated[dict[str, str | list[str]] | None, Body()] = None
        ) -> None:
            if code not in self.statuses:
                raise HTTPException(404, f"The simulated receivers are {', '.join(self.statuses)}.")
            given = [
                f"{n}={v if isinstance(v, str) else ','.join(v)}" for n, v in (status or {}).items()
            ]
            try:
                self.set(code, [SILENT] if status is None else given)
            except SetupError as problem:
                raise HTTPException(422, str(problem)) from None

        return router
