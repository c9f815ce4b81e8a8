"""Who takes part, which router they belong to, and who may report for whom."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from common.standard.message import INTREKKING
from common.standard.model import added_codes, schema
from common.standard.model.added_codes import ORGANISATIONS
from common.standard.model.profile import Kind
from common.standard.partner_schemas.forms import Form

NZA, ZN = "001", "017"
MAY_NAME_MERGED = (INTREKKING,)  # as that must be able to reach whoever has the signal
ROUTERS = {"zn": ZN, "nza": NZA}
INSURERS = frozenset(f"{code:03}" for code in (*range(7, 17), 18, 19))


@dataclass(frozen=True)
class Organisation:
    router: str  # NZA or ZN
    mandates: frozenset[str]  # those it may report for, besides itself
    delivery: Literal["queue", "mailbox"] | None  # none leaves it to `collects`
    successor: str | None = None  # the one that it is now part of
    forms: tuple[Form, ...] = ()  # of its own XSDs

    def form(self, kind: Kind) -> Form | None:
        return next((each for each in self.forms if each.kind is kind), None)

    def stored_form(self, kind: Kind) -> str | None:
        return form.stored if (form := self.form(kind)) else None


Organisations = Mapping[str, Organisation]


def names() -> dict[str, str]:
    """Maps each code to its full name."""
    return schema.simple_type(ORGANISATIONS).codes


def ever() -> list[str]:
    """Returns every code that a signal may have, with those that the settings no longer do."""
    return sorted(schema.lists_with(added_codes.known)[ORGANISATIONS])


def short_name(code: str) -> str:
    return schema.label(ORGANISATIONS, code).split(" - ")[0]


def may_act_for(organisations: Organisations, sender: str, owner: str) -> bool:
    return sender == owner or (sender in organisations and owner in organisations[sender].mandates)


def collects(organisation: Organisation, has_access: bool, uses_broker: bool) -> bool:
    """Says whether its deliveries go to its mailbox. `has_access` is by a token or a user."""
    if organisation.delivery is None:
        return has_access and not uses_broker
    return organisation.delivery == "mailbox"


def today(organisations: Organisations, code: str) -> str:
    """Returns the organisation that this one has merged into, or else itself."""
    return (organisations[code].successor if code in organisations else None) or code


def merged_into(organisations: Organisations, code: str) -> set[str]:
    """Returns this organisation, and those that are now part of it."""
    return {code} | {other for other, each in organisations.items() if each.successor == code}


def receivable(organisations: Organisations, signal_type: str) -> set[str]:
    """Returns those that a signal of this type may name as receivers."""
    return {
        code
        for code, each in organisations.items()
        if not each.successor or signal_type in MAY_NAME_MERGED
    }


def code_of(text: str) -> str | None:
    """Finds the code for a code, or for a short name such as NLA or CZ."""
    for code in names():
        name = short_name(code).lower()
        if text.lower() in (code, name, re.sub(r" groep| \w+verzeker\w+|coöperatie ", "", name)):
            return code
    return None
