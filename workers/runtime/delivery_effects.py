"""What follows once a message is in its receiver's queue or mailbox, or with ZN."""

from collections import defaultdict
from collections.abc import Iterable

from common.domain.dossier import FollowUp
from common.domain.notifications import News
from common.domain.organisations import NZA
from common.domain.states import Leg
from common.standard.message import Signal
from common.standard.model.profile import Kind
from common.store.router.entries import Entry, EntryState, Task
from common.store.transaction import Transaction


def mark_arrived(entries: list[Entry], store: Transaction) -> None:
    """Tells the register that these copies and follow-ups have arrived, and times deliveries."""
    for entry in entries:
        if entry.started_at and entry.task is not Task.STEP:
            store.totals.observe_transit((store.now - entry.started_at).total_seconds())

    routed = [each for each in entries if each.leg is Leg.ROUTED and each.source == NZA]
    store.register.mark_arrived(
        (each.addressee or "", each.submission_id, each.positions)
        for each in routed
        if each.kind == Kind.FS801.name
    )
    by_number: dict[int, list[FollowUp]] = defaultdict(list)
    for entry in (each for each in routed if each.kind == Kind.FS802.name):
        positions = set(entry.positions)
        for follow_up in store.register.follow_ups_of(entry.submission_id):
            if follow_up.position in positions and not follow_up.given:
                by_number[follow_up.number].append(follow_up)
    for dossier in store.register.by_numbers(by_number) if by_number else ():
        given = by_number[dossier.number]
        history = store.register.history(dossier, since=min(each.version for each in given))
        history.give((each, store.register.content(each)) for each in given)


def notify_users(entry: Entry, signals: Iterable[Signal], store: Transaction) -> None:
    """Tells the users of an organisation that a copy or follow-up is in its queue or mailbox."""
    for signal in signals if entry.leg is Leg.ROUTED else ():
        store.notifications.tell(entry.target, News(signal.type), signal.number)


def arrives_when_written(entry: Entry) -> bool:
    """Says whether writing this entry puts it in a mailbox, or with the other router."""
    if entry.state is EntryState.WITHHELD:
        return False
    return entry.task is Task.COLLECT or (entry.task is Task.STEP and entry.source != entry.target)
