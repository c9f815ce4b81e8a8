"""What each user is told: unread in the console, and waiting in the outbox for e-mail."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, func, select

from common.domain.notifications import Frequency, News
from common.store import tables
from common.store.bulk import among
from common.store.session import Session
from common.store.writes import Row

_T, _N, _U = tables.notifications, tables.notifications.c, tables.users.c
_KEPT = timedelta(days=60)  # once it is read and mailed
_READERS = select(*_U["name", "organisation", "roles", "email", "frequency"]).where(
    _U.disabled_at.is_(None)
)
_HANDLERS = select(*tables.handlers.c["number", "organisation", "user_name"]).where(
    among(tables.handlers.c.number)
)
_NOTIFICATIONS = select(*_N["seq", "user_name", "kind", "number", "submission_id", "created_at"])


@dataclass(frozen=True)
class Notification:
    seq: int
    user_name: str
    kind: str  # a `News`
    number: int | None
    submission_id: str | None
    created_at: datetime


class Notifications:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute
        self._new: dict[tuple[str, News, int | None, str | None], None] = {}
        self._personal: list[tuple[Collection[str], News, int | None, str | None]] = []

    def tell(
        self, organisation: str, news: News, number: int | None, submission_id: str | None = None
    ) -> None:
        """Tells an organisation's users, if this transaction commits."""
        self._new[organisation, news, number, submission_id] = None

    def tell_users(
        self,
        names: Collection[str],
        news: News,
        number: int | None = None,
        about: str | None = None,
    ) -> None:
        self._personal.append((names, news, number, about))

    def withdraw(self, user: str, kinds: Collection[News]) -> None:
        """Deletes a user's news of these kinds, for which it no longer has the role."""
        self._execute(_T.delete().where(_N.user_name == user, _N.kind.in_(kinds)))

    def last_told(
        self, organisation: str, kinds: Collection[News]
    ) -> dict[tuple[int, str], datetime]:
        """Returns when an organisation last had these kinds of news, by signal and kind."""
        theirs = select(_U.name).where(_U.organisation == organisation)
        query = select(_N.number, _N.kind, func.max(_N.created_at)).group_by(_N.number, _N.kind)
        query = query.where(_N.user_name.in_(theirs), _N.kind.in_(kinds))
        return {(number, kind): at for number, kind, at in self._execute(query)}

    def unread(
        self,
        user: str,
        limit: int | None,
        numbers: Collection[int] | None = None,
        submission_id: str | None = None,
    ) -> list[Notification]:
        """Lists a user's unread news, the latest first."""
        query = _NOTIFICATIONS.where(_unread(user)).order_by(_N.seq.desc()).limit(limit)
        query = query if numbers is None else query.where(among(_N.number, numbers))
        query = query.where(_N.submission_id == submission_id) if submission_id else query
        return [Notification(*row) for row in self._execute(query)]

    def count_unread(self, user: str) -> int:
        return self._execute(select(func.count()).where(_unread(user))).scalar_one()

    def mark_read(self, user: str, seqs: Collection[int]) -> None:
        self._execute(_T.update().where(_unread(user), among(_N.seq, seqs)), {"is_read": True})

    def settle(self, news: News, number: int, organisation: str | None = None) -> None:
        """Takes back news that no longer holds, from everyone who has yet to read or get it."""
        self._new = {k: None for k in self._new if k[:3] != (organisation or k[0], news, number)}
        theirs = _T.update().where(_N.kind == news.value, _N.number == number)
        if organisation:
            users = select(_U.name).where(_U.organisation == organisation)
            theirs = theirs.where(_N.user_name.in_(users))
        self._execute(theirs, {"is_read": True, "mail_at": None})

    def settle_about(self, its_id: str) -> None:
        """Takes back all news about a submission or a request."""
        theirs = _T.update().where(_N.submission_id == its_id)
        self._execute(theirs, {"is_read": True, "mail_at": None})

    def users_with_mail(self) -> list[str]:
        query = select(_N.user_name).where(_N.mail_at <= self._session.now).distinct()
        return sorted(self._execute(query).scalars())

    def take_mail(self, user: str, again_at: datetime) -> list[Notification]:
        """Claims a user's news that is due. Unless it is `mailed`, it is due again at that time."""
        due = _T.update().where(_N.user_name == user, _N.mail_at <= self._session.now)
        taken = self._execute(
            due.returning(*_NOTIFICATIONS.selected_columns), {"mail_at": again_at}
        )
        return sorted((Notification(*row) for row in taken), key=lambda each: each.seq)

    def set_mail_time(self, news: Collection[Notification], at: datetime | None) -> None:
        """Says when these are due again, or with None that they are mailed."""
        waiting = among(_N.seq, [each.seq for each in news]) & _N.mail_at.is_not(None)
        self._execute(_T.update().where(waiting), {"mail_at": at})

    def reschedule(self, user: str, at: datetime | None) -> None:
        """Moves all of a user's waiting mail to this time, or with None gives it up."""
        waiting = _T.update().where(_N.user_name == user, _N.mail_at.is_not(None))
        self._execute(waiting, {"mail_at": at})

    def unmailed(self) -> list[tuple[str, int, datetime]]:
        """Returns for each frequency how much waits to be mailed, and since when."""
        query = select(_U.frequency, func.count(), func.min(_N.created_at))
        query = query.join_from(_T, tables.users, _U.name == _N.user_name)
        query = query.where(_N.mail_at.is_not(None)).group_by(_U.frequency)
        return [(*row,) for row in self._execute(query)]

    def forget(self, numbers: Collection[int]) -> None:
        """Deletes the news of erased signals, but for that of a notice."""
        self._execute(_T.delete().where(among(_N.number, numbers), _N.kind != News.NOTICE.value))

    def forget_old(self) -> None:
        is_old = _N.created_at < self._session.now - _KEPT
        self._execute(_T.delete().where(_N.is_read, _N.mail_at.is_(None), is_old))

    def flush(self) -> None:
        if not (self._new or self._personal) or not (users := self._execute(_READERS).all()):
            return
        numbers = {number for _, _, number, _ in self._new if number}
        handlers = {
            (n, code): name for n, code, name in self._execute(_HANDLERS, {"among": numbers})
        }
        rows = []
        for organisation, news, number, about in self._new:
            theirs = (each for each in users if each.organisation == organisation)
            told = [each for each in theirs if {*news.audience} & {*each.roles}]
            # Everyone sees it in the console, but a case's e-mail is for its handler alone.
            handler = [
                u for u in told if u.email and u.name == handlers.get((number, organisation))
            ]
            rows += [self._row(u, news, number, about, u in (handler or told)) for u in told]
        for names, news, number, about in self._personal:
            rows += [self._row(u, news, number, about, True) for u in users if u.name in names]
        self._session.writes.insert(_T, rows)

    def _row(
        self, user: Any, news: News, number: int | None, about: str | None, is_mailed: bool
    ) -> Row:
        now = self._session.now
        return {
            "user_name": user.name,
            "kind": news.value,
            "number": number,
            "submission_id": about,
            "created_at": now,
            "is_read": False,
            "mail_at": Frequency(user.frequency).next_mail(now)
            if user.email and is_mailed
            else None,
        }


def _unread(user: str) -> ColumnElement[bool]:
    return (_N.user_name == user) & ~_N.is_read
