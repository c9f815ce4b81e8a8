"""By which way each partner gets its deliveries, which may follow from what it has used."""

from collections.abc import Iterable
from functools import cached_property

from sqlalchemy import Text, cast, literal, or_, select, text, union

from common.domain.organisations import collects
from common.domain.roles import RECEIVING
from common.store import tables
from common.store.session import Session

_TOKENS, _USERS, _BROKER = tables.tokens.c, tables.users.c, tables.broker_users.c
_IS_RECEIVING = or_(*(cast(_USERS.roles, Text).contains(role) for role in RECEIVING))
_FACTS = union(
    select(_TOKENS.organisation, literal("access")).where(~_TOKENS.link),
    select(_USERS.organisation, literal("access")).where(_IS_RECEIVING),
    select(_BROKER.organisation, literal("broker")),
)


class Partners:
    def __init__(self, session: Session) -> None:
        self._session, self._new = session, set[str]()

    def collects(self, code: str) -> bool:
        """Says whether this organisation's deliveries go to its mailbox."""
        member = self._session.site.organisations[code]
        is_open = member.delivery is None
        return collects(
            member, is_open and self.has_access(code), is_open and self.uses_broker(code)
        )

    def collecting(self) -> set[str]:
        return set(filter(self.collects, self._session.site.partners))

    def has_access(self, code: str) -> bool:
        return (code, "access") in self._facts

    def uses_broker(self, code: str) -> bool:
        return code in self._new or (code, "broker") in self._facts

    def note_broker_use(self, codes: Iterable[str]) -> None:
        self._new.update(codes)

    def lock(self) -> None:
        """Waits for whoever else is moving deliveries from a queue to a mailbox."""
        if self._session.dialect == "postgresql":
            self._session.execute(text("SELECT pg_advisory_xact_lock(801804)"))

    def flush(self) -> None:
        rows = [{"organisation": code} for code in sorted(self._new)]
        self._session.writes.insert(tables.broker_users, rows)

    @cached_property
    def _facts(self) -> set[tuple[str, str]]:
        return {(code, fact) for code, fact in self._session.execute(_FACTS)}
