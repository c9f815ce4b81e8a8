"""Attachments and large originals, as files named by their SHA-256.

A file waits in a staging folder until its submission is accepted. The folder is locked while its
process lives, and it lists what was moved out of it, so `tidy` can undo what a crash left.
"""

import errno
import fcntl
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader, BytesIO
from pathlib import Path
from typing import BinaryIO

from common.disk import fsync
from common.errors import Outage

_MOVED = ".moved"


class MissingAttachment(Exception):
    """The file is gone or unreadable, or this worker has another data folder than the door had."""


class Files:
    def __init__(self, data: Path) -> None:
        self.folder, self.staging = data / "files", data / "staging"
        for folder in (data, self.folder, self.staging):
            folder.mkdir(0o700, parents=True, exist_ok=True)

    def path(self, sha256: str) -> Path:
        return self.folder / sha256

    def open(self, sha256: str) -> BufferedReader:
        with self._reading():
            return self.path(sha256).open("rb")

    def open_original(self, original: bytes | str) -> BinaryIO:
        return BytesIO(original) if isinstance(original, bytes) else self.open(original)

    def size(self, sha256: str) -> int:
        with self._reading():
            return self.path(sha256).stat().st_size

    def total_size(self, hashes: Iterable[str]) -> int:
        """Adds up the sizes of those of these files that can be read."""
        total = 0
        for sha256 in hashes:
            with suppress(MissingAttachment):
                total += self.size(sha256)
        return total

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as problem:
            short_of_means = problem.errno in (errno.EMFILE, errno.ENFILE, errno.ENOMEM)
            if os.access(self.folder, os.R_OK | os.X_OK) and not short_of_means:
                raise MissingAttachment from None
            raise Outage(f"Cannot read in {self.folder}: {problem.strerror}.") from None

    def tidy(self, is_needed: Callable[[str], bool], wait: bool = False) -> None:
        """Removes what was released or left behind. `is_needed` must keep new submissions out."""
        with locked(self.staging, wait) as free:
            abandoned = [each for each in self.staging.iterdir() if free and _is_abandoned(each)]
            for folder in abandoned:
                for marker in folder.glob(f"*{_MOVED}"):
                    if not is_needed(marker.stem):
                        self.path(marker.stem).unlink(missing_ok=True)
                shutil.rmtree(folder)


class Staging:
    """The files of submissions that are being read. It touches the disk only if there are any."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._folder: Path | None = None
        self._lock = -1
        self._writers: list[Writer] = []
        self._moved = self._released = False

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        for writer in self._writers:
            writer.abandon()
        if self._folder is not None:
            # Otherwise `tidy` finds out what committed.
            if not self._released and (failure is None or not self._moved):
                shutil.rmtree(self._folder, ignore_errors=True)
            os.close(self._lock)

    def writer(self) -> "Writer":
        self._writers.append(Writer(self))
        return self._writers[-1]

    def folder(self) -> Path:
        if self._folder is None:
            with locked(self._files.staging):  # `tidy` must not see it before it is locked
                folder = Path(tempfile.mkdtemp(dir=self._files.staging))
                self._lock = os.open(folder, os.O_RDONLY)
                fcntl.flock(self._lock, fcntl.LOCK_EX)
            self._folder = folder
        return self._folder

    def spool(self, data: bytes) -> Path:
        """Writes a body to a file and closes it, as a process cannot keep a backlog open."""
        with _disk(self._files):
            descriptor, name = tempfile.mkstemp(dir=self.folder())
            with os.fdopen(descriptor, "wb") as file:
                file.write(data)
        return Path(name)

    def release(self, hashes: set[str]) -> None:
        """Marks stored files that a transaction stops referring to, so that `tidy` removes them."""
        self._released = self._released or bool(hashes)
        with _disk(self._files):
            for sha256 in hashes:
                (self.folder() / f"{sha256}{_MOVED}").touch(0o600)

    def sync(self, hashes: set[str]) -> None:
        """Flushes files to disk: the slow half of `keep`, to be done before the transaction."""
        with _disk(self._files):
            for sha256 in hashes:
                (self.folder() / f"{sha256}{_MOVED}").touch(0o600)
                fsync(self.folder() / sha256)

    def keep(self, hashes: set[str]) -> None:
        """Moves files into the store, in the transaction that refers to them."""
        if not hashes:
            return
        self._moved = True
        with _disk(self._files):
            for sha256 in hashes:
                (self.folder() / sha256).replace(self._files.path(sha256))
            fsync(self._files.folder)


class Writer:
    """Writes files one after the other into a staging folder."""

    def __init__(self, staging: Staging) -> None:
        self._staging = staging
        self._open: tuple[BinaryIO, Path] | None = None

    def write(self, data: bytes) -> None:
        with _disk(self._staging._files):
            if self._open is None:
                descriptor, name = tempfile.mkstemp(dir=self._staging.folder())
                self._open = os.fdopen(descriptor, "wb"), Path(name)
            self._open[0].write(data)

    def finish(self, sha256: str) -> None:
        if self._open is not None:
            (file, path), self._open = self._open, None
            with _disk(self._staging._files):
                file.close()
                path.replace(path.with_name(sha256))

    def abandon(self) -> None:
        if self._open is not None:
            with suppress(OSError):  # a full disk fails again on closing
                self._open[0].close()


@contextmanager
def locked(folder: Path, wait: bool = True) -> Iterator[bool]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            yield False
        else:
            yield True
    finally:
        os.close(descriptor)


def _is_abandoned(folder: Path) -> bool:
    try:
        with locked(folder, wait=False) as free:
            return free and folder.is_dir()
    except FileNotFoundError:  # its owner has just finished
        return False


@contextmanager
def _disk(files: Files) -> Iterator[None]:
    try:
        yield
    except OSError as problem:
        raise Outage(f"Cannot write in {files.folder.parent}: {problem.strerror}.") from None
