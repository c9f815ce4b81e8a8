"""The console's users, their logins, and the tries that failed."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Column, ColumnElement, Table, case, select
from sqlalchemy.dialects import postgresql, sqlite

from common.domain.notifications import Frequency
from common.store import tables
from common.store.session import Session

_USERS, _LOGINS, _GUESSES = tables.users, tables.logins, tables.guesses


@dataclass(frozen=True)
class User:
    name: str
    organisation: str
    roles: tuple[str, ...]
    password_hash: str = field(repr=False)  # empty for one who has only single sign-on
    created_at: datetime
    disabled_at: datetime | None = None
    email: str | None = field(default=None, repr=False)
    frequency: str = Frequency.AT_ONCE.value
    language: str = "nl"
    last_sent: str | None = None
    totp_secret: str | None = field(default=None, repr=False)
    totp_step: int | None = None
    recovery_codes: str | None = field(default=None, repr=False)
    sso_subject: str | None = None
    secret: str = field(default_factory=secrets.token_hex, repr=False, compare=False)
    invitation: str | None = field(default=None, repr=False)
    invited_until: datetime | None = None
    invited_by: str | None = None  # an actor
    last_login_at: datetime | None = None
    changed_at: datetime | None = field(default=None, compare=False)

    @property
    def is_invited(self) -> bool:
        """It has yet to choose a password, although its link may have expired."""
        return self.invited_until is not None

    def has_role(self, *roles: str) -> bool:
        """Says whether it has any of these."""
        return any(each in self.roles for each in roles)

    @property
    def id(self) -> str:
        """Identifies the user in the log, which holds no names."""
        return _digest(f"{self.name} {self.created_at.timestamp()}")[:8]


@dataclass(frozen=True)
class Login:
    user: User
    created_at: datetime
    seen_at: datetime
    has_second_factor: bool
    seed: str = field(repr=False)


class Users:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def find(self, name: str, lock: bool = False) -> User | None:
        """Finds a user. With `lock`, nobody else changes it until this transaction ends."""
        query = select(_USERS).where(_USERS.c.name == name)
        row = self._execute(query.with_for_update() if lock else query).first()
        return self._user(row) if row else None

    def all(self) -> list[User]:
        return [self._user(row) for row in self._execute(select(_USERS).order_by(_USERS.c.name))]

    def add(self, user: User) -> bool:
        """Adds a user, and returns whether its name was free."""
        new = self._insert(_USERS).values(self._row(user)).on_conflict_do_nothing()
        return self._execute(new.returning(_USERS.c.name)).first() is not None

    def replace(self, user: User) -> None:
        """Stores a changed user, and ends its logins and its forms' tokens."""
        changed = self._row(user) | {"secret": secrets.token_hex()}
        self._execute(_USERS.update().where(_USERS.c.name == user.name), changed)
        self._execute(_LOGINS.delete().where(_LOGINS.c.name == user.name))

    def invite(self, user: User, until: datetime) -> str:
        """Takes a user's password away, and returns the secret with which it chooses another."""
        secret = secrets.token_urlsafe(32)
        self.replace(
            replace(user, password_hash="", invitation=_digest(secret), invited_until=until)
        )
        return secret

    def end_invitations_by(self, admin: User) -> None:
        """Lets them expire, as it may have kept their links."""
        now, is_theirs = self._session.now, _USERS.c.invited_by == f"user:{admin.name}"
        theirs = _USERS.update().where(is_theirs, _USERS.c.invited_until > now)
        self._execute(theirs, {"invitation": None, "invited_until": now, "changed_at": now})

    def invited_with(self, secret: str) -> User | None:
        """Finds and locks the user whose invitation this is, also if that has expired."""
        query = select(_USERS).where(_USERS.c.invitation == _digest(secret))
        row = self._execute(query.with_for_update()).first()
        return self._user(row) if row else None

    def change(self, name: str, **values: object) -> None:
        """Changes what does not end a user's logins."""
        stored = self._session.key.encrypted(_USERS, values, name=name)
        if values.keys() & {"roles", "totp_secret"}:
            stored["changed_at"] = self._session.now
        self._execute(_USERS.update().where(_USERS.c.name == name), stored)

    def begin_login(self, user: User, expired_before: datetime, has_second_factor: bool) -> str:
        """Starts a login, and returns its secret, which is itself not kept."""
        secret, now = secrets.token_urlsafe(32), self._session.now
        self._sweep(_LOGINS.c.digest, _LOGINS.c.created_at < expired_before)
        row = {"digest": _digest(secret), "name": user.name, "created_at": now, "seen_at": now}
        self._execute(
            _LOGINS.insert(),
            row | {"has_second_factor": has_second_factor, "seed": secrets.token_hex()},
        )
        return secret

    def enabled(self) -> list[User]:
        return [each for each in self.all() if not each.disabled_at]

    def of(self, organisation: str) -> list[User]:
        return [each for each in self.all() if each.organisation == organisation]

    def login(self, secret: str) -> Login | None:
        query = select(
            _USERS, *_LOGINS.c["created_at", "seen_at", "has_second_factor", "seed"]
        ).join(_LOGINS)
        row = self._execute(query.where(_LOGINS.c.digest == _digest(secret))).first()
        return Login(self._user(row[:-4]), *row[-4:]) if row else None

    def prolong_login(self, secret: str) -> None:
        theirs = _LOGINS.update().where(_LOGINS.c.digest == _digest(secret))
        self._execute(theirs, {"seen_at": self._session.now})

    def set_second_factor(self, secret: str, is_shown: bool) -> None:
        theirs = _LOGINS.update().where(_LOGINS.c.digest == _digest(secret))
        self._execute(theirs, {"has_second_factor": is_shown})

    def renew_seed(self, secret: str) -> None:
        theirs = _LOGINS.update().where(_LOGINS.c.digest == _digest(secret))
        self._execute(theirs, {"seed": secrets.token_hex()})

    def end_other_logins(self, name: str, secret: str) -> None:
        others = _LOGINS.c.name == name, _LOGINS.c.digest != _digest(secret)
        self._execute(_LOGINS.delete().where(*others))

    def end_login(self, secret: str) -> None:
        self._execute(_LOGINS.delete().where(_LOGINS.c.digest == _digest(secret)))

    def guesses(self, name: str) -> tuple[int, datetime]:
        """Returns how many tries failed, and when the last did. A quiet day forgets them.

        It locks this name's count, so that tries at the same moment take turns.
        """
        now, columns = self._session.now, _GUESSES.c
        is_old = columns.last_at < now - timedelta(days=1)
        new = self._insert(_GUESSES).values(name_hash=_short(name), tries=0, last_at=now)
        kept = {"tries": case((is_old, 0), else_=columns.tries)}
        upsert = new.on_conflict_do_update(index_elements=[columns.name_hash], set_=kept)
        tries, last = self._execute(upsert.returning(columns.tries, columns.last_at)).one()
        self._sweep(columns.name_hash, is_old & (columns.name_hash != _short(name)))
        return tries, last

    def set_guesses(self, name: str, tries: int) -> None:
        """Changes the count that `guesses` has locked."""
        theirs = _GUESSES.update().where(_GUESSES.c.name_hash == _short(name))
        self._execute(theirs, {"tries": tries, "last_at": self._session.now})

    def forgive_guesses(self, name: str, tries: int) -> None:
        """Lowers the count that `guesses` has locked."""
        left = case((_GUESSES.c.tries > tries, _GUESSES.c.tries - tries), else_=0)
        self._execute(
            _GUESSES.update().where(_GUESSES.c.name_hash == _short(name)).values(tries=left)
        )

    def _row(self, user: User) -> dict[str, Any]:
        return self._session.key.encrypted(_USERS, vars(user)) | {"changed_at": self._session.now}

    def _user(self, values: Sequence[Any]) -> User:
        row = dict(zip(_USERS.c.keys(), values, strict=True))
        return User(**self._session.key.decrypted(_USERS, row))

    def _insert(self, table: Table) -> postgresql.Insert | sqlite.Insert:
        return (sqlite.insert if self._session.dialect == "sqlite" else postgresql.insert)(table)

    def _sweep(self, key: Column[str], is_old: ColumnElement[bool]) -> None:
        """Deletes old rows. It skips those that another has locked, and so cannot deadlock."""
        free = select(key).where(is_old).with_for_update(skip_locked=True).correlate(None)
        self._execute(key.table.delete().where(key.in_(free)))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _short(name: str) -> str:
    """Hashes a name, too briefly to give away a password that was typed as one."""
    return _digest(name)[:6]
