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
    """Where one holder stands with one signal.

    A copy with OntvangstType Opvolging makes it owe a follow-up, until it gives one or the signal
    ends. An ending may leave this holder out. It then owes nothing, but does not know that, so its
    own pages go by `asked_since` and the reporter's by `owed_since`.
    """

    type: str  # the OntvangstType of its latest copy
    ended: bool = False  # that copy was a closing or a withdrawal
    told: bool = False  # that copy was a withdrawal, and no operator gave it up
    answered: bool = False  # it has followed up since that copy
    owed_since: datetime | None = None
    unread_since: datetime | None = None  # only for NZa, which has a worklist
    asked_since: datetime | None = None  # since when it believes that it owes a follow-up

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
