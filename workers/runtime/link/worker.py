"""ZN's end of the link: it sends, collects, and lets go of the content that it has passed on."""

import contextvars
import random
import threading
import time
from collections.abc import Callable
from datetime import timedelta

from common.errors import Outage
from common.link.client import LinkDown
from common.link.protocol import Rewind
from common.logs import failure, log
from common.store.access.audit import Actor
from workers.runtime.chain import Chain
from workers.runtime.link.collecting import Collector, Erase
from workers.runtime.link.sending import Sender

_POLL_SECONDS, _LONGEST_BACKOFF = 15, 5.0
_CLOCKS_MAY_DIFFER = timedelta(days=1)  # what comes twice by this margin is dropped


class LinkWorker:
    """Runs beside a consumer loop or an embedded gateway. It may be killed at any moment."""

    def __init__(self, chain: Chain, erase: Erase, stop: threading.Event) -> None:
        self._chain, self._stop = chain.used_by(Actor("link")), stop
        self._timeout = chain.link.timeout  # a link that is not set up is refused here
        self._sender, self._collector = Sender(self._chain), Collector(self._chain, erase)
        self._is_up = threading.Event()
        self._next_note = 0.0

    def start(self) -> None:
        for one_round in (self._collect, self._send, self._release):
            in_context = contextvars.copy_context().run
            threading.Thread(target=in_context, args=(self._repeat, one_round), daemon=True).start()

    def wake(self) -> None:
        """Says that there may be something new to send."""
        self._sender.transfers.changed.set()

    def _repeat(self, one_round: Callable[[], None]) -> None:
        complaint, backoff = None, 0.0
        while not self._stop.is_set():
            try:
                if complaint:
                    self._chain.database.check()
                one_round()
                complaint, backoff = None, 0.0
            except Exception as problem:
                complaint = failure(problem, complaint)
                backoff = min(max(2 * backoff, 0.25), _LONGEST_BACKOFF)
                asked = problem.retry_after if isinstance(problem, LinkDown) else 0
                self._stop.wait(max(backoff * random.uniform(0.5, 1), asked))

    def _collect(self) -> None:
        """Polls NZa once. That also shows whether the link is up."""
        try:
            if not self._is_up.is_set():
                self._chain.database.check()
                self._rewind()
            wait = min(_POLL_SECONDS, self._timeout / 2) if self._is_up.is_set() else 0
            self._collector.poll(wait)
        except Outage as problem:
            self._is_up.clear()
            with self._chain.transaction() as store:
                store.link.set_state(problem=str(problem))
            raise
        if not self._is_up.is_set() or time.monotonic() >= self._next_note:
            with self._chain.transaction() as store:
                store.link.set_state(reached_at=store.now, problem=None)
            self._next_note = time.monotonic() + _POLL_SECONDS / 2
        if not self._is_up.is_set():
            log.info("linked", url=str(self._chain.settings.link_url))
            self._is_up.set()

    def _rewind(self) -> None:
        """After a restore, first has NZa offer again all that ZN took since the backup."""
        with self._chain.transaction(read_only=True) as store:
            restored_to = store.link.state().rewind_to
        if restored_to:
            rewind = Rewind(since=restored_to - _CLOCKS_MAY_DIFFER)
            self._chain.link.call("POST", "/rewind", json=rewind.model_dump(mode="json"))
            with self._chain.transaction() as store:
                store.link.set_state(rewind_to=None)

    def _send(self) -> None:
        if self._is_up.wait(1):
            self._sender.transfers.changed.clear()
            self._sender.start_due()
            self._sender.transfers.changed.wait(0.5)

    def _release(self) -> None:
        self._stop.wait(1)
        release_passed_on(self._chain)


def release_passed_on(chain: Chain) -> None:
    """Deletes the originals and attachments that ZN no longer needs."""
    with chain.transaction(read_only=True) as store:
        is_due = store.content.has_passed_on()
    if is_due:
        with chain.transaction() as store:
            store.content.release_passed_on()
    chain.database.empty_log()
