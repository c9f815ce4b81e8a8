"""API tokens. One is 256 random bits, so a plain hash is enough to keep it secret."""

import hashlib
import secrets
from dataclasses import dataclass, fields
from datetime import datetime

from sqlalchemy import bindparam, select

from common.store import tables
from common.store.access.audit import Audit
from common.store.session import Session

_T = tables.tokens


@dataclass(frozen=True)
class Token:
    id: str
    organisation: str
    label: str | None
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None = None
    link: bool = False  # it opens the link and nothing else

    def state(self, now: datetime) -> str:
        if self.revoked_at is not None:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= now else "active"


_TOKENS = select(*(_T.c[each.name] for each in fields(Token))).order_by(_T.c.created_at)
_BY_DIGEST = _TOKENS.where(_T.c.digest == bindparam("digest"))


class Tokens:
    def __init__(self, session: Session, audit: Audit) -> None:
        self._session, self._audit = session, audit

    def create(
        self, organisation: str, label: str | None, expires: datetime | None, link: bool = False
    ) -> tuple[Token, str]:
        """Creates a token, and returns it with its secret, which has the id and is not kept."""
        token = Token(
            secrets.token_hex(6), organisation, label, self._session.now, expires, link=link
        )
        secret = f"skt_{token.id}_{secrets.token_hex(32)}"
        self._session.execute(_T.insert(), vars(token) | {"digest": _digest(secret)})
        detail = f"{token.id} of {organisation}" + (" for the link" if link else "")
        self._audit.record("token-created", detail=detail)
        return token, secret

    def all(self) -> list[Token]:
        return [Token(**row) for row in self._session.execute(_TOKENS).mappings()]

    def active(self) -> list[Token]:
        return [each for each in self.all() if each.state(self._session.now) == "active"]

    def revoke(self, token: Token) -> None:
        revoke = _T.update().where(_T.c.id == token.id, _T.c.revoked_at.is_(None))
        if self._session.execute(revoke.values(revoked_at=self._session.now)).rowcount:
            self._audit.record("token-revoked", detail=f"{token.id} of {token.organisation}")

    def find(self, secret: str) -> Token | None:
        """Finds a token, also one that is revoked or expired."""
        rows = self._session.execute(_BY_DIGEST, {"digest": _digest(secret)}).mappings()
        return next((Token(**row) for row in rows.all()), None)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
