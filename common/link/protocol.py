"""What crosses the link besides XML. `docs/link.md` describes the routes.

The two sites upgrade at different times, so a new field needs a default, or a new VERSION.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, AwareDatetime, BaseModel, Field

from common.confirmation import Confirmation
from common.domain.notices import Notice
from common.domain.redaction import Redaction
from common.domain.states import Leg
from common.standard.model.profile import MB, Profile
from common.standard.model.times import instant

VERSION = 2
PREFIX = f"/link/v{VERSION}"
RESTRICTED = 423  # the status of a lookup whose viewer may not read that signal now
LARGE_BYTES = MB  # a larger message travels on a connection apart, and holds up no small one

Id = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
Code = Annotated[str, Field(pattern=r"^[0-9]{3}$")]
Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


def _time(text: str) -> str:
    instant(text)
    return text


Sent = Annotated[str, Field(pattern=r"^[0-9T:.+Z-]{19,64}$"), AfterValidator(_time)]


def without_limits(profile: Profile) -> Profile:
    """Returns how to read what the other site has accepted by its own limits, and has numbered."""
    return replace(
        profile,
        max_attachment_bytes=2**50,
        max_message_bytes=2**50,
        max_xml_bytes=max(512 * MB, profile.max_xml_bytes),
        max_signals=2**30,
        max_depth=Profile.max_depth,
        forms=(),
    )


class Header(BaseModel):
    """What a site says about a message that it sends."""

    id: Id
    kind: str  # FS801, FS802, or the kind of a notice
    leg: Leg
    size: Annotated[int, Field(ge=0)]  # 0 for a hand-over that ZN only asks after
    submission_id: Id | None = None
    # Of a hand-over:
    sender: Code | None = None
    digest: Digest | None = None  # of the bytes that the insurer sent
    sent: Sent | None = None  # the VerzendDatumTijd that the insurer wrote
    received_at: AwareDatetime | None = None  # by ZN, which shows if `sent` lay in the future
    # Of what is for an insurer:
    positions: list[int] = []  # of its signals, in the report
    is_final: bool = False  # ZN delivers it as it is


class ReportNotice(BaseModel):
    """NZa's report of an insurer's submission, as it is when ZN fetches it."""

    kind: ClassVar[str] = "report"

    report: dict[str, Any]
    sender: Code
    digest: Digest | None = None
    received_at: datetime
    hand_over: Id | None = None  # the latest that it answers


@dataclass
class Answer(Confirmation):
    """A confirmation, with the reports of hand-overs that NZa can answer at once."""

    reports: list[ReportNotice] = field(default_factory=list)

    @property
    def confirmation(self) -> Confirmation:
        return Confirmation(self.arrived, self.postponed, self.refused)


class Tombstone(BaseModel):
    """What ZN needs to find an erased signal. If it concerned no insurer, only its number."""

    number: int
    key: str = ""
    garbled_key: str | None = None
    owner: str = ""
    holders: list[Code] = []


class ErasureNotice(BaseModel):
    """NZa has erased a signal, or without one what was refused in these submissions."""

    kind: ClassVar[str] = "erasure"

    signal: Tombstone | None = None
    submission_ids: list[Id]


class GivenUpNotice(BaseModel):
    """A copy, follow-up or receipt that ZN had taken will not reach its insurer."""

    kind: ClassVar[str] = "given-up"

    submission_id: Id
    leg: Literal[Leg.ROUTED, Leg.RECEIPT]
    addressee: Code
    positions: list[int]
    reason: Annotated[str, Field(pattern=r"^[^\x00]+$")]


class RightsNotice(BaseModel):
    """How a signal stands at NZa when ZN fetches this. So one that comes again does no harm."""

    kind: ClassVar[str] = "rights"

    number: int
    key: str
    owner: Code
    is_erased: bool
    is_restricted: bool
    is_withdrawn: bool  # then nothing that ZN has withheld may go on
    redactions: list[Redaction]
    notices: list[Notice]  # for insurers


class ConfirmedNotice(BaseModel):
    """An insurer has confirmed a notice."""

    kind: ClassVar[str] = "confirmed"

    notice_id: Id


class Rewind(BaseModel):
    since: AwareDatetime


class Status(BaseModel):
    """What NZa's settings say of ZN's partners, so that ZN's `doctor` can compare them."""

    mandates: dict[Code, list[Code]]
    added_codes: list[str] = []  # each as List.code
    proof_keys: dict[str, Any] | None = None  # the public keys, as a JWK Set


class Lookup(BaseModel):
    """A call of one of NZa's lookups, on behalf of an insurer's user or token."""

    viewer: Code
    actor: Annotated[str, Field(pattern=r"^((user|token):[a-z0-9][a-z0-9._@+-]{0,63}|mail)$")]
    arguments: dict[str, Any]
