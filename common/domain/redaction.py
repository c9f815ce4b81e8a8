"""Takes a party or an attachment out of a signal, and knows it again when it comes back.

What was erased is remembered only as salted hashes, so the ledger and ZN can have them too.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, reduce
from typing import Self

from common.domain import disclosure
from common.domain.mentions import Text, plain_number, ways_to_write
from common.domain.parties import Party, keys_of
from common.standard.message import FREE_TEXT, Signal
from common.standard.model.query import PARTICLES
from common.standard.model.schema import Element

GONE = "[gewist]"
_OF_A_FORM = ("reason", "note")  # that a user has left, and that is kept as a draft
_LONGEST_NAME = 255  # of a document
_BEFORE_A_NUMBER = 5  # digits, as in 00310
_OF_ANY_COMPANY = re.compile(
    "zorg|praktyk|centrum|klinie?k|therap|apothe|groep|holding|bureau|huis|arts|medi|dienst|"
    "verple|tandheel|hulp|begeleid|nederland|care|service|wonen|vervoer|beheer"
)
_PLACES = (
    "noord oost zuid west midden stad regio holland brabant limburg zeeland friesland drenthe "
    "gelderland overijssel flevoland twente amsterdam rotterdam haag utrecht eindhoven groningen "
    "tilburg almere breda nijmegen apeldoorn arnhem haarlem enschede amersfoort zwolle maastricht"
)
_ADDRESS = re.compile(r"@|www\.|https?:|\.(nl|com|org|eu)\b")  # of e-mail or the web
_IN_A_COMPOUND = 7  # letters, from which a name also counts at either end of a longer word


class Counts(IntEnum):
    """When a word stands for what was erased."""

    BESIDE = 1  # only next to one that does, as an initial, or a surname that another party has too
    WITH_CAPITAL = 2
    ALWAYS = 3


@dataclass(frozen=True)
class Redaction:
    salt: str
    parties: list[str] = field(default_factory=list)  # of each of `keys_of`
    words: dict[str, Counts] = field(default_factory=dict)
    lengths: list[int] = field(default_factory=list)  # of those words, so that few need hashing
    files: list[str] = field(default_factory=list)

    @classmethod
    def of_party(cls, party: Party, others: Sequence[Party], salt: str) -> Self:
        words = _own_words(party.elements, [one for each in others for one in each.elements])
        keys = party.keys.difference(*(each.keys for each in others))
        return cls._hashing(salt, words, keys)

    @classmethod
    def of_people(
        cls, people: Sequence[Element], typed: Iterable[str] = (), but: Sequence[Element] = ()
    ) -> Self:
        """Returns what takes these people, and these terms, out of a text. It is not to be kept."""
        words = _own_words(people, but)
        for text in map(Text, typed):
            names = (each for each in text.words if each.isalpha() and len(each) > 1)
            words |= {n: Counts.BESIDE if n in PARTICLES else Counts.ALWAYS for n in names}
            forms = (text.joined, *(Text(each).joined for each in ways_to_write(text.written)))
            words |= dict.fromkeys(map(plain_number, forms), Counts.ALWAYS)
        return cls._hashing("", words)

    @classmethod
    def of_file(cls, sha256: str, salt: str) -> Self:
        return cls(salt, files=[cls(salt)._hash(sha256)])

    @classmethod
    def _hashing(cls, salt: str, words: dict[str, Counts], keys: Iterable[str] = ()) -> Self:
        hashed = cls(salt)._hash
        marks = dict(sorted((hashed(word), counts) for word, counts in words.items()))
        return cls(salt, sorted(map(hashed, keys)), marks, sorted({*map(len, words)}))

    def applied(self, signal: Signal) -> Signal:
        """Returns a signal, a follow-up or a draft without it. If it was not there, the same.

        InternKenmerk stays, as partners know the signal by it.
        """
        tree = signal.parse()
        going = [each for each in tree.iter("Betrokkene") if self.is_party(each)]
        going += [e for e in tree.iter("Bijlage") if self.is_file(e.findtext("Data", ""))]
        for element in going:
            _remove(element)
        texts = [(each, self.scrubbed_field(each)) for each in tree.iter(*FREE_TEXT, *_OF_A_FORM)]
        changed = [(each, text) for each, text in texts if text != (each.text or "")]
        for element, text in changed:
            element.text = text
        return Signal.of(tree) if going or changed else signal

    def is_party(self, betrokkene: Element) -> bool:
        return not {*map(self._hash, keys_of(betrokkene))}.isdisjoint(self.parties)

    def is_file(self, sha256: str) -> bool:
        return self._hash(sha256) in self.files

    def is_in(self, text: str) -> bool:
        return self.scrubbed(text) != text

    def reference(self, text: str) -> str:
        """Returns an AfzenderReferentieNummer without it. That is too short to lose only a part."""
        return GONE if self.scrubbed(text, any_case=True) != text else text

    def scrubbed_field(self, element: Element) -> str:
        if element.tag in ("DocumentNaam", "MimeType"):
            return self.scrubbed(element.text or "", any_case=True)[-_LONGEST_NAME:]
        return self.scrubbed(element.text or "")

    def scrubbed(self, written: str, any_case: bool = False, mark: str = GONE) -> str:
        """Puts a mark in the place of each name and identifier."""
        if not self.words:
            return written
        text, going, beside = Text(written), set[int](), set[int]()
        for first, last, counts in self._found_in(text):
            start = text.spans[first][0]
            is_capital = any_case or text.written[start].isupper() or _in_address(text, start)
            is_certain = counts is Counts.ALWAYS or (counts is Counts.WITH_CAPITAL and is_capital)
            (going if is_certain else beside).update(range(first, last + 1))
        if not going:
            return written

        def follows(nth: int) -> bool:
            between = text.written[text.spans[nth - 1][1] : text.spans[nth][0]]
            return re.fullmatch(r"[ .,_'\u2019@-]{0,2}", between) is not None

        for nth in sorted(beside):
            going |= {nth} if nth - 1 in going and follows(nth) else set()
        for nth in sorted(beside, reverse=True):
            going |= {nth} if nth + 1 in going and follows(nth + 1) else set()
        pieces, end = [], 0
        for nth in sorted(going):
            start, stop = text.spans[nth]
            if not (nth - 1 in going and start - end <= 3 and "\n" not in text.written[end:start]):
                pieces += [text.written[end:start], mark]
            end = stop
        return "".join([*pieces, text.written[end:]])

    def _found_in(self, text: Text) -> Iterator[tuple[int, int, Counts]]:
        """Yields each run of words that spells one of ours, as its first and its last."""
        longest = self.lengths[-1] + _BEFORE_A_NUMBER
        for first in range(len(text.words)):
            if self._is_compound(text.words[first]):
                yield first, first, Counts.ALWAYS
            joined = ""
            for last in range(first, len(text.words)):
                if len(joined := joined + text.words[last]) > longest:
                    break
                # "Jansens praktijk" names Jansen.
                for word in {plain_number(joined), joined.removesuffix("s")}:
                    if len(word) in self._lengths and (counts := self.words.get(self._hash(word))):
                        yield first, last, counts

    def _is_compound(self, word: str) -> bool:
        sizes = (n for n in self.lengths if _IN_A_COMPOUND <= n < len(word) and word.isalpha())
        ends = (end for size in sizes for end in (word[:size], word[-size:]))
        return any(self.words.get(self._hash(end)) == Counts.ALWAYS for end in ends)

    @cached_property
    def _lengths(self) -> frozenset[int]:
        return frozenset(self.lengths)

    def _hash(self, text: str) -> str:
        return hashlib.blake2b(text.encode(), digest_size=12, key=self.salt.encode()).hexdigest()


def without(redactions: Iterable[Redaction], signal: Signal) -> Signal:
    return reduce(lambda left, each: each.applied(left), redactions, signal)


def brought_back(
    redactions: Iterable[Redaction], signal: Signal, reference: str
) -> list[Redaction]:
    """Returns those whose party or attachment a version has."""
    return [
        each
        for each in redactions
        if each.applied(signal) != signal or each.reference(reference) != reference
    ]


def _in_address(text: Text, at: int) -> bool:
    before, after = text.written[max(at - 99, 0) : at + 1], text.written[at + 1 : at + 99]
    return bool(_ADDRESS.search(before.split()[-1] + re.split(r"\s", after)[0]))


def _own_words(people: Sequence[Element], others: Sequence[Element]) -> dict[str, Counts]:
    words = _words_of(people)
    shared = {word for word, counts in _words_of(others).items() if counts > Counts.BESIDE}
    return words | dict.fromkeys(words.keys() & shared, Counts.BESIDE)


def _words_of(people: Sequence[Element]) -> dict[str, Counts]:
    words: dict[str, Counts] = {}

    def note(text: str, counts: Counts) -> None:
        if word := plain_number(Text(text).joined):
            words[word] = max(counts, words.get(word, counts))

    towns = (each.text or "" for person in people for each in person.iter("Plaatsnaam"))
    places = {*Text(" ".join([_PLACES, *towns])).words}
    for key, detail in disclosure.details_of(people).items():
        is_word, certain = disclosure.spellings(key, detail)
        words[key] = Counts.WITH_CAPITAL if is_word else Counts.ALWAYS
        words |= dict.fromkeys(certain, Counts.ALWAYS)
    for element in (each for person in people for each in person.iter()):
        text = element.text or ""
        if element.tag == "NatuurlijkPersoonNaam":
            initials, prefix, surname = (
                element.findtext(each, "") for each in ("Voorletters", "Voorvoegsel", "Achternaam")
            )
            letters = Text(initials).joined
            for each in (*letters, letters, *prefix.split(), *surname.replace("-", " ").split()):
                note(each, Counts.BESIDE)
            for each in filter(None, (letters, letters[:1])):
                note(f"{each} {prefix} {surname}", Counts.WITH_CAPITAL)
                note(f"{each} {surname}", Counts.WITH_CAPITAL)
                note(f"{surname} {each}", Counts.WITH_CAPITAL)
        elif element.tag == "RechtspersoonNaam":
            for word in Text(disclosure.without_legal_form(text)).words:
                is_own = len(word) > 3 and not _OF_ANY_COMPANY.search(word) and word not in places
                note(word, Counts.WITH_CAPITAL if is_own else Counts.BESIDE)
        elif element.tag == "Geboortedatum":
            for each in ways_to_write(text[:10]):
                note(each, Counts.ALWAYS)
        elif element.tag in ("Postcode", "Plaatsnaam", "HuisnummerToevoeging"):
            is_own = element.tag == "Postcode" and len(text) >= 6
            note(text, Counts.ALWAYS if is_own else Counts.BESIDE)
    return words


def _remove(element: Element) -> None:
    """Removes an item, and the list of which it was the last."""
    parent = element.getparent()
    assert parent is not None
    parent.remove(element)
    if not len(parent) and (above := parent.getparent()) is not None:
        above.remove(parent)
