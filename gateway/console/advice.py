"""A finding's advice in Dutch. Reports keep it in English, so it is recognised by its wording."""

import re
from collections.abc import Iterator
from functools import cache

from gateway.console.words import Words, catalogue

_BLANK = re.compile(r"\{(\w+)\}")
_NUMBER, _ONE_WORD = r"\d[\d,]*", r"\S+"
_TAKES = {
    "n": _NUMBER,
    "n2": _NUMBER,
    "quoted": r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""",  # the sender's, and never translated
    "words": ".+?",  # translated if the catalogue has them
}


def advice(text: str, words: Words) -> tuple[str, str]:
    """Its language and its text. It stays English as a whole if one sentence is unknown."""
    if words.language == "nl":
        try:
            return "nl", " ".join(_in_dutch(text))
        except LookupError:
            pass
    return "en", text


def _in_dutch(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        match, dutch = _sentence_at(text, start)
        yield dutch.format_map({name: _value(name, match[name]) for name in match.groupdict()})
        start = match.end() + 1


def _sentence_at(text: str, start: int) -> tuple[re.Match[str], str]:
    for pattern, dutch in _sentences():
        if match := pattern.match(text, start):
            return match, dutch
    raise LookupError


def _value(blank: str, text: str) -> str:
    if _TAKES.get(blank) == _NUMBER:
        return text.replace(",", ".")
    return str(catalogue("advice").get(text, text)) if blank == "words" else text


@cache
def _sentences() -> list[tuple[re.Pattern[str], str]]:
    """Those with the most text of their own come first, as `Write {words}.` fits many."""
    known = sorted(catalogue("advice").items(), key=lambda each: -len(_BLANK.sub("", each[0])))
    return [(_pattern(english), dutch) for english, dutch in known if not english[0].islower()]


def _pattern(english: str) -> re.Pattern[str]:
    parts = (
        f"(?P<{part}>{_TAKES.get(part, _ONE_WORD)})" if index % 2 else re.escape(part)
        for index, part in enumerate(_BLANK.split(english))
    )
    return re.compile("".join(parts) + r"(?= |\Z)", re.DOTALL)
