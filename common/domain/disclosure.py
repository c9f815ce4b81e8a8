"""Finds the names of those involved in the free text of a signal that is meant to hide them."""

import re
from collections.abc import Iterable, Iterator

from common.standard.model.schema import Element
from common.standard.model.summary import fold

_FREE_TEXT = ("InternKenmerk", "Toelichting", "Samenvatting", "DocumentNaam")
_LEGAL_FORM = re.compile(
    r"^(stichting|maatschap|coöperatie)\s+|[\s,]+(b\.?v|n\.?v|v\.?o\.?f|c\.?v|u\.?a)\.?$", re.I
)


def names_given_away(signal: Element, involved: Iterable[Element]) -> Iterator[tuple[Element, str]]:
    """Yields each free text that has the name of one of these Betrokkene, with that name.

    Case, accents, punctuation and a legal form do not matter, but a name must stand as whole words.
    """
    if signal.findtext("Routering/NawZichtbaar") != "Nee":
        return
    names = {name: _words(name) for party in involved for name in _names(party)}
    for field in signal.iter(*_FREE_TEXT):
        text = _words(field.text or "")
        yield from ((field, name) for name, its in names.items() if len(its) > 3 and its in text)


def _names(party: Element) -> Iterator[str]:
    for name in party.iter("RechtspersoonNaam"):
        yield _LEGAL_FORM.sub("", (name.text or "").strip())
    for name in party.iter("Achternaam", "Voornaam"):
        yield from map(str.strip, (name.text or "").split("-"))


def _words(text: str) -> str:
    """Folds each word, and puts a space on both sides of it."""
    parts = re.split(r"[^\w\u0300-\u036f]+|_", text)
    return f" {' '.join(filter(None, map(fold, parts)))} "
