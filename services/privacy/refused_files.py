"""Reads what we keep of a submission as plain text, as it may be too broken to read as XML."""

from collections.abc import Iterator
from contextlib import suppress

from common.errors import Damaged
from common.standard.parsing.encoding import as_text
from common.store.transaction import Transaction


def text_of(submission_id: str, store: Transaction) -> Iterator[str]:
    """Yields the file as sent, or if that went with an erased signal the rest of its message."""
    if original := store.content.original(submission_id):
        with suppress(Damaged):
            yield from as_text(store.content.read(original))
    elif message := store.journal.as_submitted(submission_id)[0]:
        yield from as_text(message.pieces())
