"""What a command that gives a partner access does to the way of its deliveries."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING

from cli import output
from common.broker.names import outgoing
from common.errors import Outage

if TYPE_CHECKING:
    from workers.runtime.chain import Chain


@contextmanager
def followed(chain: "Chain", codes: Collection[str]) -> Iterator[None]:
    """Moves these partners' deliveries if the block changes their way, and says so."""
    from workers.runtime import delivery_ways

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
        yield
        with chain.transaction(read_only=True) as store:
            after = set(filter(store.partners.collects, codes))
            staying = {code for code in newcomers if store.partners.has_access(code)} - after
        if before != after:
            delivery_ways.follow(chain, broker)
    for code in sorted(after - before):
        output.complain(f"From now on {code} gets its deliveries in its mailbox.")
    for code in sorted(before - after):
        output.complain(f"From now on {code} gets its deliveries on {outgoing(code)}.")
    for code in sorted(staying):
        output.complain(
            f"{code} has used the broker, so its deliveries stay on {outgoing(code)}. "
            'For its mailbox, set its delivery to "mailbox".'
        )
