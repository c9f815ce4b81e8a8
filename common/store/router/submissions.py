"""What partners sent, with the report of each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypedDict

from sqlalchemy import Executable, bindparam, select, tuple_

from common.domain.report import Lines, Report
from common.store import tables
from common.store.bulk import among
from common.store.session import Session
from common.store.writes import Row

SentBytes = tuple[str | None, str | None]  # a sender and a digest


class ReplyTo(TypedDict):
    """A message on a partner's queue that awaits the report."""

    message_id: str | None  # in hex, as it may be any bytes
    duplicate: bool


@dataclass
class Submission:
    report: Report
    sender: str | None
    digest: str | None
    received_at: datetime
    sent: str | None = None  # its VerzendDatumTijd
    lines: list[Lines] = field(default_factory=list)  # for each signal
    reply_to: list[ReplyTo] = field(default_factory=list)
    purged_at: datetime | None = None
    hand_over: str | None = None  # at NZa: the id under which ZN last handed it over
    by_form: bool = False  # its sender has never seen its XML
    filed: list[tuple[str, str, str]] | None = None  # its copies in an import: their hops and times
    told: set[tuple[int, str, str]] = field(init=False)  # the setbacks that its sender knows of

    def __post_init__(self) -> None:
        self.told = self.setbacks

    @property
    def setbacks(self) -> set[tuple[int, str, str]]:
        """Each as its position, its state, and one receiver who missed it."""
        found = self.report.setbacks.items()
        return {(i, each.state, code) for i, each in found for code in each.missed or [""]}

    @property
    def id(self) -> str:
        return self.report.id


_T = tables.submissions
_BY_ID = select(_T).where(among(_T.c.id))
_BY_DIGEST = select(_T).where(_T.c.sender == bindparam("sender"), among(_T.c.digest))
_UPDATE = _T.update().where(_T.c.id == bindparam("which"))


class Submissions:
    """Reads a batch's submissions together, and writes the changed ones together."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._loaded: dict[str, Submission] = {}
        self._expected: set[str] = set()
        self._sought: set[str] = set()
        self._new: set[str] = set()
        self._changed: set[str] = set()

    def expect(self, ids: Iterable[str]) -> None:
        """Has the next lookup load these too, in the same query."""
        self._expected.update(ids)

    def get(self, submission_id: str) -> Submission:
        found = self.of_anyone(submission_id)
        assert found is not None
        return found

    def find(self, submission_id: str, sender: str) -> Submission | None:
        found = self.of_anyone(submission_id)
        return found if found and found.sender == sender else None

    def of_anyone(self, submission_id: str) -> Submission | None:
        if submission_id not in self._loaded and submission_id not in self._sought:
            wanted = (self._expected | {submission_id}) - self._loaded.keys()
            self._load(_BY_ID, among=wanted)
            self._sought, self._expected = self._sought | wanted, set()
        return self._loaded.get(submission_id)

    def newest(self, sender: str, after: Submission | None, limit: int) -> list[Row]:
        """Lists the id, state and time of a sender's submissions, from just before `after`."""
        query = select(_T.c.id, _T.c.state, _T.c.received_at).where(_T.c.sender == sender)
        if after is not None:
            query = query.where(tuple_(_T.c.received_at, _T.c.id) < (after.received_at, after.id))
        query = query.order_by(_T.c.received_at.desc(), _T.c.id.desc()).limit(limit)
        return [dict(row) for row in self._session.execute(query).mappings()]

    def by_digest(self, wanted: Iterable[SentBytes]) -> dict[SentBytes, Submission]:
        """Finds the submissions in which these senders sent these bytes."""
        digests = defaultdict(set)
        for sender, digest in wanted:
            if sender and digest:
                digests[sender].add(digest)
        return {
            (each.sender, each.digest): each
            for sender, theirs in digests.items()
            for each in self._load(_BY_DIGEST, sender=sender, among=theirs)
        }

    def add(self, submission: Submission) -> None:
        self._session.lock()
        self._loaded[submission.id] = submission
        self._new.add(submission.id)

    def save(self, submission: Submission) -> None:
        self._changed.add(submission.id)

    def forget_all_reply_to(self) -> None:
        encrypted, ids = self._session.key.encrypted, self._session.execute(select(_T.c.id))
        rows = [encrypted(_T, {"which": i, "reply_to": []}, id=i) for i in ids.scalars()]
        self._session.writes.update_each(_UPDATE, rows)

    def flush(self) -> None:
        writes, loaded = self._session.writes, self._loaded
        new, changed = ([loaded[i] for i in ids] for ids in (self._new, self._changed - self._new))
        fixed = ({"id": each.id, "sender": each.sender, "digest": each.digest} for each in new)
        writes.insert(_T, [row | _changing(each) for row, each in zip(fixed, new, strict=True)])
        encrypted = self._session.key.encrypted
        rows = [encrypted(_T, {"which": s.id} | _changing(s), id=s.id) for s in changed]
        writes.update_each(_UPDATE, rows)

    def _load(self, query: Executable, **parameters: object) -> list[Submission]:
        self._session.lock()
        rows = self._session.execute(query, parameters).mappings()
        plain = (self._session.key.decrypted(_T, row) for row in rows)
        return [self._loaded.setdefault(row["id"], _submission(row)) for row in plain]


_CHANGING = (
    "received_at",
    "sent",
    "lines",
    "reply_to",
    "purged_at",
    "hand_over",
    "by_form",
    "filed",
)


def _changing(submission: Submission) -> Row:
    report = submission.report.as_json()
    row: dict[str, Any] = {name: report[name] for name in ("findings", "signals")}
    return row | {"state": str(report["state"])} | {n: getattr(submission, n) for n in _CHANGING}


def _submission(row: Row) -> Submission:
    report = Report.from_json(row)
    return Submission(report, row["sender"], row["digest"], **{n: row[n] for n in _CHANGING})
