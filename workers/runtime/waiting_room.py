"""While the virus scanner is away, lets a partner's messages pass those that wait for it.

What waits is not acknowledged, so the broker still has it if this worker ends.
"""

from collections.abc import Callable
from typing import NamedTuple

from common import clamd
from common.broker import names
from common.broker.consumer import Received
from common.logs import failure
from common.standard import reading
from workers.runtime.chain import Chain

_PAUSE_SECONDS = 5


class _Seen(NamedTuple):
    message: Received
    signals: set[tuple[str, str]]  # each as its queue and its InternKenmerk
    has_attachments: bool


class WaitingRoom:
    def __init__(self, chain: Chain, submit: Callable[[list[Received]], None]) -> None:
        self._chain, self._submit = chain, submit
        self._waiting: list[_Seen] = []
        self._next_try = 0.0
        self._complaint: object = None

    @property
    def waiting(self) -> list[Received]:
        return [each.message for each in self._waiting]

    def empty(self) -> None:
        """Forgets what waits, as a new connection gets it again."""
        self._waiting = []

    def admit(self, received: list[Received]) -> None:
        """Submits what can go. A message never passes an earlier one about the same signal."""
        if not (url := self._chain.settings.clamd_url):
            self._submit(received)
            return
        is_up = not self._waiting
        if self._waiting and self._chain.timer() >= self._next_try:
            is_up, self._next_try = clamd.is_up(url), self._chain.timer() + _PAUSE_SECONDS
        line: list[_Seen | Received] = [*self._waiting, *received]
        self._waiting, held_up = [], set[tuple[str, str]]()
        for each in line:
            if is_up and self._goes(each.message if isinstance(each, _Seen) else each):
                continue
            is_up, seen = False, each if isinstance(each, _Seen) else self._look_at(each)
            if seen.has_attachments or seen.signals & held_up or not self._goes(seen.message):
                self._waiting.append(seen)
                held_up |= seen.signals

    def _goes(self, message: Received) -> bool:
        try:
            self._submit([message])
        except clamd.ScannerAway as problem:
            self._complaint = failure(problem, self._complaint)
            return False
        return True

    def _look_at(self, message: Received) -> _Seen:
        profile = self._chain.settings.profile_of(names.sender_of(message.queue))
        read = reading.read(reading.chunks_of(message.open(), profile), profile)
        kenmerken = (each["InternKenmerk"] for each in read.identities if "InternKenmerk" in each)
        signals = {(message.queue, each.value) for each in kenmerken}
        return _Seen(message, signals, bool(read.message and read.attachments))
