"""An entry of the journal: one message on its way to a step or a partner."""

import hashlib
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from functools import cached_property

from common.domain.routing import Routing, message_of
from common.domain.states import Leg
from common.errors import Damaged
from common.standard.message import OPVOLGING, RECEIPT_TYPES, Message, Signal
from common.standard.model.profile import MB
from common.store.router.outline import Outline

BATCH_BYTES = 4 * MB  # a batch ends with the message that takes it past this

Content = Message | Routing | bytes  # a report or a notice is JSON


class Task(StrEnum):
    """What finishes an entry."""

    STEP = "step"  # a step handles it
    PUBLISH = "publish"  # the broker confirms it on a partner's queue
    COLLECT = "collect"  # the partner takes it from its mailbox
    LINK = "link"  # the other installation has it for good


class EntryState(StrEnum):
    PENDING = "pending"
    PARKED = "parked"  # it kept failing, and waits for an operator
    WITHHELD = "withheld"  # its signal is restricted. It is in no lane, so others pass it
    DONE = "done"
    DISCARDED = "discarded"


def new_id() -> str:
    """Makes an id that starts with the time, so that a large index grows at its end."""
    return f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}"


@dataclass(kw_only=True)
class Entry:
    """All that the journal says of a message, which has references in place of content."""

    id: str
    submission_id: str
    queue: str
    worker: str  # the one that handles it, or that sends it to a partner
    task: Task
    leg: Leg
    source: str  # the organisation that hands it over
    target: str  # the organisation that gets it
    created_at: datetime
    receipt_id: str | None = None  # the receipt that waits for it
    correlation_id: bytes | None = None
    started_at: datetime | None = None  # when its submission came in, if no person held it up
    state: EntryState = EntryState.PENDING
    finished_at: datetime | None = None
    reason: str | None = None  # why it failed or was discarded
    handed_over_at: datetime | None = None  # at ZN: NZa has it, and its report is awaited
    first_crossed_at: datetime | None = None  # if a restored ZN was offered it again
    form: str | None = None  # of a delivery whose receiver has XSDs of its own
    subject: str | None = None  # what a new notice is about, if not its submission
    # The journal fills in the rest.
    seq: int = 0
    kind: str = "report"  # or FS801, FS802, or the kind of a notice
    addressee: str | None = None  # the envelope's OntvangerID
    stored_outline: str | None = None  # of XML, for as long as that may be needed again
    json: bytes | None = None  # of a report or a notice
    sender: str | None = None  # of its submission, until that has reached the register
    is_large: bool = False  # it crosses the link apart from the others
    digest: str | None = None  # of its bytes, by which a step knows the genuine message
    size: int | None = None
    ahead: frozenset[int] = frozenset()  # once claimed: the entries that must finish before it

    @cached_property
    def outline(self) -> Outline | None:
        return Outline.from_json(self.stored_outline) if self.stored_outline else None

    @property
    def positions(self) -> list[int]:
        """Where its signals stand in the submission, and so in the report."""
        return [each.position for each in self.outline.references] if self.outline else []

    @property
    def receivers(self) -> dict[int, set[str]]:
        """For whom it has the signal at each position."""
        if self.outline and self.outline.receivers is not None:
            return dict(zip(self.positions, map(set, self.outline.receivers), strict=True))
        return {position: {self.addressee or ""} for position in self.positions}

    @property
    def unfinished(self) -> bool:
        return self.state in (EntryState.PENDING, EntryState.PARKED, EntryState.WITHHELD)

    @property
    def is_delivery(self) -> bool:
        """It takes XML to a partner."""
        return self.task in (Task.PUBLISH, Task.COLLECT) and self.leg.is_xml

    @property
    def lane(self) -> str:
        """Entries keep their order per lane. One receiver's copy does not wait for another's."""
        return f"{self.queue}/{self.addressee}" if self.leg is Leg.ROUTED else self.queue


def in_turn(entries: Iterable[Entry]) -> list[Entry]:
    """Returns those that wait for nothing, or only for earlier ones among those returned."""
    going: dict[int, Entry] = {}
    for entry in entries:
        if entry.ahead <= going.keys():
            going[entry.seq] = entry
    return [*going.values()]


def one_batch(entries: Iterable[Entry]) -> list[Entry]:
    """Returns the first entries, as many as fit in BATCH_BYTES and one more."""
    taken, size = [], 0
    for entry in entries:
        taken.append(entry)
        if (size := size + (entry.size or 0)) > BATCH_BYTES:
            break
    return taken


def body_of(content: Content) -> bytes:
    return content if isinstance(content, bytes) else content.to_bytes()


def digest_of(body: bytes) -> str:
    return hashlib.sha256(body).hexdigest()


def genuine(entry: Entry, body: bytes) -> bytes:
    """Returns what was rendered of an entry, after checking it against the entry's digest."""
    if digest_of(body) != entry.digest:
        raise Damaged
    return body


def number_subject(number: int | None) -> str:
    return f"#{number}"


def subject_of(signal: Signal) -> str:
    """Returns what a signal is about. A Nieuw has no number yet, and a follow-up no owner."""
    is_fs802 = signal.type in (OPVOLGING, *RECEIPT_TYPES)
    return number_subject(signal.number) if is_fs802 else signal.key


def subjects_of(entry: Entry, content: Content) -> set[str]:
    if isinstance(content, bytes):
        return {entry.subject or entry.submission_id}
    return {subject_of(signal) for signal in message_of(content).signals}
