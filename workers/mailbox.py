"""Deliveries that a partner fetches: each stays until the partner confirms it."""

from collections.abc import Iterator
from contextlib import contextmanager

from common.logs import log
from common.standard import attachments
from common.store.files import MissingAttachment
from workers.chain import Chain
from workers.runner import count_failure


def fetch(chain: Chain, organisation: str, entry_id: str) -> tuple[int, Iterator[bytes]] | None:
    """Its size, and its bytes with the attachments back in."""
    with chain.store(read_only=True) as store:
        body = store.mailbox.body(organisation, entry_id)
    if body is None:
        return None

    def chunks() -> Iterator[bytes]:
        with _parking(chain, entry_id):
            yield from attachments.expand(body, chain.files.open)

    with _parking(chain, entry_id):
        return attachments.expanded_size(body, chain.files.size), chunks()


def confirm(chain: Chain, organisation: str, entry_id: str) -> bool:
    """Whether this organisation has or had such a delivery."""
    with chain.store() as store:
        seq, state, submission_id = store.mailbox.find(organisation, entry_id) or (0, "", "")
        if state == "pending":
            store.journal.finish([seq])
    if state == "pending":
        log.info("collected", submission_id=submission_id, message_id=entry_id, to=organisation)
    return state in ("pending", "done")


@contextmanager
def _parking(chain: Chain, entry_id: str) -> Iterator[None]:
    """A delivery that cannot be made whole must not stay at the head of a mailbox for good."""
    try:
        yield
    except (MissingAttachment, attachments.DamagedAttachment) as problem:
        count_failure(chain, entry_id, problem)
        raise
