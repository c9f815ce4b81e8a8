"""The statements that find what is due for erasure, and where it is."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select, text

from common.domain.states import Leg
from common.store import tables
from common.store.bulk import among
from common.store.router.entries import number_subject
from common.store.session import Session

_J, _SIGNALS, _SUBMISSIONS = tables.journal, tables.signals, tables.submissions
_SUBJECTS, _VERSIONS, _FOLLOW_UPS = tables.journal_subjects, tables.versions, tables.follow_ups


class Erasure:
    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute

    def registered_before(self, stamp: str) -> list[int]:
        query = select(_SIGNALS.c.number).where(_SIGNALS.c.erased_at.is_(None))
        return sorted(self._execute(query.where(_SIGNALS.c.registered_at < stamp)).scalars())

    def erased(self) -> list[int]:
        query = select(_SIGNALS.c.number).where(_SIGNALS.c.erased_at.is_not(None))
        return list(self._execute(query.order_by(_SIGNALS.c.number)).scalars())

    def refused(self, before: datetime | None = None) -> list[str]:
        """Lists the submissions that still hold the content of something that was refused."""
        query = select(_SUBMISSIONS.c.id).where(text(tables.KEEPS_REFUSED))
        query = query if before is None else query.where(_SUBMISSIONS.c.received_at < before)
        return list(self._execute(query.order_by(_SUBMISSIONS.c.received_at)).scalars())

    def under_legal_hold(self) -> list[int]:
        query = select(_SIGNALS.c.number).where(_SIGNALS.c.legal_hold.is_not(None))
        return list(self._execute(query.order_by(_SIGNALS.c.number)).scalars())

    def awaiting_officer(self) -> list[int]:
        query = select(_SIGNALS.c.number).where(_SIGNALS.c.awaits_officer_since.is_not(None))
        return sorted(self._execute(query).scalars())

    def submissions_about(self, subjects: Collection[str]) -> dict[str, set[str]]:
        """Returns for each subject the submissions that have or had its signal."""
        numbers = [int(each[1:]) for each in subjects if each.startswith("#")]
        hops = select(_SUBJECTS.c.subject, _J.c.submission_id).join(_J).distinct()
        hops = hops.where(among(_SUBJECTS.c.subject, subjects), _J.c.leg != Leg.NOTICE.value)
        found: dict[str, set[str]] = defaultdict(set)
        for subject, submission_id in self._execute(hops):
            found[subject].add(submission_id)
        for table in (_VERSIONS, _FOLLOW_UPS):  # an import has no hops
            query = select(table.c.number, table.c.submission_id).distinct()
            for number, submission_id in self._execute(query.where(among(table.c.number, numbers))):
                found[number_subject(number)].add(submission_id)
        return found

    def forget_correlation_ids(self, submission_id: str) -> None:
        theirs = _J.update().where(_J.c.submission_id == submission_id)
        self._execute(theirs.where(_J.c.correlation_id.is_not(None)), {"correlation_id": None})
        self._execute(tables.labels.delete().where(tables.labels.c.submission_id == submission_id))
