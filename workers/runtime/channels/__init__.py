"""A channel carries batches of messages, and says which of them have arrived.

It may lose, repeat or delay any of them. The journal, and not the channel, keeps order and knows
what has to be sent again.
"""

from collections.abc import Sequence
from typing import Protocol

from common.broker.consumer import Received
from common.broker.publisher import Parcel
from common.confirmation import Confirmation


class Queues(Protocol):
    """Each method raises `Outage` if the other end cannot be reached."""

    def send(self, batch: Sequence[Parcel]) -> Confirmation:
        """Returns once the other end has stored or refused each message."""

    def receive(self, wait: float) -> Sequence[Received]:
        """Returns the next batch, or nothing after `wait` seconds."""

    def acknowledge(self, confirmation: Confirmation) -> None:
        """Tells the other end what became of the last batch. Without this it comes again."""
