"""Says whether a text mentions a term. In doubt it does, as a person reviews what is found."""

import re
import unicodedata
from bisect import bisect
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from enum import StrEnum
from functools import cached_property
from itertools import accumulate, product

from babel.dates import get_month_names

from common.standard.checks.guesses import days_meant
from common.standard.model import query
from common.standard.model.query import PARTICLES, TITLES
from common.standard.model.summary import fold, respelt

_PHONE = re.compile(r"(?:00310?|310?|0)([1-9][0-9]{8})")
_SHORT_DATE = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d\d)|(\d\d)(\d\d)(\d\d|\d{4})")
_DATE = re.compile(r"\b\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b")
_LOOSE_DATE = re.compile(r"(?<![\d./-])(\d\d?)[-/.](\d\d?)[-/.](\d\d)(?![./-]?\d)")
_BETWEEN_WORDS = re.compile(r"[\W_]+|(?<=\d)(?=\D)|(?<=\D)(?=\d)|(?<=[a-z]{2})(?=[A-Z])")
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")
_LONG_NUMBER = 6  # digits, from which it does not matter how a number is grouped or begins
_ALSO_SURNAMES = {"le", "la", "du"}
_NO_NAMES = {*map(respelt, PARTICLES | TITLES)}


class Match(StrEnum):
    """How well a text fits a term, the best first."""

    WHOLE = "whole"
    PARTIAL = "partial"


class Text:
    """A text as its words, without case, accents or punctuation, and in one spelling."""

    def __init__(self, text: str) -> None:
        self.written = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
        self._pieces = _BETWEEN_WORDS.split(self.written)
        self._folded = [word for each in self._pieces if (word := fold(each))]
        self.words = [*map(respelt, self._folded)]
        if (padded := _LOOSE_DATE.sub(_padded, self.written)) != self.written:
            self.words = [respelt(w) for each in _BETWEEN_WORDS.split(padded) if (w := fold(each))]
        self.joined = "".join(self.words)

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        """Where each of its words stands in `written`."""
        found, end = [], 0
        for piece in filter(fold, self._pieces):
            start = self.written.index(piece, end)
            found.append((start, end := start + len(piece)))
        return found

    @cached_property
    def initials(self) -> set[str]:
        """Such as those of "j.p." and of "JP"."""
        short = (p for p in self._pieces if len(p) == 1 or (len(p) < 5 and p.isupper()))
        named = (word for word in map(fold, short) if len(word) == 1 or word not in PARTICLES)
        return {letter for word in named for letter in word if letter.isalpha()}

    @cached_property
    def spaced(self) -> str:
        """Its words as the search index has those of a signal."""
        return f" {' '.join([*self._folded, *self.words, self.joined * self.joined.isdigit()])} "

    @cached_property
    def _edges(self) -> set[int]:
        return {*accumulate(map(len, self.words), initial=0)}

    def has(self, joined: str) -> bool:
        """Finds it as a word, or as several in a row. A name may end in the s of "Jansens"."""
        start = -1
        while (start := self.joined.find(joined, start + 1)) >= 0:
            end = start + len(joined)
            if joined.isdigit() and len(joined) >= _LONG_NUMBER:
                if end in self._edges:  # before it may stand zeros, or a country's code
                    return True
            elif start in self._edges and (
                end in self._edges or (self.joined[end] == "s" and end + 1 in self._edges)
            ):
                return True
        return False


def _padded(day: re.Match[str]) -> str:
    """Without its zeros, 3-5-80 would be the number 3580."""
    return "-".join(each.zfill(2) for each in day.groups())


def plain_number(joined: str) -> str:
    """Takes off what one writer puts before a number and the next does not."""
    if phone := _PHONE.fullmatch(joined):
        return phone[1]
    return short if joined.isdigit() and len(short := joined.lstrip("0")) >= 4 else joined


