"""Finds a BSN in text. One in eleven numbers passes its test, so only a label makes it certain."""

import re
from collections.abc import Iterator

from stdnum.nl import bsn

_GAP = r"[\s.\-\u00ad\u200b-\u200f\u2010-\u2015\u2060\ufeff]"
_NAME = (
    r"(?:bsn|burger[ -]?service[ -]?(?:nummer|nr)|sociaal[ -]?fiscaal|citizen service"
    r"|(?<![a-z])(?:b\.? ?s\.? ?n|sofi))"
    r"(?:[ .-]?(?:nummer|number|nr))?(?:['\u2019]?s)?(?!(?-i:[a-z]))"
)
_LABEL = re.compile(_NAME, re.IGNORECASE)
_DATE = r"(?:\d\d[-. ]\d\d[-. ](?:19|20)\d\d|(?:19|20)\d\d-\d\d-\d\d)(?!\d)"
_DIGITS = rf"(?<!\d)(?!{_DATE})\d(?:{_GAP}?\d){{7,8}}(?!\d)"
# "BSN van cliënt 2: 1112.22.333", and each next one of a list.
_AFTER_LABEL = re.compile(rf"((?:\D|\d\d?(?=[:) ])){{0,40}}?)({_DIGITS})")
_NEXT_IN_LIST = re.compile(rf"([\s,;/&]*(?:en|of|resp\.?|and)?\s*)({_DIGITS})")
_BEFORE_LABEL = re.compile(rf"({_DIGITS})(?:\s*[(=]\s*|\s+is\s+(?:het|zijn|haar)\s+|[\s_]*)$")
# Between a label and a number, these show that the number is something else.
_OTHER = re.compile(
    r"\b(kvk|k\.v\.k|agb(code)?|rsin|big|iban|tel(efoon)?|factuur|nota|declaratie|polis|dossier"
    r"|onbekend|niet)\b|\w{3}(nummer|nr)\b|\w{5}\.\s|€",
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
        if before := _BEFORE_LABEL.search(text, max(label.start() - 40, 0), label.start()):
            yield from [before.span(1)] if _passes(before[1]) else ()
        found = _AFTER_LABEL.match(text, label.end())
        if found and not _OTHER.search(found[1]):
            while found:
                yield from [found.span(2)] if _passes(found[2]) else ()
                found = _NEXT_IN_LIST.match(text, found.end())


def _passes(written: str) -> bool:
    """A last digit that stands apart may belong to what follows, as in "BSN 12345672 3 keer"."""
    readings = {re.sub(r"\D", "", each) for each in (written, re.sub(r"\s\d$", "", written))}
    return any(len(each) >= 8 and bsn.is_valid(each) for each in readings)
