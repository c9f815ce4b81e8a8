"""Reads what a person types to find a signal or a person."""

import re

from common.standard.model.summary import fold, respelt

# Words around a name, which one writer has and the next leaves out.
PARTICLES = {
    *("van", "vd", "v", "d", "de", "den", "der", "het", "t", "te", "ten", "ter", "in", "op", "aan"),
    *("el", "al", "von", "la", "le", "du"),
}
TITLES = {
    *("dhr", "hr", "heer", "meneer", "mijnheer", "mw", "mevr", "mevrouw", "fam", "familie"),
    *("mr", "mrs", "ms", "dr", "drs", "ir", "ing", "prof", "jr", "sr", "bv", "nv", "vof"),
}
_LABEL = re.compile(
    r"(#|\b(agb|k\.?v\.?k\.?|big|rsin|iban|signaal|signal|tel|nr|no)[- ]?(code|nummer|number|nr)?"
    r"([.:#= ]+|(?=\d{7})))(?=\+?\d|[a-z]{2}\d\d)",
    re.IGNORECASE,
)
_SPACED_IBAN = re.compile(r"\b[a-z]{2}\d\d( [a-z\d]{4})( \d{4})+( \d{1,3})?\b", re.IGNORECASE)
_SPACED_DIGITS = re.compile(r"(?<!\S)\d+( \d{2,})+(?!\S)")
_DOUBLE_NAME = re.compile(r"[^\W\d_]{3,}-[^\W\d_]{2,}")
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


def words_in(text: str) -> list[list[str]]:
    """Returns what a signal's `Summary.words` must have: one of each list. None has a wildcard."""
    typed = [each for each in dict.fromkeys(bare(text).split()) if fold(each)]
    words = [each for each in typed if fold(each) not in PARTICLES | TITLES] or typed
    if len(words) == 1 and (only := fold(words[0])).isdigit() and len(only) < _SHORTEST_PART:
        return [[f" {only} "]]
    return [*map(_spellings, words)]


def _spellings(typed: str) -> list[str]:
    if (word := fold(typed)).isdigit():  # a spreadsheet may have dropped the zeros
        return [short if len(short := word.lstrip("0")) >= _SHORTEST_PART else word]
    parts = typed.split("-") if _DOUBLE_NAME.fullmatch(typed) else [typed]
    names = [name for name in map(fold, parts) if name not in PARTICLES] or [word]
    return [*dict.fromkeys([*names, *map(respelt, names)])]
