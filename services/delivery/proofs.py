"""Gives a sender NZa's signed word of who was sent its signals, and when. It has no content."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from common import proofs
from common.broker.names import NZA_NUMBER
from common.domain.organisations import NZA
from common.domain.states import Leg
from common.errors import Outage
from common.link.protocol import Status
from common.standard.model.times import stamp
from common.store.router.entries import Entry, EntryState, Task, number_subject
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from services.register.remote import at_register
from workers.runtime import delivery_effects
from workers.runtime.chain import Chain

_PATIENCE, _KEYS_KEPT = 3, 60  # seconds


@at_register
def proof(chain: Chain, viewer: str, submission_id: str) -> str | None:
    """Returns None unless it is the viewer's, and something of it has been delivered."""
    deadline = time.monotonic() + _PATIENCE
    while True:  # a report says `routed` a moment before the copies have left
        with chain.transaction(read_only=True) as store:
            submission = store.submissions.find(submission_id, viewer)
            if submission is None or submission.digest is None:
                return None
            found = [*_deliveries(submission, store)]
        owed = sum(len(each.receivers) for each in submission.report.signals)
        if len(found) >= owed or time.monotonic() > deadline:
            break
        time.sleep(0.1)
    if not found:
        return None
    with chain.transaction() as store:
        numbers = (each["number"] for each in found)
        store.audit.record("viewed", numbers, submission_id=submission_id, detail="proof")
    payload = {"submission": submission_id, "sender": viewer, "sha256": submission.digest}
    key = proofs.key_from(store.key.derive("proofs"))
    return proofs.signed(payload | {"deliveries": found}, key)


def own_keys(chain: Chain) -> dict[str, Any]:
    with chain.transaction(read_only=True) as store:
        return proofs.public(proofs.key_from(store.key.derive("proofs")))


class PublicKeys:
    """Anyone may ask for these, so ZN asks NZa at most once a minute."""

    def __init__(self) -> None:
        self._known: dict[str, Any] | None = None
        self._next_asking = 0.0

    def at(self, chain: Chain) -> dict[str, Any]:
        if chain.settings.here.has_register:
            return own_keys(chain)
        if chain.timer() >= self._next_asking:
            self._next_asking = chain.timer() + (_KEYS_KEPT if self._known else 0.2)
            with suppress(Outage):
                self._known = chain.link.ask(Status, "GET", "/status").proof_keys
        if self._known is None:
            raise Outage("NZa has not given its public keys.")
        return self._known


def _deliveries(submission: Submission, store: Transaction) -> Iterator[dict[str, Any]]:
    """Yields each signal and receiver in the report for which a copy has left NZa."""
    hops = store.timeline.of_submission(submission.id)
    left: dict[tuple[str | None, int | str], datetime] = {}  # by receiver, and position or hop
    for hop in reversed(hops):
        if hop.queue == NZA_NUMBER and hop.finished_at:  # NZa gets no copy, as it has the register
            left[NZA, NZA_NUMBER] = hop.finished_at
        elif at := _left_nza(hop):
            left[hop.addressee, hop.id] = at
            left |= {(hop.addressee, position): at for position in hop.positions}
    for position, signal in enumerate(submission.report.signals):
        names: list[int | str] = [position]
        if signal.erased and (dossier := store.register.even_if_erased(signal.number or 0)):
            # Its hops have lost its position, and still say what they were about.
            subjects = [dossier.key, number_subject(signal.number)]
            names += [hop.id for hop in store.timeline.about(subjects)]
        for code in signal.receivers:
            if times := [left[code, each] for each in (*names, NZA_NUMBER) if (code, each) in left]:
                yield {"number": signal.number, "receiver": code, "time": stamp(min(times))}


def _left_nza(hop: Entry) -> datetime | None:
    """Returns when a copy was in its receiver's queue or mailbox, or with ZN."""
    if hop.leg is not Leg.ROUTED or hop.source != NZA or hop.state is EntryState.DISCARDED:
        return None
    if delivery_effects.arrives_when_written(hop):
        return hop.created_at
    return None if hop.task is Task.STEP else hop.first_crossed_at or hop.finished_at
