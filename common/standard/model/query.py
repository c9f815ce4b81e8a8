"""Reads what a person types to find a signal."""

import re

from common.standard.model.summary import fold

_LABEL = re.compile(
    r"(#|\b(agb|kvk|big|rsin|iban|signaal|signal|nr|no)[- ]?(code|nummer|number|nr)?"
    r"([.:#= ]+|(?=\d{7})))(?=\d|[a-z]{2}\d\d)",
    re.IGNORECASE,
)
_SPACED_IBAN = re.compile(r"\b[a-z]{2}\d\d( [a-z\d]{4})( \d{4})+( \d{1,3})?\b", re.IGNORECASE)
_SPACED_DIGITS = re.compile(r"(?<!\S)\d+( \d{2,})+(?!\S)")
_SHORTEST_PART = 4  # fewer digits than this are part of nearly every identifier


def bare(text: str) -> str:
    """Drops labels such as `KvK nummer`, and closes up an identifier that is written in groups."""
    text = _LABEL.sub("", " ".join(text.split()))
    for spaced in (_SPACED_IBAN, _SPACED_DIGITS):
        text = spaced.sub(lambda found: found[0].replace(" ", ""), text)
    return text


def number_in(text: str) -> int | None:
    """Returns the signal number that this may be."""
    return int(digits) if re.fullmatch("[0-9]{1,18}", digits := bare(text)) else None


def words_in(text: str) -> list[str]:
    """Returns what must all occur in a signal's `Summary.words`. They hold no wildcard."""
    words = list(dict.fromkeys(filter(None, map(fold, bare(text).split()))))
    if len(words) == 1 and words[0].isdigit() and len(words[0]) < _SHORTEST_PART:
        return [f" {words[0]} "]
    # A spreadsheet may have dropped the zeros.
    short = {word: word.lstrip("0") for word in words if word.isdigit()}
    return [short[w] if len(short.get(w, "")) >= _SHORTEST_PART else w for w in words]
