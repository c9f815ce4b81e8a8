"""Finds a BSN in text. One in eleven numbers passes its test, so only a label makes it certain."""

import re
from collections.abc import Iterator

from stdnum.nl import bsn

_GAP = r"[\s.\-\u00ad\u200b-\u200f\u2010-\u2015\u2060\ufeff]"
_NAME = (
    r"(?<![a-z])(?:b\.? ?s\.? ?n|burger[ -]?service[ -]?(?:nummer|nr)|sofi"
    r"|sociaal[ -]?fiscaal|citizen service)(?:[ .-]?(?:nummer|number|nr))?(?:['\u2019]?s)?(?![a-z])"
)
_LABEL = re.compile(_NAME, re.IGNORECASE)
_DIGITS = rf"(?<!\d)\d(?:{_GAP}?\d){{7,8}}(?!\d)"
# "BSN van de cliënt: 1112.22.333", and each next one of a list.
_AFTER_LABEL = re.compile(rf"(\D{{0,40}}?)({_DIGITS})")
_NEXT_IN_LIST = re.compile(rf"([\s,;/&]*(?:en|of|resp\.?|and)?\s*)({_DIGITS})")
_BEFORE_LABEL = re.compile(rf"({_DIGITS})(?:\s*[(=]\s*|\s+is\s+(?:het|zijn|haar)\s+|[\s_]*)$")
# Between a label and a number, these show that the number is something else.
_OTHER = re.compile(
    r"\b(kvk|k\.v\.k|agb|rsin|big|iban|tel|factuur|nota|declaratie|polis|dossier|onbekend|niet)"
    r"|\w{3}(nummer|nr)\b|\w{5}\.\s|€",
    re.IGNORECASE,
)
_UNLABELLED = re.compile(
    r"(?<![0-9])(?:[0-9]{9}|[0-9]{4}([. -])[0-9]{2}\1[0-9]{3}|[0-9]{3}([. -])[0-9]{3}\2[0-9]{3})"
    r"(?![0-9])"
)


def is_labelled_in(text: str) -> bool:
    return any(_labelled(text))


def may_be_in(text: str) -> bool:
    return any(bsn.is_valid(each[0]) for each in _UNLABELLED.finditer(text))


def taken_out(text: str) -> str:
    """Puts dots in the place of each labelled BSN."""
    pieces, position = [], 0
    for start, end in sorted(_labelled(text)):
        pieces += [text[position:start], "..."] if start >= position else []
        position = max(position, end)
    return "".join([*pieces, text[position:]])


def _labelled(text: str) -> Iterator[tuple[int, int]]:
    for label in _LABEL.finditer(text):
        found = _AFTER_LABEL.match(text, label.end())
        if not found or _OTHER.search(found[1]):
            before = _BEFORE_LABEL.search(text, max(label.start() - 40, 0), label.start())
            yield from [before.span(1)] if before and _passes(before[1]) else ()
            continue
        while found:
            yield from [found.span(2)] if _passes(found[2]) else ()
            found = _NEXT_IN_LIST.match(text, found.end())


def _passes(written: str) -> bool:
    return bsn.is_valid(re.sub(r"\D", "", written))
