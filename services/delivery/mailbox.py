"""Deliveries that a partner fetches: each stays until the partner confirms it."""

from collections.abc import Iterator
from dataclasses import replace

from common.errors import Restricted
from common.logs import log
from common.standard import json_form
from common.standard.message import Message
from common.standard.parsing import attachments
from common.standard.partner_schemas import forms
from common.store.router.entries import Entry, EntryState, Task
from common.store.transaction import Transaction
from workers.runtime import delivery_effects, events
from workers.runtime.chain import Chain
from workers.runtime.retry import counting_damage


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


def fetch(
    chain: Chain, organisation: str, entry_id: str, as_json: bool = False
) -> tuple[int, Iterator[bytes]] | None:
    """Returns a delivery's size, and its bytes with the attachments back in."""
    with counting_damage(chain, entry_id), chain.transaction() as store:
        entry = store.mailbox.find(organisation, entry_id)
        if entry and entry.state is EntryState.WITHHELD:
            raise Restricted
        if entry is None or entry.state is not EntryState.PENDING:
            return None
        theirs = forms.written(
            body := store.journal.body(entry), json_form.FORM if as_json else entry.form
        )
        size = store.content.expanded_size(theirs)
        if entry.task is Task.PUBLISH:  # it has not reached its queue, yet it is being read
            delivery_effects.mark_arrived([replace(entry, started_at=None)], store)
        events.audit_reading("fetched", entry, body, store)

    return size, expanded(chain, entry_id, theirs)


def expanded(chain: Chain, entry_id: str, body: bytes) -> Iterator[bytes]:
    with counting_damage(chain, entry_id):
        yield from attachments.expand(body, chain.read)


def confirm(chain: Chain, organisation: str, entry_id: str) -> bool:
    """Takes a delivery out of the mailbox. Returns whether the organisation has or had it."""
    with chain.transaction() as store:
        entry = store.mailbox.find(organisation, entry_id)
        if entry and entry.state is EntryState.WITHHELD and not _was_fetched(entry, store):
            raise Restricted
        if entry is None or entry.state not in (EntryState.PENDING, EntryState.WITHHELD):
            return entry is not None and entry.state is EntryState.DONE
        store.journal.finish([entry])
        events.audit_reading("collected", entry, store.journal.body(entry), store)
    log.info("collected", submission_id=entry.submission_id, message_id=entry_id, to=organisation)
    return True


def _was_fetched(entry: Entry, store: Transaction) -> bool:
    number = Message.from_bytes(store.journal.body(entry)).signals[0].number
    return store.audit.fetched(entry.id, number)
