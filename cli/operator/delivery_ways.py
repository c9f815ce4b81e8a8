"""Says what a command that gives a partner access does to the way of its deliveries."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cli import output
from common.broker.names import outgoing

if TYPE_CHECKING:
    from workers.runtime.chain import Chain


@contextmanager
def followed(chain: "Chain", codes: Collection[str]) -> Iterator[None]:
    """Moves these partners' deliveries if the block changes their way, and says so."""
    from services.delivery import ways

    with ways.followed(chain, codes) as moves:
        yield
    for code in sorted(moves.to_mailbox):
        output.complain(f"From now on {code} gets its deliveries in its mailbox.")
    for code in sorted(moves.to_queue):
        output.complain(f"From now on {code} gets its deliveries on {outgoing(code)}.")
    for code in sorted(moves.staying):
        output.complain(
            f"{code} has used the broker, so its deliveries stay on {outgoing(code)}. "
            'For its mailbox, set its delivery to "mailbox".'
        )
