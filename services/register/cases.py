"""An organisation's own work on signals: who handles which, its notes, and what is still open."""

from dataclasses import replace

from common.domain import cases, casework
from common.domain.notifications import News
from common.domain.organisations import NZA
from common.domain.roles import CASEWORKER, RECEIVING
from common.domain.visibility import AT_NZA, CASE_WORKER
from common.errors import Refused
from common.store.access.cases import Note
from common.store.access.users import User
from common.store.transaction import Transaction
from services.identity import accounts
from services.register import lookups
from services.register.remote import at_register
from workers.runtime.chain import Chain

LONGEST_NOTE = 10_000  # characters


class HandedMeanwhile(Refused):
    pass


@at_register
def is_closed_to(chain: Chain, viewer: str, signal_number: int) -> bool | None:
    """Says whether a signal is restricted for the viewer, or None if that does not have it."""
    with chain.transaction(read_only=True) as store:
        view = lookups.view_of(chain, viewer, signal_number, store)
    return None if view is None else view.is_closed


@at_register
def still_open(chain: Chain, viewer: str, numbers: list[int]) -> list[int]:
    """Returns those of these signals that are open cases for the viewer, the overdue ones first."""
    code, due, found = NZA if viewer in AT_NZA else viewer, lookups.due(chain), {}
    with chain.transaction(read_only=True) as store:
        views = lookups.views_of(chain, viewer, store.register.by_numbers(numbers), store)
        histories = store.register.histories([view.dossier for view in views])
        last = {f.number: f for each in histories for f in each.follow_ups if f.sender == code}
        answers = store.register.contents([*last.values()])
        concluded = dict(zip(last, map(cases.concludes, answers), strict=True))
    for view in views:
        dossier = view.dossier
        is_asked = code in dossier.awaited() or (viewer in AT_NZA and bool(casework.to_do(dossier)))
        if cases.is_open(view.lifecycle, concluded.get(dossier.number), is_asked):
            late = dossier.awaited(due) & ({NZA} if viewer in AT_NZA else dossier.holders.keys())
            found[dossier.number] = bool(late)
    return sorted(found, key=lambda number: not found[number])


def of_user(chain: Chain, viewer: str, user: User) -> list[int]:
    with chain.transaction(read_only=True) as store:
        numbers = store.cases.of(user.name)
    return still_open(chain, viewer, numbers) if numbers else []


def of_nza(chain: Chain) -> list[int]:
    """Lists the signals that NZa has followed up, and has not concluded."""
    with chain.transaction(read_only=True) as store:
        numbers = store.search.followed_up_by(NZA)
    return still_open(chain, CASE_WORKER, numbers)


def colleagues(user: User, store: Transaction) -> list[str]:
    """Lists those to whom a user can give a case: all who can read what that user can."""
    roles = (CASEWORKER,) if user.has_role(CASEWORKER) else RECEIVING
    return [each.name for each in accounts.team_of(user.organisation, store, *roles)]


def hand(chain: Chain, user: User, number: int, to: str | None, shown: str | None) -> None:
    """Gives a case to someone, or to nobody. `shown` is the handler that the page showed."""
    with chain.transaction() as store:
        _require_not_erased(number, store)
        now = store.cases.handlers(user.organisation, [number]).get(number)
        if now == to:
            return
        if now != shown or (to and to not in colleagues(user, store)):
            raise HandedMeanwhile
        store.cases.hand(user.organisation, number, to)
        store.audit.record("handed-over", [number], detail=to)
        if to and to != user.name:
            store.notifications.tell_users([to], News.HANDED, number)


def add_note(chain: Chain, user: User, number: int, note_id: str, text: str) -> None:
    """Adds a note to a signal that the user may read. A party that was erased stays out of it."""
    with chain.transaction() as store:
        _require_not_erased(number, store)
        note = Note(note_id, number, user.organisation, user.name, store.now, text)
        for each in store.redactions.of(number):
            note = replace(note, text=each.scrubbed(note.text))
        if store.cases.add_note(note):
            store.audit.record("note-added", [number])


def _require_not_erased(number: int, store: Transaction) -> None:
    """Takes the lock, so that an erasure comes wholly before or after."""
    if store.site.has_register:
        is_gone = store.register.by_number(number) is None
    else:
        is_gone = bool(store.link.erased_among([number]))
    if is_gone:
        raise Refused(f"Signal {number} is erased.")
