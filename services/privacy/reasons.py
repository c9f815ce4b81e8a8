"""The audit trail keeps a reason for good, so the people that it is about are taken out first."""

from collections.abc import Iterable
from contextlib import suppress

from common.domain.dossier import Dossier
from common.domain.redaction import Redaction
from common.errors import Damaged
from common.standard.model.schema import Element
from common.store.transaction import Transaction


def without_names(
    reason: str, dossier: Dossier | None, store: Transaction, terms: Iterable[str] = ()
) -> str:
    """Takes out these terms, those of open requests, and the parties that a signal has or had."""
    people: list[Element] = []
    if dossier and dossier.latest:
        with suppress(Damaged):  # which may be why it is being erased
            for each in store.redactions.of(dossier.number):
                reason = each.scrubbed(reason)
            for signal in store.register.contents(store.register.history(dossier).versions):
                people += signal.parse().iter("Betrokkene")
    asked_for = (term for each in store.requests.all(is_closed=False) for term in each.terms)
    return Redaction.of_people(people, [*terms, *asked_for]).scrubbed(reason)
