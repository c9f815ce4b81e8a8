"""What the journal keeps of a message: its envelope, and references to its signals."""

import json
from collections.abc import Callable, Collection
from typing import NamedTuple, Self

from common.domain.dossier import Receivers
from common.domain.routing import Routing
from common.standard.message import Envelope, Message, Signal
from common.standard.model.profile import Kind


class Reference(NamedTuple):
    """A signal in the content store, and the stamps that the register has put on it since."""

    position: int  # in its submission, and so in the report
    sha256: str
    number: int | None = None
    registered_at: str | None = None  # it is stamped together with the number
    addressed_to: Receivers | None = None  # whom NZa chose, if its sender left that to NZa

    def stamped(self, stored: bytes) -> Signal:
        signal = Signal(stored)
        if self.number and self.registered_at:
            signal = signal.numbered(self.number, self.registered_at)
        return signal.addressed_to(self.addressed_to) if self.addressed_to else signal


class Outline(NamedTuple):
    """Its JSON is stored, so a change to these fields needs a migration."""

    kind: str
    namespace: str
    envelope: Envelope
    references: tuple[Reference, ...]
    receivers: tuple[Receivers, ...] | None  # of each signal, between `number` and `split`

    @classmethod
    def from_json(cls, stored: str) -> Self:
        kind, namespace, envelope, references, receivers = json.loads(stored)
        return cls(
            kind,
            namespace,
            Envelope(*envelope),
            tuple(Reference(*each) for each in references),
            None if receivers is None else tuple(receivers),
        )

    def as_json(self) -> str:
        return json.dumps(self, separators=(",", ":"))

    def rendered(self, load: Callable[[str], bytes]) -> Message | Routing:
        """Returns the message, which is the same each time."""
        signals = tuple(each.stamped(load(each.sha256)) for each in self.references)
        message = Message(Kind[self.kind], self.namespace, self.envelope, signals)
        return message if self.receivers is None else Routing(message, self.receivers)

    def without(self, positions: Collection[int]) -> Self:
        kept = [i for i, each in enumerate(self.references) if each.position not in positions]
        receivers = self.receivers and tuple(self.receivers[i] for i in kept)
        return self._replace(
            references=tuple(self.references[i] for i in kept), receivers=receivers
        )

    def without_receiver(self, position: int, code: str) -> Self:
        """Keeps one signal from one of its receivers."""
        if self.receivers is None:
            return self.without([position]) if self.envelope.receiver == code else self
        receivers = tuple(
            {to: kind for to, kind in theirs.items() if (each.position, to) != (position, code)}
            for each, theirs in zip(self.references, self.receivers, strict=True)
        )
        return self._replace(receivers=receivers)
