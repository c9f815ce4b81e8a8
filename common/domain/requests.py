"""A person's request under the GDPR, and what the officer makes of each thing that is found."""

from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from enum import StrEnum

from common.errors import Refused

WARNING = timedelta(days=7)  # before the deadline


class RequestKind(StrEnum):
    ACCESS = "access"
    CORRECTION = "correction"
    ERASURE = "erasure"
    OBJECTION = "objection"


class Judgement(StrEnum):
    THIS_PERSON = "this-person"
    SOMEONE_ELSE = "someone-else"
    WITHHELD = "withheld"


class Ground(StrEnum):
    """Why something is withheld. These are among those of article 41 of the UAVG."""

    PROSECUTION = "prosecution"
    SUPERVISION = "supervision"
    PUBLIC_INTEREST = "public-interest"
    OTHERS = "others"
    CIVIL_CLAIM = "civil-claim"


@dataclass(frozen=True)
class Review:
    judgement: Judgement | None = None
    ground: Ground | None = None
    is_unmentioned: bool = False  # even saying that something is withheld would do the harm
    text: str = ""  # as the officer has edited it
    is_approved: bool = False
    is_tentative: bool = False  # it came without a login, so it counts once an officer saves it

    @property
    def is_complete(self) -> bool:
        lacks_ground = self.judgement is Judgement.WITHHELD and self.ground is None
        return self.judgement is not None and not lacks_ground and not self.is_tentative


@dataclass(frozen=True)
class Correction:
    """The reporter was asked for one when the signal had this version."""

    number: int
    version: int
    asked_at: datetime


@dataclass
class Request:
    id: str
    kind: RequestKind
    received_on: date
    terms: list[str]
    number: int = 0
    is_extended: bool = False
    warned_of: date | None = None  # the deadline
    signals: list[int] = field(default_factory=list)  # on which the officer has acted for it
    corrections: list[Correction] = field(default_factory=list)
    addendum: str = ""  # for the extract, such as what the officer has read in a scan
    decision: str = ""
    closed_at: datetime | None = None

    @property
    def deadline(self) -> date:
        """A month after it came in, or three once it is extended (GDPR, article 12)."""
        start = self.received_on
        year, month = divmod(start.year * 12 + start.month - 1 + (3 if self.is_extended else 1), 12)
        return date(year, month + 1, min(start.day, monthrange(year, month + 1)[1]))

    def is_pressing(self, today: date) -> bool:
        return self.closed_at is None and today >= self.deadline - WARNING

    def require_open(self) -> None:
        if self.closed_at:
            raise Refused(f"Request {self.number} is closed.")

    def extend(self) -> None:
        self.require_open()
        if self.is_extended:
            raise Refused("A deadline can be extended only once.")
        self.is_extended = True
