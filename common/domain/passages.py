"""Cuts a text into passages, each a sentence or a row, which a person can judge at a glance."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Self

from common.domain.mentions import Match, Term, Text
from common.standard.model.summary import fold

_END = re.compile(r"(?<=[^\W\d_]{5}[.!?])\s+(?=[A-Z])|\n")  # not after "mevr." or an initial
_LONGEST, _OVERLAP = 400, 100  # characters. The words of one term must lie within the first


class Passages(NamedTuple):
    """Each on a line of its own: as written, and folded, so that a search can skip nearly all."""

    written: str
    folded: str

    @classmethod
    def of(cls, text: str) -> Self:
        passages = [*_cut(text)]
        return cls("\n".join(passages), "\n".join(map(fold, passages)))

    @property
    def all(self) -> list[str]:
        return self.written.split("\n")

    def near(self, term: Term) -> list[str]:
        """Returns those that may mention a term."""
        starts = sorted(term.clues_in(self.folded))
        lines, line, position = list[int](), 0, 0
        for start in starts:
            line, position = line + self.folded.count("\n", position, start), start
            lines.append(line)
        passages = self.all if lines else []
        return [*dict.fromkeys(passages[each] for each in lines)]

    def matching(self, term: Term) -> dict[str, Match]:
        return {each: match for each in self.near(term) if (match := term.match(Text(each)))}


def _cut(text: str) -> Iterator[str]:
    for sentence in filter(None, (" ".join(each.split()) for each in _END.split(text))):
        start = 0
        while len(sentence) - start > _LONGEST:
            end = sentence.rfind(" ", start + 2 * _OVERLAP, start + _LONGEST)
            end = start + _LONGEST if end < 0 else end
            yield sentence[start:end]
            start = sentence.find(" ", end - _OVERLAP, end) + 1 or end - _OVERLAP
        yield sentence[start:]
