"""Validate: a router lets in only what is valid, from who it says, on a route that exists.

A partner's file goes through `validate_submission`, whichever way it came in. What the other
router hands over goes through `validate`, and over a link first through `validate_hand_over`.
"""

from collections.abc import Iterator

from common.domain import senders
from common.domain.organisations import NZA, Organisations
from common.link.protocol import without_limits
from common.settings import Settings
from common.standard import reading
from common.standard.findings import Findings, Place, error
from common.standard.message import Message
from common.standard.parsing.attachments import Sink
from common.standard.reading import Reading
from workers.step import BrokenMessage, Context, Output


def validate(message: Message, context: Context) -> Iterator[Output]:
    """Checks a message from the other router against the standard again."""
    if any(reading.recheck(message, context.profile)):
        raise BrokenMessage
    yield Output("valid", message)


def validate_submission(
    chunks: Iterator[bytes],
    sender: str | None,
    queue_size: int | None,
    settings: Settings,
    attachments: Sink,
) -> tuple[str | None, Reading]:
    """Reads a partner's file, and returns its sender and every finding.

    `sender` is whose queue or token it came by, whatever the XML says. Only `run` gives none, and
    lets the file speak for itself. `queue_size` is its size if it came by queue.
    """
    if queue_size and queue_size > (most := settings.max_queue_bytes):
        return sender, Reading([error("LIMIT", Place(), "queue-limit", most=most, size=queue_size)])

    read = reading.read(chunks, settings.profile_of(sender), attachments)
    if sender is None and (claimed := read.envelope.get("VerzenderID")):
        sender = claimed.value
    if sender is None or sender not in settings.members:  # only `run` takes a file's word for it
        return None, read
    if not settings.here.serves(sender):
        return sender, Reading([senders.wrong_site(sender, settings.members)])
    return sender, _checked(read, sender, settings.members[sender].router, settings.members)


def validate_hand_over(
    chunks: Iterator[bytes], sender: str, settings: Settings, attachments: Sink
) -> Reading:
    """Reads what ZN says that this insurer sent, and checks all of it by NZa's own settings."""
    read = reading.read(chunks, without_limits(settings.profile), attachments)
    if not settings.here.is_across(sender):
        claimed = read.envelope.get("VerzenderID")
        place = claimed.place if claimed else Place()
        return Reading([error("SENDER", place, "not-of-zn", sender=sender)])
    return _checked(read, sender, NZA, settings.members)


def _checked(read: Reading, sender: str, router: str, organisations: Organisations) -> Reading:
    refusals = [
        *senders.check_sender(read, sender, organisations),
        *senders.check_route(read, sender, router),
    ]
    if not refusals:
        return read
    findings = Findings()
    findings.extend([*read.findings, *refusals])
    return Reading(findings.in_file_order(), envelope=read.envelope)
