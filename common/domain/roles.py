"""The roles of the console's users. A user has one or more."""

from collections.abc import Iterable

CASEWORKER, PRIVACY, PARTNER, OPERATOR = "caseworker", "privacy", "partner", "operator"
ALL = (CASEWORKER, PRIVACY, PARTNER, OPERATOR)  # a user starts on the page of its first
OF_NZA = (CASEWORKER, PRIVACY)  # these see the whole register
RECEIVING = (CASEWORKER, PARTNER)  # these deal with what comes for their organisation


def in_order(roles: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted({*roles}, key=ALL.index))
