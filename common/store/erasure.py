"""The statements that find what is due for erasure, and take submissions' content out for good."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime

from sqlalchemy import ColumnElement, Table, case, select, text

from common.domain.states import Leg, SubmissionState
from common.store import tables
from common.store.bulk import among
from common.store.router import entry_rows
from common.store.router.entries import Entry
from common.store.router.entry_rows import ENTRIES
from common.store.session import Session

_J, _SIGNALS, _SUBMISSIONS = tables.journal, tables.signals, tables.submissions
_FILES, _ORIGINALS, _SUBJECTS = tables.files, tables.originals, tables.journal_subjects


def _is_accepted(table: Table) -> ColumnElement[bool]:
    report = select(_SUBMISSIONS.c.state).where(_SUBMISSIONS.c.id == table.c.submission_id)
    return report.correlate(table).scalar_subquery() == SubmissionState.ACCEPTED.value


_UNDER_WAY = (
    select(_J.c.seq)
    .join(_SUBJECTS)
    .where(_J.c.submission_id == _FILES.c.submission_id, _J.c.finished_at.is_(None))
    .where(_SUBJECTS.c.subject == _FILES.c.subject)
    .correlate(_FILES)
    .limit(1)
    .scalar_subquery()
)
_SMALL_PASSED_ON = _is_accepted(_ORIGINALS)
_PASSED_ON = case((_FILES.c.subject == "", _is_accepted(_FILES)), else_=_UNDER_WAY.is_(None))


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

    def hops(self, subjects: Collection[str]) -> dict[str, list[Entry]]:
        """Returns the entries that hold each subject, all as they were at one moment."""
        theirs = select(_SUBJECTS.c.seq).where(among(_SUBJECTS.c.subject, subjects))
        loaded = entry_rows.load(self._session, ENTRIES.where(_J.c.seq.in_(theirs)))
        by_seq = {entry.seq: entry for entry in loaded}
        found: dict[str, list[Entry]] = defaultdict(list)
        for seq, subject in self._execute(theirs.add_columns(_SUBJECTS.c.subject)):
            found[subject] += [by_seq[seq]] if seq in by_seq else []
        return found

    def kept(self, submission_id: str) -> Iterator[tuple[Entry, bytes]]:
        """Loads the finished entries that still have their bodies, one at a time."""
        theirs = ENTRIES.where(_J.c.submission_id == submission_id, _J.c.finished_at.is_not(None))
        theirs = theirs.where(_J.c.body.is_not(None), _J.c.leg != Leg.NOTICE.value)
        for entry in entry_rows.load(self._session, theirs):
            yield entry, self._execute(select(_J.c.body).where(_J.c.seq == entry.seq)).scalar_one()

    def rewrite(self, entry: Entry, body: bytes | None, positions: list[int]) -> None:
        changed = {"body": body, "positions": positions}
        self._execute(_J.update().where(_J.c.seq == entry.seq), changed)

    def forget_correlation_ids(self, submission_id: str) -> None:
        theirs = _J.update().where(_J.c.submission_id == submission_id)
        self._execute(theirs.where(_J.c.correlation_id.is_not(None)), {"correlation_id": None})
        self._execute(tables.labels.delete().where(tables.labels.c.submission_id == submission_id))

    def release_files(self, submission_id: str, still_needed: set[str]) -> set[str]:
        """Drops a submission's original and its other files, and returns those files."""
        self._execute(_ORIGINALS.delete().where(_ORIGINALS.c.submission_id == submission_id))
        theirs = _FILES.c.submission_id == submission_id
        if not self._session.site.has_register:  # `release_passed_on` sees to the attachments
            theirs &= _FILES.c.subject == ""
        released = set(self._execute(select(_FILES.c.sha256).where(theirs)).scalars())
        released -= still_needed
        self._execute(_FILES.delete().where(theirs, among(_FILES.c.sha256, released)))
        return released

    def has_passed_on(self) -> bool:
        """Says whether `release_passed_on` has anything to do."""
        queries = (select(_ORIGINALS).where(_SMALL_PASSED_ON), select(_FILES).where(_PASSED_ON))
        return any(self._execute(select(each.exists())).scalar() for each in queries)

    def release_passed_on(self) -> set[str]:
        """Drops what ZN no longer needs, and returns the files among that.

        Those are the originals that NZa has accepted whole, and the attachments of signals that
        are neither under way nor uncollected.
        """
        self._session.lock()
        self._execute(_ORIGINALS.delete().where(_SMALL_PASSED_ON))
        released = _FILES.delete().where(_PASSED_ON).returning(_FILES.c.sha256)
        return set(self._execute(released).scalars())
