"""The whole chain in one process. The steps get their messages straight from the journal."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from common.disk import locked, write_whole
from common.settings import Settings
from common.standard.message import Message
from common.standard.parsing import attachments
from common.standard.partner_schemas import forms
from common.store.router.entries import BATCH_BYTES, Entry, Task, genuine, one_batch
from common.store.transaction import Transaction
from workers.runtime import admission, events
from workers.runtime.chain import Chain
from workers.runtime.events import Done
from workers.runtime.intake import Arrival
from workers.runtime.runner import Runner, claim_check
from workers.wiring import workers_at


@contextmanager
def opened(settings: Settings, now: datetime | None = None) -> Iterator[Chain]:
    """Opens the chain once no other command uses its data folder, so each gets its own results."""
    chain = Chain.open(settings, now)
    with locked(settings.data), closing(chain.database):
        chain.migrate()
        chain.keep_house()
        yield chain


class Steps:
    """This site's workers, taking turns."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.paused: set[str] = set()  # the queues whose steps do not run
        self._runners = [
            Runner(chain, worker) for worker in workers_at(chain.settings.here).values()
        ]

    def submit(self, stream: BinaryIO, sender: str | None = None) -> dict[str, Any]:
        """Submits a file, runs the chain to rest, and returns the report."""
        (admitted,) = admission.submit(self.chain, [Arrival(stream, sender)])
        self.run_to_rest()
        with self.chain.transaction(read_only=True) as store:
            return store.submissions.get(admitted.report.id).report.as_json(admitted.duplicate)

    def run_once(self) -> bool:
        """Gives each worker one batch. Returns whether any had something to do."""
        return sum(map(self._step, self._runners)) > 0

    def run_to_rest(self) -> None:
        self._until_rest(self._step)

    def collect(self, keep: Callable[[Entry, bytes], None]) -> None:
        """Gives each delivery in the mailboxes to `keep`, and then confirms it."""

        def work(entries: list[Entry], store: Transaction) -> list[Done]:
            for entry, body in store.journal.bodies(entries):
                keep(entry, genuine(entry, body))
                signals = Message.from_bytes(body).signals
                events.audit_delivery(entry, signals, self.chain.actor.name, store)
            store.journal.finish(entries)
            return [Done(entry, None, {}) for entry in entries]

        self._until_rest(lambda runner: bool(runner.deliver(Task.COLLECT, work).claimed))

    def write_deliveries(self, out: Path) -> list[Path]:
        """Collects new deliveries as OUT/<organisation>/*.xml, and returns their paths."""
        written = set()

        def write(entry: Entry, body: bytes) -> None:
            path = out / entry.target / f"{entry.seq:010}_{entry.kind}_{entry.id}.xml"
            self._write(entry, body, path)
            written.add(path)

        self.collect(write)
        return sorted(written)

    def write_hops(self, folder: Path, after: int) -> int:
        """Writes the hops that follow journal position `after`, and returns the new position."""
        while True:
            with self.chain.transaction(read_only=True) as store:
                hops = store.journal.crossings(after, self.chain.settings.batch_size)
                for hop, body in store.journal.bodies(hops):
                    self._write(hop, body, folder / f"{hop.seq:010}_{hop.source}_{hop.target}.xml")
            if not hops:
                return after
            after = hops[-1].seq

    def _step(self, runner: Runner) -> bool:
        if runner.worker.queue in self.paused:
            return False
        limit, skipped = self.chain.settings.batch_size, runner.failing.waiting()
        with self.chain.transaction(read_only=True) as store:
            due = one_batch(store.journal.waiting(runner.worker.queue, Task.STEP, limit, skipped))
            loaded = list(store.journal.bodies([e for e in due if (e.size or 0) <= BATCH_BYTES]))
        messages = [(entry.id, body) for entry, body in runner.undamaged(loaded)]
        # The step loads a large one itself, and can let go of it once it is read.
        messages += [(e.id, claim_check(e)) for e in due if (e.size or 0) > BATCH_BYTES]
        for _ in runner.handle(messages):
            pass
        return bool(due)

    def _until_rest(self, work: Callable[[Runner], bool]) -> None:
        """Goes on until nothing is left, also of the entries that wait for another try."""
        while True:
            will_retry = any(runner.failing.waiting() for runner in self._runners)
            if not sum(map(work, self._runners)):
                if not will_retry:
                    return
                time.sleep(0.1)

    def _write(self, entry: Entry, body: bytes, path: Path) -> None:
        write_whole(path, attachments.expand(forms.written(body, entry.form), self.chain.read))
