"""Remembers outside the database which numbers are given out, in case that loses commits."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from common.disk import private
from common.errors import Outage

_sync = getattr(os, "fdatasync", os.fsync)


class NumbersLost(Outage):
    """The database would give out a number for the second time."""

    def __init__(self, next_number: int, mark: int) -> None:
        self.fault = (
            f"Numbering has stopped: the database would go on from {next_number}, but the numbers "
            f"up to {mark - 1} are given out. It has lost commits, or it is another database."
        )
        self.remedy = (
            "Go back to the database that has them. If it is gone, follow 'Fail over' in the "
            f"operator's guide, and run `signaalketen next-number {mark}`."
        )
        super().__init__(f"{self.fault} {self.remedy}")


class HighWaterMark:
    """A file with the highest next number that `number` has seen committed. It only rises."""

    def __init__(self, data: Path) -> None:
        self.path = data / "next-number"

    def read(self) -> int:
        with self._using(), suppress(FileNotFoundError):
            return int(self.path.read_bytes() or 0)
        return 0

    def raise_to(self, next_number: int) -> int:
        """Records a committed next number, and returns the mark, which may be higher."""
        with self._using(), open(self.path, "r+b", opener=_creating) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if (mark := int(file.read() or 0)) < next_number:
                os.pwrite(file.fileno(), b"%19d\n" % next_number, 0)  # in place, and so cheap
                fcntl.flock(file, fcntl.LOCK_UN)  # no replica waits for the disk
                _sync(file.fileno())
        return max(mark, next_number)

    def require(self, next_number: int, other_mark: int) -> None:
        """Raises `NumbersLost` if this number is given out. Call it under the register's lock."""
        mark = max(self.raise_to(next_number), other_mark)
        if mark > next_number:
            raise NumbersLost(next_number, mark)

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except OSError as problem:
            raise Outage(f"Cannot use {self.path}: {problem.strerror}.") from None
        except ValueError:
            raise Outage(f"{self.path} is damaged. Delete it, and it is written anew.") from None


def _creating(name: str, flags: int) -> int:
    return private(name, flags | os.O_CREAT)
