"""Runs transfers side by side, so that a large or a failing one holds up only its own signals."""

import contextvars
import threading
import time
from collections.abc import Callable

from common.backoff import Backoff
from common.errors import Outage, Refused, SetupError
from common.link.client import LinkDown
from common.logs import describe, log

_MOST_AT_ONCE = {False: 6, True: 2}  # small and large ones
_PAUSE_SECONDS = 1


class Transfers:
    """Those of one direction. One thread starts them, and each then has a thread of its own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: dict[str, tuple[threading.Thread, bool]] = {}
        self._failed = {False: Backoff(0.25, 10), True: Backoff(1, 60)}
        self._complaints: dict[str, object] = {}
        self._paused_until = 0.0
        self.changed = threading.Event()  # one has ended, or there is new work

    def busy(self) -> list[str]:
        """Returns the ids of those that are running or that wait for their next try."""
        with self._lock:
            return [
                *self._running,
                *(key for each in self._failed.values() for key in each.waiting()),
            ]

    def threads(self) -> list[threading.Thread]:
        with self._lock:
            return [thread for thread, _ in self._running.values()]

    def start(
        self, key: str, submission_id: str | None, is_large: bool, transfer: Callable[[], None]
    ) -> bool:
        """Starts a transfer if there is room for it, and returns whether there was."""
        with self._lock:
            alike = sum(large == is_large for _, large in self._running.values())
            if alike >= _MOST_AT_ONCE[is_large] or time.monotonic() < self._paused_until:
                return False
            arguments = (self._run, key, submission_id, is_large, transfer)
            in_context = contextvars.copy_context().run  # for the log's router and step
            thread = threading.Thread(target=in_context, args=arguments, daemon=True)
            self._running[key] = thread, is_large
            thread.start()
        return True

    def _run(
        self, key: str, submission_id: str | None, is_large: bool, transfer: Callable[[], None]
    ) -> None:
        problem = None
        try:
            transfer()
        except Exception as raised:
            problem = raised
            self._complain(key, submission_id, raised)
        with self._lock:
            if problem is None:
                self._failed[is_large].forget(key)
                self._complaints.pop(key, None)
            elif isinstance(problem, LinkDown):
                self._paused_until = time.monotonic() + max(problem.retry_after, _PAUSE_SECONDS)
            else:
                self._failed[is_large].postpone(key)
            del self._running[key]
        self.changed.set()

    def _complain(self, key: str, submission_id: str | None, problem: Exception) -> None:
        """Logs why a transfer failed, unless its last try failed in the same way."""
        is_known = isinstance(problem, Outage | SetupError | Refused)
        fields = {"reason": str(problem)} if is_known else describe(problem)
        if self._complaints.get(key) != fields:
            self._complaints[key] = fields
            event = "waiting" if is_known else "crashed"
            log.warning(event, submission_id=submission_id, message_id=key, **fields)
