"""What a holder of a signal was last sent, and whether it owes a follow-up."""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import Self

from common.standard.message import OPVOLGING


class Standing(StrEnum):
    """How a signal stands in its receiver's inbox."""

    WITHDRAWN = "withdrawn"
    CLOSED = "closed"
    OVERDUE = "overdue"
    ASKED = OPVOLGING
    ANSWERED = "answered"
    INFORMED = "Informatie"


@dataclass(frozen=True, slots=True)
class Holding:
    """The rule of who owes a follow-up is these transitions. The register stores their result."""

    type: str  # the OntvangstType of its latest copy
    ended: bool = False  # that copy was a closing or a withdrawal
    told: bool = False  # that copy was a withdrawal, and no operator gave it up
    answered: bool = False  # it has followed up since that copy
    owed_since: datetime | None = None
    unread_since: datetime | None = None  # only for NZa, which has a worklist
    asked_since: datetime | None = None  # `owed_since`, for all that the holder was told

    def asked(self, at: datetime) -> Self:
        """Starts the wait for a follow-up. Asking again does not restart it."""
        return replace(self, owed_since=self.owed_since or at, asked_since=self.asked_since or at)

    def released(self) -> Self:
        """Ends the wait, as the signal was closed or withdrawn. The holder may never hear of it."""
        return replace(self, owed_since=None)

    def followed_up(self) -> Self:
        return replace(self, answered=True, owed_since=None, asked_since=None, unread_since=None)

    def is_overdue(self, due: datetime) -> bool:
        return self.owed_since is not None and self.owed_since < due

    def standing(self, due: datetime) -> Standing:
        if self.ended:
            return Standing.WITHDRAWN if self.told else Standing.CLOSED
        if self.owed_since:
            return Standing.OVERDUE if self.is_overdue(due) else Standing.ASKED
        return Standing.ANSWERED if self.answered else Standing.INFORMED
