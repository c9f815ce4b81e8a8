"""Files for partners: complete or absent, on disk for good, and readable by their owner only."""

import os
from collections.abc import Iterable
from pathlib import Path

from common.errors import Outage


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as problem:
        raise Outage(f"Cannot use {folder} as a folder: {problem.strerror}.") from None


def private(name: str, flags: int) -> int:
    """An opener for `open`."""
    return os.open(name, flags, 0o600)


def write_whole(path: Path, chunks: Iterable[bytes]) -> None:
    partial = path.with_name(f".{path.stem}.partial")  # after a crash, the next try takes it over
    make_folder(path.parent)
    try:
        with open(partial, "wb", opener=private) as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        fsync(path.parent)
    except OSError as problem:
        raise Outage(f"Cannot write {path}: {problem.strerror}.") from None
    finally:
        if partial.exists():
            partial.unlink()


def fsync(path: Path) -> None:
    if os.name == "nt":  # where a partner's commands may run, and a folder cannot be opened
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
