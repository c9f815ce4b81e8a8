"""Lets a request wait until there is something for it, without holding a thread."""

import time
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

import anyio
from fastapi import Request
from fastapi.concurrency import run_in_threadpool

T = TypeVar("T")
_SOONEST, _LATEST = 0.01, 0.25  # seconds between two looks
_CROWD = 10  # more of one organisation's requests than this share their looks


class Poller:
    """Looks often just after something has happened, and seldom when all is quiet.

    It has to look, as the workers that write are other processes.
    """

    def __init__(self) -> None:
        self.is_stopping = False
        self._active_at = 0.0
        self._waiting = Counter[str]()
        self._sleepers: set[anyio.CancelScope] = set()

    def expect_more(self) -> None:
        """Says that something has happened that may lead to more. Call it in the event loop."""
        self._active_at = time.monotonic()
        for sleeper in self._sleepers:
            sleeper.cancel()

    async def until(
        self,
        look: Callable[[], list[T]],
        seconds: float,
        request: Request,
        who: str = "",
        is_patient: bool = False,
    ) -> list[T]:
        """Returns the first thing that `look` finds within so many seconds, or else nothing.

        A patient request looks seldom, whatever happens.
        """
        self._waiting[who] += 1
        try:
            return await self._until(look, seconds, request, who, is_patient)
        finally:
            self._waiting[who] -= 1

    async def _until(
        self,
        look: Callable[[], list[T]],
        seconds: float,
        request: Request,
        who: str,
        is_patient: bool,
    ) -> list[T]:
        deadline = time.monotonic() + seconds
        while not (found := await run_in_threadpool(look)):
            now = time.monotonic()
            if now >= deadline or self.is_stopping or await request.is_disconnected():
                break
            pause = _LATEST if is_patient else min(_SOONEST + (now - self._active_at) / 20, _LATEST)
            pause = min(pause * max(self._waiting[who] / _CROWD, 1), deadline - now)
            with anyio.move_on_after(pause) as sleeper:
                if not is_patient:
                    self._sleepers.add(sleeper)
                try:
                    await anyio.sleep_forever()
                finally:
                    self._sleepers.discard(sleeper)
        return found
