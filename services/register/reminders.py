"""Tells users of follow-ups that have become overdue. No message says so, as it is only time."""

from datetime import datetime, timedelta

from common.domain.notifications import News
from common.domain.roles import RECEIVING
from common.domain.visibility import Role
from common.store.access.audit import Actor
from services.register import lookups
from services.register.remote import at_register
from workers.runtime.chain import Chain

_LOOKED_BACK = timedelta(days=30)  # less than notifications are kept, so nothing is told twice
_NEWS = {Role.RECEIVER: News.OWED, Role.REPORTER: News.AWAITED}


@at_register
def became_late(chain: Chain, viewer: str) -> list[tuple[int, Role, datetime]]:
    """Lists what became overdue lately for or to an organisation, and when."""
    scope, term = lookups.scope_of(chain, viewer), timedelta(days=chain.settings.follow_up_days)
    with chain.transaction(read_only=True) as store:
        found = store.search.became_late(scope, scope.due - _LOOKED_BACK)
    return [(number, role, asked_at + term) for number, role, asked_at in found]


def remind(chain: Chain) -> None:
    with chain.transaction(read_only=True) as store:
        users = [each for each in store.users.enabled() if each.has_role(*RECEIVING)]
    for code in sorted({each.organisation for each in users} & {*chain.settings.here.partners}):
        if late := became_late(chain.used_by(Actor("mail")), code):
            with chain.transaction() as store:
                store.lock()  # against another gateway
                told = store.notifications.last_told(code, [*_NEWS.values()])
                for number, role, since in late:
                    if (last := told.get((number, _NEWS[role]))) is None or last < since:
                        store.notifications.tell(code, _NEWS[role], number)
