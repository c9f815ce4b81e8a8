"""The feed of changes. It is brought up to date when someone asks for it."""

from dataclasses import dataclass

from common.domain.changes import facts_in, news
from common.domain.organisations import merged_into
from common.store.register.dossiers import HIGHEST_NUMBER
from services.register.lookups import scope_of, views_of
from services.register.remote import at_register
from workers.runtime.chain import Chain

START = "start"


@dataclass(frozen=True)
class Change:
    signal_number: int
    kind: str
    cursor: str


@at_register
def changes(chain: Chain, viewer: str, after: str, limit: int) -> list[Change]:
    """Lists what has changed for an organisation since a cursor, oldest first."""
    with chain.transaction(read_only=True) as store:
        told = store.feed.told(viewer)
        numbers = store.search.newest(scope_of(chain, viewer), HIGHEST_NUMBER, HIGHEST_NUMBER)
        views = views_of(chain, viewer, store.register.by_numbers(numbers), store)
        notices = store.notices.to(merged_into(chain.settings.members, viewer))
    facts = [*facts_in(views, notices)]
    if (hidden := told.keys() - {each.subject for each in facts}) or news(facts, told):
        with chain.transaction() as store:
            store.lock()
            store.feed.forget(viewer, hidden)
            store.feed.add(viewer, news(facts, store.feed.told(viewer)))
    with chain.transaction(read_only=True) as store:
        found = [Change(*each) for each in store.feed.after(viewer, after, limit)]
    if found:
        chain.audit("listed", sorted({each.signal_number for each in found}))
    return found
