"""Tells whether numbering has stopped after a loss of commits, and lets it go on."""

from common.errors import Refused
from common.logs import log
from common.store.register.high_water import NumbersLost
from workers.runtime.chain import Chain


def loss(chain: Chain) -> NumbersLost | None:
    """Returns what stops the numbering, if the database is behind the numbers given out."""
    mark = chain.high_water.read()  # first, as it may rise meanwhile
    with chain.transaction(read_only=True) as store:
        next_number, mark = store.register.next_number(), max(mark, store.register.given_out())
    return NumbersLost(next_number, mark) if next_number < mark else None


def go_on_from(chain: Chain, next_number: int) -> range:
    """Sets the number that the next signal gets, and returns the numbers that it skips."""
    with chain.transaction() as store:
        skipped = range(store.register.next_number(), next_number)
        if next_number < (
            least := max(skipped.start, chain.high_water.read(), store.register.given_out())
        ):
            raise Refused(f"The numbers below {least} are given out. Choose {least} or more.")
        store.register.skip_to(next_number)
        store.audit.record("next-number", detail=f"from {skipped.start} to {next_number}")
    chain.high_water.raise_to(next_number)
    log.info("next-number", next_number=next_number)
    return skipped
