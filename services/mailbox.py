"""Deliveries that a partner fetches: each stays until the partner confirms it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from common.errors import Damaged
from common.logs import log
from common.standard import attachments, forms
from common.standard.message import Message
from common.store.access.audit import Action
from common.store.router.entries import Entry, EntryState, Task
from common.store.transaction import Transaction
from workers.runtime import delivery_effects
from workers.runtime.chain import Chain
from workers.runtime.retry import count_failure


def contents(
    chain: Chain, organisation: str, limit: int
) -> list[tuple[Entry, str, list[tuple[str, int | None]]]]:
    """Lists the oldest deliveries, each with its sender and its signals' types and numbers."""
    with chain.transaction(read_only=True) as store:
        waiting = store.journal.bodies(store.mailbox.items(organisation, 0, limit))
        messages = ((entry, Message.from_bytes(body)) for entry, body in waiting if body)
        return [
            (entry, message.envelope.sender, [(each.type, each.number) for each in message.signals])
            for entry, message in messages
        ]


def fetch(chain: Chain, organisation: str, entry_id: str) -> tuple[int, Iterator[bytes]] | None:
    """Returns a delivery's size, and its bytes with the attachments back in."""
    with parking(chain, entry_id), chain.transaction() as store:
        entry = store.mailbox.find(organisation, entry_id)
        if entry is None or entry.state is not EntryState.PENDING:
            return None
        theirs = forms.written(body := store.journal.body(entry), entry.form)
        size = store.content.expanded_size(theirs)
        if entry.task is Task.PUBLISH:  # it has not reached its queue, yet it is being read
            delivery_effects.note([replace(entry, started_at=None)], store)
        audit("fetched", entry, body, store)

    return size, expanded(chain, entry_id, theirs)


def expanded(chain: Chain, entry_id: str, body: bytes) -> Iterator[bytes]:
    with parking(chain, entry_id):
        yield from attachments.expand(body, chain.read)


def confirm(chain: Chain, organisation: str, entry_id: str) -> bool:
    """Takes a delivery out of the mailbox. Returns whether the organisation has or had it."""
    with chain.transaction() as store:
        entry = store.mailbox.find(organisation, entry_id)
        if entry is None or entry.state is not EntryState.PENDING:
            return entry is not None and entry.state is EntryState.DONE
        store.journal.finish([entry])
        audit("collected", entry, store.journal.body(entry), store)
    log.info("collected", submission_id=entry.submission_id, message_id=entry_id, to=organisation)
    return True


def audit(action: Action, entry: Entry, body: bytes, store: Transaction) -> None:
    numbers = (signal.number for signal in Message.from_bytes(body).signals)
    store.audit.record(action, numbers, submission_id=entry.submission_id, message_id=entry.id)


@contextmanager
def parking(chain: Chain, entry_id: str) -> Iterator[None]:
    """Counts a delivery that cannot be made whole as failed, so that it ends up out of the way."""
    try:
        yield
    except Damaged as problem:
        count_failure(chain, entry_id, problem)
        raise
