"""When to try a message again, and when to stop trying."""

from collections.abc import Iterator
from contextlib import contextmanager

from common.errors import Damaged, Outage, Refused, SetupError, TimedOut
from common.logs import describe, log
from workers.runtime.chain import Chain

TRIES = 3


class Suspects:
    """Counts a try before it begins, for a message that may kill its worker or time out."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._cleared: set[str] = set()

    @contextmanager
    def trying(self, key: str) -> Iterator[bool]:
        """Yields whether to give it up, because that many tries in a row never ended."""
        self._forget_cleared()
        with self._chain.transaction() as store:
            never_ended = store.tries.begin(key)
        try:
            yield never_ended >= TRIES
        except (Outage, SetupError, OSError) as problem:
            if not isinstance(problem, TimedOut):  # a true outage counts against no message
                self._cleared.add(key)
            raise
        self._cleared.add(key)
        self._forget_cleared()

    def _forget_cleared(self) -> None:
        if self._cleared:
            with self._chain.transaction() as store:
                store.tries.forget(self._cleared)
            self._cleared.clear()


def count_failure(chain: Chain, entry_id: str, problem: Exception | None, **fields: str) -> bool:
    """Counts a failure against an entry, and returns whether that has parked it.

    Without a `problem`, it is parked at once: its tries never ended.
    """
    found = describe(problem) if problem else {"error": "NeverEnded"}
    reason = "Its worker died or ran out of time on it"
    if isinstance(problem, Outage | Refused | Damaged):  # their texts are ours, and hold no content
        reason = str(problem)
    elif problem:
        reason = f"{found['error']} at {found['trace'][-1]}"
    with chain.transaction() as store:
        attempts = store.parking.record_failures(entry_id, reason, 1 if problem else TRIES, TRIES)
    event = "parked" if attempts >= TRIES else "failed"
    log.error(event, **fields, message_id=entry_id, attempt=attempts, **found)
    return attempts >= TRIES


@contextmanager
def counting_damage(chain: Chain, entry_id: str) -> Iterator[None]:
    """Counts an entry that cannot be made whole as failed, so that it ends up out of the way."""
    try:
        yield
    except Damaged as problem:
        count_failure(chain, entry_id, problem)
        raise
