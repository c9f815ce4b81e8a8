"""Turns signals into references to the content store, and references back into signals."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from common.domain.routing import Routing, message_of, named_in
from common.errors import Damaged
from common.standard.message import Message, Signal
from common.store.content import ContentStore, Use
from common.store.router.entries import Entry, one_batch, subject_of
from common.store.router.outline import Outline, Reference

_AT_ONCE = 100  # signals in a query


class Renderer:
    def __init__(self, content: ContentStore) -> None:
        self._content = content
        # By submission and position: the signals that this transaction has had a reference for.
        self._known: dict[tuple[str, int], list[tuple[Reference, Signal]]] = defaultdict(list)

    def know(self, submission_id: str, reference: Reference, signal: Signal) -> None:
        """Notes what a reference stands for, so that what is made of it is not stored again."""
        self._known[submission_id, reference.position].append((reference, signal))

    def outline_of(
        self, content: Message | Routing, submission_id: str, positions: Sequence[int]
    ) -> Outline:
        message = message_of(content)
        references = tuple(
            self.reference_to(signal, submission_id, position)
            for signal, position in zip(message.signals, positions, strict=True)
        )
        receivers = content.receivers if isinstance(content, Routing) else None
        return Outline(
            message.kind.name, message.namespace, message.envelope, references, receivers
        )

    def reference_to(self, signal: Signal, submission_id: str, position: int) -> Reference:
        """Refers to a signal that we have, if stamps make this of it, and otherwise stores it."""
        known = self._known[submission_id, position]
        for reference, earlier in known:
            if earlier == signal:
                return reference
        stamped = (_restamped(reference, earlier, signal) for reference, earlier in known)
        found = next(filter(None, stamped), None) or self._store(signal, submission_id, position)
        known.append((found, signal))
        return found

    def signals(self, references: Sequence[Reference]) -> Iterator[Signal]:
        """Loads small signals together, and large ones only as they are needed."""
        for start in range(0, len(references), _AT_ONCE):
            some = references[start : start + _AT_ONCE]
            small = self._content.get_many({each.sha256 for each in some})
            for each in some:
                yield each.stamped(small.get(each.sha256) or self._content.get(each.sha256))

    def bodies(self, wanted: list[Entry]) -> Iterator[tuple[Entry, bytes]]:
        """Renders entries, a batch at a time. One whose content is damaged gives no bytes."""
        while batch := one_batch(wanted):
            outlines = [entry.outline for entry in batch if entry.outline]
            small = self._content.get_many({r.sha256 for o in outlines for r in o.references})
            load = cache(lambda sha256, small=small: small.get(sha256) or self._content.get(sha256))
            for entry in batch:
                try:
                    body = entry.outline.rendered(load).to_bytes() if entry.outline else entry.json
                except Damaged:
                    body = None
                yield entry, body or b""
            wanted = wanted[len(batch) :]

    def _store(self, signal: Signal, submission_id: str, position: int) -> Reference:
        use = Use(submission_id, position, subject_of(signal))
        for attachment in signal.attachments:
            self._content.use(attachment, use)
        return Reference(position, self._content.put(signal.xml, use))


def _restamped(reference: Reference, earlier: Signal, signal: Signal) -> Reference | None:
    """Returns the reference with the stamps that make `signal` of `earlier`, if there are any."""
    if reference.addressed_to or earlier.type != signal.type:
        return None
    number, registered_at = signal.number, signal.fraude_id.get("AanleverDatumTijd")
    if number and registered_at and earlier.numbered(number, registered_at) == signal:
        return reference._replace(number=number, registered_at=registered_at)
    receivers = named_in(signal) if earlier.leaves_receivers_to_nza() else None
    if receivers and earlier.addressed_to(receivers) == signal:
        return reference._replace(addressed_to=receivers)
    return None
