"""Seals the audit trail, and logs the checkpoint so that it leaves the machine."""

import time

from common.errors import Outage
from common.logs import log
from common.store.access.seals import Checkpoint
from workers.runtime.chain import Chain

_BATCH, _BATCHES_IN_PASSING = 5000, 20
_PATIENCE_SECONDS = 15


def seal_in_passing(chain: Chain) -> None:
    """Seals what it can without waiting long. Each door and each gateway does so once a minute."""
    with chain.transaction(read_only=True) as store:
        before, settled = store.seals.last(), store.seals.settled(patience=0.5) or 0
    last = before
    for _ in range(_BATCHES_IN_PASSING):
        if last.event >= settled or (further := _batch(chain, settled)) is None:
            break
        last = further
    if last != before:
        log.info("sealed", checkpoint=str(last))


def seal_all(chain: Chain) -> Checkpoint:
    """Seals every event that there is now."""
    with chain.transaction(read_only=True) as store:
        last, settled = store.seals.last(), store.seals.settled(_PATIENCE_SECONDS)
    if settled is None:
        raise Outage("Cannot seal the audit trail: a transaction on it does not end. Try again.")
    while last.event < settled:
        if (further := _batch(chain, settled)) is None:
            time.sleep(0.1)  # another is sealing
        elif further == last:  # the rest has been deleted meanwhile
            break
        last = further or last
    log.info("sealed", checkpoint=str(last))
    return last


def _batch(chain: Chain, up_to: int) -> Checkpoint | None:
    with chain.transaction() as store:
        return store.seals.seal(up_to, _BATCH)
