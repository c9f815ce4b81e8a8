"""What people are told about, in the console and by e-mail. It never has a signal's content."""

from datetime import datetime, time, timedelta
from enum import StrEnum

from common.domain.roles import ALL, CASEWORKER, PRIVACY, RECEIVING
from common.standard.message import INTREKKING, NIEUW, OPVOLGING, SLUITING, WIJZIGING
from common.standard.model.times import AMSTERDAM

DAILY_AT = time(7)  # in Amsterdam


class News(StrEnum):
    SIGNAL = NIEUW
    VERSION = WIJZIGING
    CLOSING = SLUITING
    WITHDRAWAL = INTREKKING
    FOLLOW_UP = OPVOLGING
    DECLINED = "declined"
    UNDELIVERED = "undelivered"
    HELD = "held"
    OWED = "owed"  # your follow-up is overdue
    AWAITED = "awaited"  # a receiver's follow-up on your signal is overdue
    NOTICE = "notice"  # there is one to confirm
    BROUGHT_BACK = "brought-back"  # a version has what was erased
    REQUEST_DUE = "request-due"
    HANDED = "handed"  # a colleague has given you a case
    ROLE_GIVEN = "role-given"  # an admin has given someone a role that you have
    LOGIN_RESET = "login-reset"  # an admin has reset the login of someone with a role of yours
    TOKEN_MADE = "token-made"

    @property
    def audience(self) -> tuple[str, ...]:
        """The roles that hear of it, in the organisation that it concerns."""
        if self in (News.ROLE_GIVEN, News.LOGIN_RESET, News.TOKEN_MADE):
            return ALL
        if self in (News.BROUGHT_BACK, News.REQUEST_DUE):
            return (PRIVACY,)
        return (CASEWORKER,) if self is News.HELD else RECEIVING


class Frequency(StrEnum):
    AT_ONCE = "at-once"
    DAILY = "daily"
    NEVER = "never"

    def next_mail(self, now: datetime) -> datetime | None:
        """Returns when news of this moment is to be mailed."""
        if self is not Frequency.DAILY:
            return now if self is Frequency.AT_ONCE else None
        today = datetime.combine(now.astimezone(AMSTERDAM).date(), DAILY_AT, AMSTERDAM)
        return today if today > now else today + timedelta(days=1)
