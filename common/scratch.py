"""Holds bytes on disk for a moment, in files without a name, so that a crash leaves nothing."""

import io
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple, Self

from common.errors import Outage

_IN_MEMORY = 256 * 1024


class Span(NamedTuple):
    """Some bytes of a file. The file stays open for as long as a span of it is in use."""

    file: IO[bytes]
    start: int
    size: int

    def open(self) -> BinaryIO:
        return io.BufferedReader(_SpanReader(self))

    def read(self, most: int) -> bytes:
        with self.open() as file:
            return file.read(min(most, self.size))

    def chunks(self, size: int) -> Iterator[bytes]:
        with self.open() as file:
            while chunk := file.read(size):
                yield chunk


class Scratch:
    """Takes files one after the other, as the reader's `Sink`, and gives each back by its hash."""

    def __init__(self, folder: Path) -> None:
        self.files: dict[str, Span] = {}
        self._folder, self._start, self._end = folder, 0, 0
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, buffering=0, dir=str(folder))  # noqa: SIM115

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def write(self, data: bytes) -> None:
        with writing_in(self._folder):
            self._file.seek(self._end)
            _write_all(self._file, data)
        self._end += len(data)

    def finish(self, sha256: str) -> None:
        self.files.setdefault(sha256, Span(self._file, self._start, self._end - self._start))
        self._start = self._end

    def abandon(self) -> None:
        """Forgets what was written since the last `finish`."""
        self._end = self._start


class Backlog:
    """Keeps many messages in few files, as a process cannot hold a file open for each."""

    _FILE_BYTES = 64 * 1024 * 1024

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None

    def keep(self, data: bytes) -> Span:
        with writing_in(self._folder):
            if self._file is None or self._file.tell() > self._FILE_BYTES:
                self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
            start = self._file.tell()
            _write_all(self._file, data)
        return Span(self._file, start, len(data))

    def let_go(self) -> None:
        """Starts a new file for the next message, so that this one goes with its last span."""
        self._file = None


def spooled(chunks: Iterable[bytes], folder: Path) -> BinaryIO:
    """Returns a file that has these bytes, and that goes with the last reference to it."""
    scratch = Scratch(folder)
    for chunk in chunks:
        scratch.write(chunk)
    scratch.finish("")
    return scratch.files[""].open()


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Turns a full or unusable disk into an `Outage`."""
    try:
        yield
    except OSError as problem:
        raise Outage(f"Cannot write in {folder}: {problem.strerror}.") from None


def _write_all(file: IO[bytes], data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


class _SpanReader(io.RawIOBase):
    def __init__(self, span: Span) -> None:
        self._span, self._position = span, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._span.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        file, start, size = self._span
        wanted = max(min(len(buffer), size - self._position), 0)
        if isinstance(file, io.FileIO):  # another thread may be writing to it
            data = os.pread(file.fileno(), wanted, start + self._position)
        else:
            file.seek(start + self._position)
            data = file.read(wanted)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
