"""Puts the journal's entries on the steps' queues: when they are new, and again if need be."""

from collections import deque
from collections.abc import Iterable, Iterator

from common.broker.names import ZN_LINK
from common.broker.publisher import Parcel
from common.settings import Settings
from common.store.router.entries import BATCH_BYTES, Content, Entry, Task, body_of
from workers.runtime.channels import Queues
from workers.runtime.runner import claim_check


class Outbox:
    """What is lost between here and a step does no harm: its worker publishes that again."""

    def __init__(self, settings: Settings) -> None:
        self._most_bytes = settings.max_queue_bytes
        self._due: deque[tuple[Entry, Content]] = deque()
        self.has_deliveries = False

    def collect(self, added: list[tuple[Entry, Content]]) -> None:
        """Takes what a transaction has committed, on any thread. A receipt has to wait."""
        waiting = {entry.receipt_id for entry, _ in added}
        self._due.extend(
            (entry, content)
            for entry, content in added
            if (entry.task is Task.STEP and entry.id not in waiting) or entry.queue == ZN_LINK
        )
        self.has_deliveries |= any(entry.task is Task.PUBLISH for entry, _ in added)

    def take(self) -> list[tuple[Entry, Content]]:
        return [self._due.popleft() for _ in range(len(self._due))]

    def publish(self, channel: Queues, due: Iterable[tuple[Entry, Content]]) -> None:
        for parcels in self._portions(due):
            channel.send(parcels)

    def _portions(self, due: Iterable[tuple[Entry, Content]]) -> Iterator[list[Parcel]]:
        parcels, size = [], 0
        for entry, content in due:
            # The link's worker renders a message itself, and only has to wake.
            fits = (entry.size or 0) <= self._most_bytes and entry.queue != ZN_LINK
            body = body_of(content) if fits else claim_check(entry)
            parcels.append(Parcel(entry.queue, entry.id, body))
            if (size := size + len(body)) > BATCH_BYTES:
                yield parcels
                parcels, size = [], 0
        if parcels:
            yield parcels
