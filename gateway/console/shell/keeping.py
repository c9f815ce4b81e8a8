"""Which small forms keep what was typed in them, when their page is left or their login ends."""

import re
from typing import NamedTuple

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