class Term:
    def __init__(self, typed: str) -> None:
        self.typed = typed
        self._text = text = Text(query.bare(typed))
        self._searched = query.words_in(typed)
        days = [Text(each).joined for each in ways_to_write(typed)]
        self._forms = {text.joined, plain_number(text.joined), *days}
        self._is_one_value = bool(days) or text.joined.isdigit() or "@" in typed
        self._is_name = text.joined.isalpha() and not self._is_one_value
        self._names = _names_in(text) or text.words
        self._surnames = _surnames_in(
            text, self._names, is_turned=bool(re.search(r",|^\w+ ?-", typed))
        )
        name = _DATE.sub(
            " ", typed
        )  # "Piet Jansen 01-02-1980" is about a text without the date too
        self._undated = Term(name) if name != typed and Text(name).joined.isalpha() else None

    @property
    def is_too_short(self) -> bool:
        return len(self._text.joined) < 2

    def match(self, text: Text) -> Match | None:
        """Finds all of a term in any order, or else what the search would, or only a surname."""
        if any(map(text.has, self._forms)):
            return Match.WHOLE
        if self._is_one_value:
            is_inside = any(len(each) >= 4 and each in text.spaced for each in self._forms)
            return Match.PARTIAL if is_inside else None
        if all(map(text.has, self._names if self._is_name else self._text.words)):
            ours, theirs = self._text.initials - PARTICLES, self._first_letters(text)
            is_another = self._is_name and ours and not ours & theirs
            return Match.PARTIAL if is_another else Match.WHOLE
        if all(any(each in text.spaced for each in either) for either in self._searched):
            return Match.PARTIAL
        is_named = self._undated.match(text) if self._undated else None
        return Match.PARTIAL if is_named or (self._is_name and self._has_surname(text)) else None

    def clues_in(self, folded: str) -> Iterator[int]:
        """Yields where a folded text may mention it. Without any, `match` would find nothing."""
        return (found.start() for each in self._clues for found in each.finditer(folded))

    def marked_in(self, written: str) -> list[tuple[str, bool]]:
        """Returns a text in pieces, each with whether it is of this term."""
        text, words = Text(written), {*self._words, *self._names, *self._forms}
        ends = [*accumulate(map(len, text.words))]
        ours = {nth for nth, word in enumerate(text.words) if word in self._names}
        for each in (word for word in words if len(word) > 3):
            for found in re.finditer(re.escape(each), text.joined):
                ours.update(range(bisect(ends, found.start()), bisect(ends, found.end() - 1) + 1))
        ours = ours or {n for n, word in enumerate(text.words) if any(w in word for w in words)}
        pieces, position = [], 0
        for start, end in (text.spans[nth] for nth in sorted(ours)):
            pieces += [(text.written[position:start], False), (text.written[start:end], True)]
            position = end
        return [*pieces, (text.written[position:], False)]

    @cached_property
    def _words(self) -> set[str]:
        """Every way to match needs one of these."""
        if self._is_one_value:
            return self._forms
        searched = [[each.strip() for each in either] for either in self._searched]
        rarest = max(searched, key=lambda either: min(map(len, either)), default=[])
        if self._is_name:
            return {*self._names[0 if self._may_be_turned else -1 :], *self._surnames, *rarest}
        undated = self._undated._words if self._undated else ()
        return {*self._forms, max(self._text.words, key=len, default=""), *rarest, *undated}

    @cached_property
    def _clues(self) -> list[re.Pattern[str]]:
        """A pattern for each, as one that starts with fixed letters is found many times as fast."""
        needed = (w for w in self._words if not any(o != w and o in w for o in self._words))
        either = str.maketrans({"y": "(?:y|ij)", "a": "ae?", "o": "oe?", "u": "ue?"})
        return [re.compile(_any_zeros(each).translate(either)) for each in needed]

    def is_given_away_by(self, text: Text) -> bool:
        """Says whether a text has a whole word of this name, or all of this date or number."""
        if self._is_name:
            return bool({*self._names} & {*text.words})
        return self.match(text) is Match.WHOLE

    @cached_property
    def _may_be_turned(self) -> bool:
        """In "Jan de Vries" the particle shows which is the surname."""
        return len(self._names) == 2 and self._text.words[-2] not in PARTICLES

    def _has_surname(self, text: Text) -> bool:
        """In "Vries Jan" that is the first word, which shows if an initial fits the second."""
        first, *others = self._names
        is_turned = self._may_be_turned and others[0][0] in text.initials
        return any(map(text.has, self._surnames)) or (is_turned and text.has(first))

    def _first_letters(self, text: Text) -> set[str]:
        return text.initials | {each[0] for each in _names_in(text) if each not in self._surnames}


def _any_zeros(word: str) -> str:
    """Lets a date of six digits also fit a text that has it without its zeros."""
    is_date = len(word) == 6 and word.isdigit()
    return f"{int(word[:2])}0?{int(word[2:4])}{word[4:]}|{word}" if is_date else word


def _names_in(text: Text) -> list[str]:
    return [each for each in text.words if len(each) > 1 and each not in _NO_NAMES]


def _surnames_in(text: Text, names: list[str], is_turned: bool) -> set[str]:
    """Returns each name that may be a surname, also as one word with what stands before it."""
    words, first = text.words, names[0] if names else ""
    found = {*names[1:], *names[-1:], *names[:is_turned]}
    for end, word in enumerate(words):
        start = end
        while word in names and start and words[start - 1] not in names:
            start -= 1
            found.add("".join(words[start : end + 1]))
        if word == first and end and words[end - 1] in PARTICLES:
            found.add(word)
    return found | ({*words[-1:]} & _ALSO_SURNAMES)


def ways_to_write(typed: str) -> Iterator[str]:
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
                yield from (f"{d}{month}{day:%y}" for month in words)
                yield f"{day.year}{m}{d}"
            yield f"{day:%d%m%y}"
