"""What giving a partner its first token or user does to the way of its deliveries."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field

from common.errors import Outage
from workers.runtime import delivery_ways
from workers.runtime.chain import Chain


@dataclass
class Moves:
    to_mailbox: set[str] = field(default_factory=set)
    to_queue: set[str] = field(default_factory=set)
    staying: set[str] = field(default_factory=set)  # on their queues, as they have used the broker


@contextmanager
def followed(chain: Chain, codes: Collection[str]) -> Iterator[Moves]:
    """Moves these partners' deliveries if the block changes their way. Then `Moves` says how."""
    members = chain.settings.members
    codes = [c for c in codes if members[c].delivery is None and chain.settings.here.serves(c)]
    with ExitStack() as cleanup:
        with chain.transaction(read_only=True) as store:
            before = set(filter(store.partners.collects, codes))
            newcomers = [code for code in codes if not store.partners.has_access(code)]
        try:
            broker = cleanup.enter_context(closing(chain.connect("move"))) if newcomers else None
        except Outage:  # the workers move them once it is back
            broker = None
        if broker:
            delivery_ways.note_consumers(chain, broker, newcomers)
        yield (moves := Moves())
        with chain.transaction(read_only=True) as store:
            after = set(filter(store.partners.collects, codes))
            moves.staying = {code for code in newcomers if store.partners.has_access(code)} - after
        if before != after:
            delivery_ways.follow(chain, broker)
        moves.to_mailbox, moves.to_queue = after - before, before - after
