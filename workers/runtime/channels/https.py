"""The link to NZa as a channel. ZN dials for both directions."""

from collections.abc import Sequence
from pathlib import Path

from common.confirmation import Confirmation
from common.link import frames
from common.link.client import Client, Interrupted, Rejected
from common.link.frames import Arrived, Frame
from common.link.protocol import Answer
from common.scratch import spooled


class HttpsChannel:
    """It carries either the large messages or the others, so that neither holds up the other."""

    def __init__(self, client: Client, scratch: Path, is_large: bool) -> None:
        self._client, self._scratch, self._which = client, scratch, {"large": is_large}

    def send(self, batch: Sequence[Frame]) -> Answer:
        size, chunks = frames.written(batch)
        try:
            return self._client.ask(
                Answer, "POST", "/messages", params=self._which, content=chunks, size=size
            )
        except Rejected as problem:
            if len(batch) > 1:  # each will be tried alone
                raise
            return Answer(refused={batch[0].header.id: str(problem)})

    def receive(self, wait: float) -> list[Arrived]:
        with self._client.stream("POST", "/mailbox", params=self._which | {"wait": wait}) as answer:
            file = spooled(answer.iter_bytes(), self._scratch)
        try:
            return frames.read(file)
        except ValueError:
            raise Interrupted(f"The answer of {self._client.name} is not whole.") from None

    def acknowledge(self, confirmation: Confirmation) -> None:
        self._client.call("POST", "/confirmations", params=self._which, json=vars(confirmation))
