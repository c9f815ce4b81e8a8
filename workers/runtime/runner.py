"""Runs one worker's work in transactions, the same with a broker as without one."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field

from common.backoff import Backoff
from common.errors import Damaged, Outage, SetupError, TimedOut
from common.logs import log
from common.store.router.entries import (
    Entry,
    Task,
    digest_of,
    genuine,
    in_turn,
    one_batch,
)
from common.store.router.journal import Journal
from common.store.transaction import Transaction
from workers.runtime import dispatch, retry
from workers.runtime.chain import Chain
from workers.runtime.events import Done
from workers.runtime.retry import Suspects
from workers.wiring import Worker

Work = Callable[[list[Entry], Transaction], list[Done]]
Claim = Callable[[Journal, Collection[str] | None], list[Entry]]  # of these ids, or the oldest
_CLAIM_CHECK = re.compile(rb'<ClaimCheck sha256="([0-9a-f]{64})"/>')


def claim_check(entry: Entry) -> bytes:
    """Returns what travels in place of XML that is too large for the broker."""
    return f'<ClaimCheck sha256="{entry.digest}"/>'.encode()


@dataclass
class Batch:
    claimed: list[Entry] = field(default_factory=list)
    left: list[Entry] = field(default_factory=list)  # in turn too, but past the batch's size
    done: list[Done] = field(default_factory=list)


class _OneAtATime(Exception):
    """A batch has an entry on which an earlier process may have died."""


class Runner:
    def __init__(self, chain: Chain, worker: Worker) -> None:
        self.chain, self.worker = chain, worker
        self.failing = Backoff(0.5, 8, chain.timer)  # the entries that failed, until their next try
        self.reached = 0  # the highest seq that its queue has delivered
        self.early: set[str] = set()  # the ids of the last messages that came before their turn
        self._suspects = Suspects(chain)
        with chain.transaction(read_only=True) as store:
            self._suspect_up_to = store.journal.last_seq()

    def handle(self, messages: Iterable[tuple[str, bytes]]) -> Iterator[Batch]:
        """Runs the step on what its queue delivered, as pairs of an id and XML.

        It skips a message that is forged, done already, or ahead of its turn.
        """
        bodies: dict[tuple[str, str | None], bytes | None] = {}
        for entry_id, body in messages:
            if checked := _CLAIM_CHECK.fullmatch(body):
                bodies.setdefault((entry_id, checked[1].decode()), None)
            else:
                bodies[entry_id, digest_of(body)] = body

        def claim(journal: Journal, ids: Collection[str] | None) -> list[Entry]:
            found = journal.claim(self.worker.queue, Task.STEP, ids or ())
            self.reached = max([self.reached, *(entry.seq for entry in found)])
            delivered = [entry for entry in found if (entry.id, entry.digest) in bodies]
            going = in_turn(delivered)
            self.early |= {entry.id for entry in delivered} - {entry.id for entry in going}
            return going

        def work(entries: list[Entry], store: Transaction) -> list[Done]:
            given = ((e, bodies[e.id, e.digest] or store.journal.body(e)) for e in entries)
            return dispatch.run_step(self.worker, given, store, self.chain.settings)

        ids, self.early = {entry_id for entry_id, _ in bodies}, set()
        while ids:
            yield (batch := self._run(claim, ids, work))
            ids = {entry.id for entry in batch.left}

    def deliver(self, task: Task, work: Work, paused: Collection[str] = ()) -> Batch:
        """Does `work` on the oldest deliveries whose turn it is, except for `paused` queues."""
        queue, limit = self.worker.queue, self.chain.settings.batch_size
        skipped = [*paused, *self.failing.waiting()]

        def claim(journal: Journal, ids: Collection[str] | None) -> list[Entry]:
            if ids is None:
                return journal.waiting(queue, task, limit, skipped, lock=True)
            return in_turn(journal.claim(queue, task, ids))

        return self._run(claim, None, work)

    def undamaged(self, loaded: list[tuple[Entry, bytes]]) -> list[tuple[Entry, bytes]]:
        """Returns those whose body from the journal is whole, and counts the others as failed."""
        whole = []
        for entry, body in loaded:
            try:
                whole.append((entry, genuine(entry, body)))
            except Damaged as problem:
                self._count_failure(entry, problem)
        return whole

    def _count_failure(self, entry: Entry, problem: Exception | None) -> None:
        where = {"submission_id": entry.submission_id, "queue": entry.queue, **self.worker.labels}
        is_parked = retry.count_failure(self.chain, entry.id, problem, **where)
        (self.failing.forget if is_parked else self.failing.postpone)(entry.id)

    def _run(self, claim: Claim, ids: Collection[str] | None, work: Work) -> Batch:
        """Does the work in one transaction, or if that fails in one for each entry."""

        def unless_suspect(entries: list[Entry], store: Transaction) -> list[Done]:
            if entries[0].seq <= self._suspect_up_to:
                raise _OneAtATime
            return work(entries, store)

        batch = Batch()
        try:
            self._transact(batch, lambda journal: claim(journal, ids), unless_suspect)
            return batch
        except TimedOut:
            self._suspect_up_to = max([self._suspect_up_to, *(e.seq for e in batch.claimed)])
            raise
        except (Outage, SetupError):
            raise
        except Exception:
            if not batch.claimed:
                raise
        batch.done = [done for entry in batch.claimed for done in self._alone(entry, claim, work)]
        return batch

    def _alone(self, entry: Entry, claim: Claim, work: Work) -> list[Done]:
        batch = Batch()
        with self._suspects.trying(entry.id) as is_hopeless:
            try:
                if is_hopeless:
                    self._count_failure(entry, None)
                else:
                    self._transact(batch, lambda journal: claim(journal, [entry.id]), work)
            except (Outage, SetupError):
                raise
            except Exception as problem:
                self._count_failure(entry, problem)
        return batch.done

    def _transact(self, batch: Batch, claim: Callable[[Journal], list[Entry]], work: Work) -> None:
        with self.chain.transaction() as store:
            entries = claim(store.journal)
            batch.claimed = one_batch(entries)
            batch.left = entries[len(batch.claimed) :]
            done = work(batch.claimed, store) if batch.claimed else []
        batch.done, ours = done, log.bind(**self.worker.labels)
        for each in done:  # only now is it true
            if each.event:
                ours.info(each.event, **each.fields)
