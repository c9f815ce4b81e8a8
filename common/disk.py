"""Files that are complete or absent, on disk for good, and readable by their owner only."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from common.errors import Outage


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as problem:
        raise Outage(f"Cannot use {folder} as a folder: {problem.strerror}.") from None


def private(name: str, flags: int) -> int:
    """Opens a file that only its owner can read, as an opener for `open`."""
    return os.open(name, flags, 0o600)


def write_whole(path: Path, chunks: Iterable[bytes]) -> None:
    with writing_whole(path) as file:
        file.writelines(chunks)


@contextmanager
def writing_whole(path: Path, partial: Path | None = None) -> Iterator[BinaryIO]:
    """Yields a file that gets its name at the end. After a crash, the next try takes it over."""
    partial = partial or path.with_name(f".{path.stem}.partial")
    make_folder(path.parent)
    try:
        with _alone_at(partial):
            try:
                with open(partial, "wb", opener=private) as file:
                    yield file
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(path)
            except BaseException:
                partial.unlink(missing_ok=True)
                raise
        fsync(path.parent)
    except OSError as problem:
        raise Outage(f"Cannot write {path}: {problem.strerror}.") from None


@contextmanager
def _alone_at(path: Path) -> Iterator[None]:
    """Waits for any other process that is writing this file."""
    if sys.platform == "win32":  # where a file that another has open cannot be renamed
        yield
        return
    import fcntl

    while True:
        with open(path, "ab", opener=private) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            try:  # whoever we waited for has renamed it by now
                still_there = os.path.samestat(os.fstat(file.fileno()), path.stat())
            except FileNotFoundError:
                still_there = False
            if still_there:
                yield
                return


def fsync(path: Path) -> None:
    if sys.platform == "win32":  # where a partner's commands may run, and a folder cannot be opened
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Waits until no other process has this folder."""
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
