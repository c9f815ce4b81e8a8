"""From ZN to NZa. A submission keeps its place in line until NZa's report of it is here."""

import time
from datetime import timedelta
from functools import partial

from common.backoff import Backoff
from common.domain.states import Leg
from common.errors import Damaged
from common.link.client import Interrupted, Rejected
from common.link.protocol import LARGE_BYTES, MOST_LISTED, HandOver, ReportNotice
from common.logs import log
from common.standard import attachments
from common.standard.message import Message
from common.store.router.entries import Entry, EntryState
from common.store.transaction import Transaction
from workers.runtime import events, retry
from workers.runtime.chain import Chain
from workers.runtime.link import taking
from workers.runtime.link.transfers import Transfers
from workers.wiring import LINK

_ASK_AFTER = timedelta(seconds=5)
_MOST_ASKED = 5  # in a round, so that a backlog at NZa does not cause a flood of questions


class Sender:
    def __init__(self, chain: Chain) -> None:
        self._chain, self.transfers = chain, Transfers()
        self._asked = Backoff(_ASK_AFTER.total_seconds(), 30)
        self._next_asking = 0.0

    def start_due(self) -> None:
        """Starts to send all whose turn it is, and asks after reports that are long in coming."""
        busy, late = self.transfers.busy(), []
        with self._chain.transaction(read_only=True) as store:
            due = store.link.due(busy, MOST_LISTED)
            if time.monotonic() >= self._next_asking:
                self._next_asking, skipped = time.monotonic() + 1, busy + self._asked.waiting()
                late = store.link.unanswered(store.now - _ASK_AFTER, skipped, _MOST_ASKED)
        for entry in late:
            if self.transfers.start(
                entry.id, entry.submission_id, False, partial(self._ask, entry)
            ):
                self._asked.postpone(entry.id)
        for entry in due:
            self.transfers.start(
                entry.id, entry.submission_id, entry.is_large, partial(self._try, entry)
            )

    def _try(self, entry: Entry) -> None:
        """Sends an entry. Only what would fail again counts against it, and so parks it."""
        where = {"submission_id": entry.submission_id, "queue": entry.queue}
        try:
            self._tell(entry) if entry.leg is Leg.NOTICE else self._hand_over(entry)
        except (
            Rejected,
            Damaged,
        ) as problem:
            if not retry.count_failure(self._chain, entry.id, problem, **where):
                raise
        except Interrupted as problem:
            with self._chain.transaction() as store:
                if self._pending(entry, store):
                    store.link.set_reason(entry, str(problem))
            raise

    def _tell(self, entry: Entry) -> None:
        with self._chain.transaction(read_only=True) as store:
            if not self._pending(entry, store, lock=False):
                return
            body = store.journal.body(entry)
        json = {"Content-Type": "application/json"}
        self._chain.link.call("PUT", f"/{entry.kind}/{entry.id}", content=body, headers=json)
        with self._chain.transaction() as store:
            store.journal.finish([entry] if self._pending(entry, store) else [])
        log.info("notified", **events.about(entry, (), 0), kind=entry.kind)

    def _hand_over(self, entry: Entry) -> None:
        started = time.perf_counter()
        with self._chain.transaction(read_only=True) as store:
            if not self._pending(entry, store, lock=False):
                return
            body, about = store.journal.body(entry), self._about(entry, store)
            size = store.content.expanded_size(body)
        # An earlier try may have lost only its answer, and asking is cheaper than sending.
        report = self._report(entry, about) if size > LARGE_BYTES else None
        if report is None:
            chunks = attachments.expand(body, self._chain.read)
            answer = self._chain.link.call(
                "PUT", f"/hand-overs/{entry.id}", params=about, content=chunks, size=size
            )
            if answer.status_code == 200:
                report = self._chain.link.parse(ReportNotice, answer)
        with self._chain.transaction() as store:
            if self._pending(entry, store):
                store.link.set_handed_over(entry, store.now)
                if report:
                    taking.take_report(report, store)
        signals, seconds = Message.from_bytes(body).signals, time.perf_counter() - started
        log.info("handed-over", **LINK.labels, **events.about(entry, signals, seconds))

    def _ask(self, entry: Entry) -> None:
        """Fetches a report that a restore may have lost, or finds that NZa has lost the message."""
        with self._chain.transaction(read_only=True) as store:
            about = self._about(entry, store)
        report = self._report(entry, about)
        with self._chain.transaction() as store:
            if not self._pending(entry, store):
                return
            if report:
                taking.take_report(report, store)
            else:
                store.link.set_handed_over(entry, None)

    def _report(self, entry: Entry, about: dict[str, str]) -> ReportNotice | None:
        try:
            return self._chain.link.ask(
                ReportNotice, "GET", f"/hand-overs/{entry.id}", params=about
            )
        except Rejected as problem:
            if problem.status == 404:
                return None
            raise

    def _about(self, entry: Entry, store: Transaction) -> dict[str, str]:
        submission = store.submissions.get(entry.submission_id)
        about = HandOver(
            submission_id=submission.id,
            sender=submission.sender or "",
            digest=submission.digest,
            sent=submission.sent if len(submission.sent or "") <= 64 else None,
        )
        return about.model_dump(exclude_none=True)

    def _pending(self, entry: Entry, store: Transaction, lock: bool = True) -> bool:
        found = store.link.find(entry.id, lock)
        return found is not None and found.state is EntryState.PENDING
