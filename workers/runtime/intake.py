"""Reads one arrival to its end outside any transaction, and keeps its bytes and attachments."""

import hashlib
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from common.link.protocol import without_limits
from common.scratch import Scratch, Span
from common.settings import Settings
from common.standard import reading
from common.standard.findings import Place, Unreadable, error
from common.standard.reading import Reading
from workers.runtime.scanning import scanned
from workers.validate import validate_hand_over, validate_submission


@dataclass(frozen=True)
class Arrival:
    stream: BinaryIO
    sender: str | None  # whose queue or token it came by
    queue_size: int | None = None  # its size, if it came by queue
    message_id: bytes | None = None
    redelivered: bool = False
    by_form: bool = False
    is_given_up: bool = False  # the chain keeps failing on it
    by_link: bool = False

    @property
    def id_in_hex(self) -> str | None:
        return None if self.message_id is None else self.message_id.hex()


@dataclass
class Intake:
    arrival: Arrival
    sender: str | None
    reading: Reading
    digest: str | None  # none past a limit or at the wrong site, and then nothing of it is kept
    seconds: float

    @property
    def labels(self) -> tuple[bytes | None, ...]:
        """What its sender calls it, as far as that could be read."""
        reference = self.reading.envelope.get("AfzenderReferentieNummer")
        return self.arrival.message_id, reference.value.encode() if reference else None

    @property
    def files(self) -> set[str]:
        """Its original, and its attachments if it is valid."""
        attached = self.reading.attachments if self.reading.message else []
        return {each.value for each in attached} | ({self.digest} if self.digest else set())


class Tray:
    """Holds the originals and attachments of some arrivals, until a transaction takes them."""

    def __init__(self, folder: Path) -> None:
        self.originals, self.attachments = Scratch(folder), Scratch(folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.originals.close()
        self.attachments.close()

    @property
    def files(self) -> dict[str, Span]:
        return self.originals.files | self.attachments.files


def take_in(arrival: Arrival, settings: Settings, tray: Tray) -> Intake:
    started, digest = time.perf_counter(), hashlib.sha256()
    profile = without_limits(settings.profile) if arrival.by_link else settings.profile
    tray.originals.abandon()
    tray.attachments.abandon()

    def keeping(chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            digest.update(chunk)
            tray.originals.write(chunk)
            yield chunk

    chunks = keeping(reading.chunks_of(arrival.stream, profile))
    if arrival.is_given_up:
        sender, read = arrival.sender, Reading([error("XML", Place(), "chain-failed")])
    elif arrival.by_link and arrival.sender:
        sender = arrival.sender
        read = validate_hand_over(chunks, sender, settings, tray.attachments)
    else:
        sender, read = validate_submission(
            chunks, arrival.sender, arrival.queue_size, settings, tray.attachments
        )
    read = scanned(read, settings, tray.attachments.files)
    is_past_limit = any(finding.code == "LIMIT" for finding in read.findings)
    is_misdirected = sender and not arrival.by_link and not settings.here.serves(sender)
    if is_past_limit or is_misdirected or not _read_to_end(chunks):
        return Intake(arrival, sender, read, None, time.perf_counter() - started)
    tray.originals.finish(digest.hexdigest())
    return Intake(arrival, sender, read, digest.hexdigest(), time.perf_counter() - started)


def _read_to_end(chunks: Iterator[bytes]) -> bool:
    """Takes in what an XML error left unread. Returns False if that passes the limit."""
    try:
        deque(chunks, maxlen=0)
    except Unreadable:
        return False
    return True
