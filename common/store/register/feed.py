"""What each organisation has been told of changes, in that order."""

from collections.abc import Collection, Sequence

from sqlalchemy import select

from common.domain.changes import Fact
from common.store import tables
from common.store.bulk import among
from common.store.session import Session

_T, _F = tables.feed, tables.feed.c


class Feed:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def told(self, organisation: str) -> dict[str, str]:
        """Returns the last state of each subject."""
        rows = select(_F.subject, _F.state).where(_F.organisation == organisation)
        return dict(self._execute(rows.where(_F.subject.is_not(None)).order_by(_F.seq)).all())

    def add(self, organisation: str, facts: Sequence[Fact]) -> None:
        """Takes the lock, so that rows become visible in the order of their `seq`."""
        self._session.lock()
        rows = [
            {name: getattr(each, name) for name in ("number", "kind", "subject", "state")}
            | {"id": self._session.new_id(), "organisation": organisation}
            for each in facts
        ]
        if rows:
            self._execute(_T.insert(), rows)

    def forget(self, organisation: str, subjects: Collection[str]) -> None:
        """Leaves only the ids of these rows, which may be someone's cursor."""
        theirs = _T.update().where(_F.organisation == organisation, among(_F.subject, subjects))
        self._execute(theirs, dict.fromkeys(("number", "kind", "subject", "state")))

    def after(self, organisation: str, cursor: str, limit: int) -> list[tuple[int, str, str]]:
        """Lists each number, kind and id. A cursor that a restore has lost means the start."""
        is_theirs = _F.organisation == organisation
        start = self._execute(select(_F.seq).where(is_theirs, _F.id == cursor)).scalar() or 0
        rows = select(_F.number, _F.kind, _F.id).where(is_theirs, _F.subject.is_not(None))
        found = self._execute(rows.where(_F.seq > start).order_by(_F.seq).limit(limit))
        return [(each.number, each.kind, each.id) for each in found]
