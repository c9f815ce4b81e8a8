"""How long to wait before trying again: twice as long after each failure, up to a limit."""

from collections.abc import Callable

_FORGOTTEN_AFTER = 60  # seconds past its time, by when someone else must have dealt with a key


def pause_after(failures: int, first: float, longest: float) -> float:
    """Returns the seconds to wait after this many failures in a row."""
    return min(first * 2.0 ** min(failures - 1, 30), longest)


class Backoff:
    """Keeps each key waiting after a failure, and longer after the next."""

    def __init__(self, first: float, longest: float, timer: Callable[[], float]) -> None:
        self._first, self._longest, self._timer = first, longest, timer
        self._waits: dict[str, tuple[int, float]] = {}  # how often it failed, and when it is due

    def postpone(self, key: str) -> None:
        failures = self._waits.get(key, (0, 0))[0] + 1
        pause = pause_after(failures, self._first, self._longest)
        self._waits[key] = failures, self._timer() + pause

    def forget(self, key: str) -> None:
        self._waits.pop(key, None)

    def __contains__(self, key: str) -> bool:
        return key in self._waits

    def waiting(self) -> list[str]:
        """Returns the keys that are not due yet."""
        now = self._timer()
        self._waits = {
            key: wait for key, wait in self._waits.items() if wait[1] > now - _FORGOTTEN_AFTER
        }
        return [key for key, (_, due) in self._waits.items() if due > now]
