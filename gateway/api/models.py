"""The JSON that the API answers with. OpenAPI is made from these."""

from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from common.domain.notices import NoticeKind
from common.domain.states import Lifecycle, SignalState, SubmissionState
from common.domain.visibility import Role

T = TypeVar("T")
_ID = "9c1f4b0e6a7d4e52b3c8d1a2f0e9b874"
_TIME = "2017-01-02T10:03:00Z"


def _like(example: object, description: str | None = None) -> Any:
    return Field(examples=[example], description=description)


class Finding(BaseModel):
    severity: Literal["error", "warning"]
    code: str = _like("SCHEMA")
    path: str = _like("/Bericht/Header/BerichtEnvelop/VerzenderID")
    our_path: str | None = Field(None, description="Only if the file has another form than ours.")
    pointer: str | None = Field(None, description="Only in JSON: `path` as a JSON Pointer.")
    line: int | None = _like(8, "In the file as it was sent.")
    message: str = _like("VerzenderID cannot be '8'. Write 008.")
    id: str | None = Field(
        None,
        examples=["value-with-fix"],
        description="Names the text of `message`. Reports from before there were ids have none.",
    )
    parameters: dict[str, str | int] | None = Field(
        None,
        examples=[{"name": "VerzenderID", "value": "8", "fix": "008"}],
        description="The values in `message`.",
    )


class Outcome(BaseModel):
    kenmerk: str = _like("KenmerkCZ001")
    type: str = _like("Nieuw")
    number: int | None = _like(1)
    registered_at: str | None = _like(_TIME, "AanleverDatumTijd.")
    state: SignalState
    receivers: list[str] = _like(["004", "005"])
    missed: list[str] | None = Field(None, description="Only if undelivered: who did not get it.")
    findings: list[Finding] = _like([])
    reason: str | None = Field(None, description="Only if declined or undelivered.")
    erased: bool | None = Field(None, description="Only if its content is gone, kenmerk included.")


class Report(BaseModel):
    id: str = _like(_ID)
    state: SubmissionState = _like("accepted")
    duplicate: bool = _like(False, "Whether these bytes had come before, so nothing was sent.")
    findings: list[Finding] = _like([])
    signals: list[Outcome] = Field(description="Empty until it is decided.")


class Verdict(BaseModel):
    valid: bool = _like(False)
    findings: list[Finding]


class Problem(BaseModel):
    """RFC 9457. A refused submission has the fields of its report as well."""

    type: str = _like("about:blank")
    title: str = _like("Not Found")
    status: int = _like(404)
    detail: str = _like("You have no submission with this id.")
    code: str | None = Field(
        None, description="`not-yours` for a 404 whose address is right; `restricted` for a 403."
    )
    findings: list[Finding] | None = None


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = _like(None, "The path of the next page, if there is one.")


class SubmissionItem(BaseModel):
    id: str = _like(_ID)
    state: str = _like("accepted")
    received_at: str = _like(_TIME)


class MailboxItem(BaseModel):
    id: str = _like(_ID, "The same for every repeat of this delivery.")
    position: int = _like(9, "Rises in the order of delivery, with gaps.")
    kind: Literal["FS801", "FS802"]
    created_at: str = _like(_TIME)


class SignalItem(BaseModel):
    number: int = _like(1)
    kenmerk: str = _like("KenmerkCZ001")
    owner: str = _like("008")
    registered_at: str = _like(_TIME, "AanleverDatumTijd.")
    role: Role
    state: str = _like("routed", "Of the latest version that you may see, as in a report.")
    lifecycle: Lifecycle
    restricted: bool = _like(False, "Then only its reporter gets its kenmerk and its content.")


class VersionItem(BaseModel):
    version: int = _like(1, "Counted among the versions that you may see.")
    type: str = _like("Nieuw")
    state: str = _like("routed")
    sender: str = _like("008")
    at: str = _like(_TIME)
    receivers: dict[str, str] = _like({"004": "Informatie", "005": "Opvolging"})
    missed: list[str] = _like([], "Those whose copy an operator gave up.")
    holders: list[str] = _like(["004", "005"], "The receivers, and who missed it after it arrived.")


class FollowUpItem(BaseModel):
    sender: str = _like("005")
    to: str = _like("008")
    at: str = _like(_TIME)
    status: dict[str, str | list[str]] = _like({"VerwerkingStatus": "01", "FraudeStatus": "03"})


class SignalHistory(SignalItem):
    versions: list[VersionItem]
    follow_ups: list[FollowUpItem]


class NoticeItem(BaseModel):
    id: str = _like(_ID)
    kind: NoticeKind
    number: int = _like(1)
    created_at: str = _like(_TIME)
    text: str | None = _like(None, "What to correct, if a correction is asked.")


class ChangeItem(BaseModel):
    number: int = _like(1)
    kind: str = _like("version", "`version`, `routing`, `follow-up`, or the kind of a notice.")


class Changes(BaseModel):
    items: list[ChangeItem]
    cursor: str = _like(_ID, "Keep it, and give it as `after`.")


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class KeySet(BaseModel):
    """A JWK Set, as in RFC 7517."""

    keys: list[dict[str, str]]
