"""The roles of the console's users. A user has one or more."""

from collections.abc import Iterable

CASEWORKER, PRIVACY, PARTNER = "caseworker", "privacy", "partner"
ADMIN, OPERATOR = "admin", "operator"
ALL = (CASEWORKER, PRIVACY, PARTNER, ADMIN, OPERATOR)  # a user starts on the page of its first
OF_NZA = (CASEWORKER, PRIVACY)  # these see the whole register
RECEIVING = (CASEWORKER, PARTNER)  # these deal with what comes for their organisation


def in_order(roles: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted({*roles}, key=ALL.index))


def given_by_admin(is_nza: bool) -> tuple[str, ...]:
    """Returns those that an organisation's admin may give. Only a command gives operator."""
    return tuple(each for each in ALL if each != OPERATOR and (is_nza or each not in OF_NZA))
