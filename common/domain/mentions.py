"""Says whether a text mentions a term. In doubt it does, as a person reviews what is found."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import accumulate, product

from babel.dates import get_month_names

from common.standard.checks.guesses import days_meant
from common.standard.model.summary import fold

_PHONE = re.compile(r"(?:00310?|310?|0)([1-9][0-9]{8})")
_SHORT_DATE = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d\d)|(\d\d)(\d\d)(\d\d|\d{4})")
_LONG_NUMBER = 7  # digits, from which it does not matter how a number is grouped or begins
_PARTICLES = {"van", "de", "den", "der", "het", "t", "te", "ten", "ter", "in", "op", "el", "al"}


class Text:
    """A text as its words, without case, accents or punctuation."""

    def __init__(self, text: str) -> None:
        pieces = re.split(r"[\W_]+", unicodedata.normalize("NFC", text).replace("\xad", ""))
        self.words = [word for each in pieces if (word := fold(each))]
        self.joined = "".join(self.words)
        # Such as those of "j.p." and of "JP".
        short = (each for each in pieces if len(each) == 1 or (len(each) < 5 and each.isupper()))
        self.initials = {letter for each in short for letter in fold(each) if letter.isalpha()}

    def has(self, folded: str) -> bool:
        """Finds it inside one word, or as several that follow one another."""
        if folded not in self.joined:
            return False
        is_long_number = folded.isdigit() and len(folded) >= _LONG_NUMBER
        if is_long_number or any(folded in word for word in self.words):
            return True
        starts = accumulate(map(len, self.words), initial=0)
        return any(self.joined.startswith(folded, start) for start in starts)


class Term:
    def __init__(self, typed: str) -> None:
        self._text = text = Text(typed)
        self._forms = {text.joined, *_dates(typed)}
        if phone := _PHONE.fullmatch(text.joined):
            self._forms.add(phone[1])
        self._is_whole = len(self._forms) > 1 or text.joined.isdigit() or "@" in typed
        self._names = [each for each in text.words if len(each) > 1 and each not in _PARTICLES]
        is_either_end = "," in typed or len(self._names) == 2
        self._surnames = {*self._names[-1:], *self._names[: int(is_either_end)]}

    @property
    def is_too_short(self) -> bool:
        return len(self._text.joined) < 2

    def is_in(self, text: Text) -> bool:
        """Also finds an address in another order, and a surname with one first name or initial."""
        if any(map(text.has, self._forms)):
            return True
        if self._is_whole:
            return False
        if not self._text.joined.isalpha():
            return {*self._text.words} <= {*text.words}
        return any(self._fits(each, text) for each in self._surnames if each in text.words)

    def is_given_away_by(self, text: Text) -> bool:
        """Says whether a text has a whole word of this name, or all of this date or number."""
        if self._is_whole or not self._text.joined.isalpha():
            return self.is_in(text)
        return bool({*self._names} & {*text.words})

    def _fits(self, surname: str, text: Text) -> bool:
        ours, theirs = {*self._names} - {surname}, {*text.words} - {surname, *_PARTICLES}
        if not ours and not self._text.initials:  # a surname, whose particle may stand elsewhere
            return True
        return bool(
            ours & theirs
            or {each[0] for each in ours} & text.initials
            or self._text.initials & ({each[0] for each in theirs} | text.initials)
        )


def _dates(typed: str) -> Iterator[str]:
    """Yields every way to write the days that this may stand for."""
    readings = [typed]
    if short := _SHORT_DATE.fullmatch(typed.strip()):
        dd, mm, yy = filter(None, short.groups())
        readings += [f"{dd}-{mm}-{century}{yy}" for century in ("", "19", "20")]
    for each in (day for reading in readings for day in days_meant(reading)):
        with suppress(ValueError):
            day = date.fromisoformat(each)
            name = get_month_names(locale="nl")[day.month]
            words = {
                name,
                name[:3],
                name[:4],
                fold(get_month_names("abbreviated", locale="nl")[day.month]),
            }
            for d, m in product(*({f"{n}", f"{n:02}"} for n in (day.day, day.month))):
                yield from (f"{d}{month}{day.year}" for month in (m, *words))
                yield f"{day.year}{m}{d}"
            yield f"{day:%d%m%y}"
