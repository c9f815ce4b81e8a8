"""Reads one arrival to its end outside any transaction, and keeps its bytes and attachments."""

import hashlib
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO

from common.link.protocol import without_limits
from common.settings import Settings
from common.standard import reading
from common.standard.findings import Place, Unreadable, error
from common.standard.message import Message
from common.standard.reading import CHUNK_BYTES, Reading
from common.store.router.files import Staging, Writer
from workers.runtime.scanning import scanned
from workers.validate import validate_hand_over, validate_submission


@dataclass(frozen=True)
class Arrival:
    stream: BinaryIO
    sender: str | None  # whose queue or token it came by
    queue_size: int | None = None  # its size, if it came by queue
    message_id: bytes | None = None
    redelivered: bool = False
    is_given_up: bool = False  # the chain keeps failing on it
    by_link: bool = False


@dataclass
class Intake:
    arrival: Arrival
    sender: str | None
    reading: Reading
    digest: str | None  # none past a limit or at the wrong site, and then nothing of it is kept
    original: bytes | None  # a large one is a staged file, named by the digest
    seconds: float

    @property
    def labels(self) -> tuple[bytes | None, ...]:
        """What its sender calls it, as far as that could be read."""
        reference = self.reading.envelope.get("AfzenderReferentieNummer")
        return self.arrival.message_id, reference.value.encode() if reference else None

    @cached_property
    def references(self) -> set[tuple[str, str]]:
        """The staged files to keep, as (SHA-256, subject)."""
        kept = attachments_of(self.reading.message) if self.reading.message else set()
        return kept | {(self.digest, "")} if self.digest and self.original is None else kept


def attachments_of(message: Message) -> set[tuple[str, str]]:
    """Returns the files that a message needs, as (SHA-256, subject)."""
    return {(sha256, signal.key) for signal in message.signals for sha256 in signal.attachments}


def take_in(arrival: Arrival, settings: Settings, staging: Staging) -> Intake:
    started = time.perf_counter()
    profile = without_limits(settings.profile) if arrival.by_link else settings.profile
    original = _Original(reading.chunks_of(arrival.stream, profile), staging.writer())
    if arrival.is_given_up:
        sender, read = arrival.sender, Reading([error("XML", Place(), "chain-failed")])
    elif arrival.by_link and (sender := arrival.sender):
        read = validate_hand_over(original.chunks, sender, settings, staging.writer())
    else:
        sender, read = validate_submission(
            original.chunks, arrival.sender, arrival.queue_size, settings, staging.writer()
        )
    read = scanned(read, settings, staging)
    past_limit = any(finding.code == "LIMIT" for finding in read.findings)
    misdirected = sender and not arrival.by_link and not settings.here.serves(sender)
    digest = None if past_limit or misdirected else original.finish()
    inline = original.first if digest and not original.is_file else None
    return Intake(arrival, sender, read, digest, inline, time.perf_counter() - started)


class _Original:
    """Passes chunks on, and keeps them."""

    def __init__(self, chunks: Iterator[bytes], writer: Writer) -> None:
        self.first = b""
        self.is_file = False
        self._writer = writer
        self._hash = hashlib.sha256()
        self._size = 0
        self.chunks = self._pass_on(chunks)

    def _pass_on(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._hash.update(chunk)
            self._size += len(chunk)
            self.is_file = self._size >= CHUNK_BYTES
            if self.is_file:
                self._writer.write(self.first + chunk)
                self.first = b""
            else:
                self.first += chunk
            yield chunk

    def finish(self) -> str | None:
        """Takes in what an XML error left unread, and returns the digest."""
        try:
            deque(self.chunks, maxlen=0)
        except Unreadable:
            return None
        self._writer.finish(self._hash.hexdigest())
        return self._hash.hexdigest()
