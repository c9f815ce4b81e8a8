"""Reads what we keep of a submission as plain text, as it may be too broken to read as XML."""

import json
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from common.errors import Damaged
from common.standard.findings import Unreadable
from common.standard.parsing import from_json
from common.standard.parsing.encoding import as_text
from common.store.transaction import Transaction


def text_of(submission_id: str, store: Transaction) -> Iterator[str]:
    """Yields the file as sent, or if that went with an erased signal the rest of its message."""
    if original := store.content.original(submission_id):
        with suppress(Damaged):
            chunks = store.content.read(original)
            if _is_whole_json(original, store):
                yield from as_text(from_json.as_xml(chunks))
            else:
                yield from map(_unescaped, as_text(chunks))
    elif message := store.journal.as_submitted(submission_id)[0]:
        yield from as_text(message.pieces())


def _is_whole_json(original: str, store: Transaction) -> bool:
    with suppress(Unreadable):
        if from_json.is_json(next(store.content.read(original), b"")):
            deque(from_json.as_xml(store.content.read(original)), maxlen=0)
            return True
    return False


def _unescaped(text: str) -> str:
    """Gives a name in broken JSON its accents back."""
    return re.sub(r"(?:\\u[0-9a-fA-F]{4})+", lambda run: str(json.loads(f'"{run[0]}"')), text)
