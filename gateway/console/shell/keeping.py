"""Which forms keep what was typed in them, and whose such a form is once its login has ended."""

import hashlib
import hmac
import re
from typing import NamedTuple

from common.standard.model.times import seconds
from common.store.access.users import User
from services.authoring.drafts import KEPT_FOR
from services.identity import accounts
from workers.runtime.chain import Chain

_NUMBER = "(?P<number>[0-9]{1,18})"
# By where a form posts to: its page, and its fields. A password or a code is never among them.
_FORMS = {
    f"(?P<page>/signals/{_NUMBER}/follow-up)": (
        "VerwerkingStatus|FraudeStatus|OnderzoekResultaat|Maatregelen|AfwijsReden"
    ),
    f"(?P<page>/signals/{_NUMBER})/(assign|decline)": "reason|to-[0-9]{3}",
    f"(?P<page>/signals/{_NUMBER})/notes": "note",
    "(?P<page>/parked)/[0-9a-f]{32}/discard": "reason",
    "(?P<page>/find-person)": "terms|reason",
    "(?P<page>/requests/[0-9a-f]{32})/close": "decision",
    "(?P<page>/account)": "email|frequency|language",
}


class Keepable(NamedTuple):
    page: str
    number: int | None
    fields: re.Pattern[str]


def form_at(action: str) -> Keepable | None:
    for pattern, fields in _FORMS.items():
        if found := re.fullmatch(pattern, action):
            number = found.groupdict().get("number")
            return Keepable(found["page"], int(number) if number else None, re.compile(fields))
    return None


def pass_for(user: User, chain: Chain) -> str:
    """Returns what lets a user's form be kept, for a week or until a new password."""
    day = seconds(chain.clock() + KEPT_FOR) // 86_400
    return _pass(user, day)


def holder_of(given: str, chain: Chain) -> User | None:
    parts = re.fullmatch(r"(\w+)\.([0-9]{1,9})\.\w+", given, re.ASCII)
    if not parts or int(parts[2]) < seconds(chain.clock()) // 86_400:
        return None
    with chain.transaction(read_only=True) as store:
        users = [each for each in store.users.all() if each.id == parts[1] and not each.disabled_at]
    signed = (each for each in users if hmac.compare_digest(given, _pass(each, int(parts[2]))))
    return next((each for each in signed if accounts.belongs_here(each, chain)), None)


def _pass(user: User, last_day: int) -> str:
    claim = f"{user.id}.{last_day}"
    return f"{claim}.{hmac.new(user.secret.encode(), claim.encode(), hashlib.sha256).hexdigest()}"
