"""Takes signals out of messages that are under way, which keep their place in line."""

from common.store.router.entries import Entry, Task
from common.store.router.outline import Outline
from common.store.transaction import Transaction


def shrink(entry: Entry, rest: Outline, reason: str, store: Transaction) -> None:
    """Leaves `rest` of a locked, unfinished entry, or discards the entry if that has no signal."""
    if not rest.references:
        store.journal.discard(entry, reason)
    store.journal.set_outline(entry, rest)
    if rest.references and _may_have_left(entry, store):
        _reissue(entry, store)


def replace(entry: Entry, outline: Outline, store: Transaction) -> None:
    """Gives a locked, unfinished entry other content, and a delivery a new id with it."""
    store.journal.set_outline(entry, outline)
    if entry.is_delivery:
        _reissue(entry, store)


def _may_have_left(entry: Entry, store: Transaction) -> bool:
    """Says whether a partner may have this id with other bytes, which a repeat must not have."""
    if entry.task is Task.COLLECT:
        return store.audit.fetched(entry.id)
    return entry.task is Task.PUBLISH


def _reissue(first: Entry, store: Transaction) -> None:
    """Those behind it too: otherwise a partner that has had them would end on this older one."""
    for entry in [first, *store.parking.take_behind(first)]:
        store.journal.reissue(entry)
        is_member = entry.target in store.site.organisations
        if entry.task is Task.COLLECT and is_member and not store.partners.collects(entry.target):
            store.journal.publish_again(entry)  # its queue announced it under the old id
