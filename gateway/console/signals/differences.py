"""What changed between two versions of a signal."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher

from gateway.console.shell.words import Words
from gateway.console.signals.description import Description, Facts, Party

Marked = list[tuple[str, bool]]  # a text in pieces, of which some are what changed
_WORD = re.compile(r"\w+|\W")
_MOST_WORDS, _SHORTEST_MARKED, _CONTEXT = 1500, 8, 120


@dataclass(frozen=True)
class Change:
    where: str
    old: list[str]
    new: list[str]

    @property
    def marked(self) -> tuple[list[Marked], list[Marked]]:
        """The old and the new values. If one text became a like one, the difference is marked."""
        if len(self.old) == len(self.new) == 1 and (pair := _marked(self.old[0], self.new[0])):
            return [pair[0]], [pair[1]]
        return [[(text, False)] for text in self.old], [[(text, False)] for text in self.new]


def changes(old: Description, new: Description, words: Words) -> Iterator[Change]:
    for part in new.parts | old.parts:
        for name, before, after in _different(old.parts.get(part, {}), new.parts.get(part, {})):
            if name == "Ontvangers" and new.ends:  # those whom it lacks may get their own
                before = []
            if name != "SignaalType" and (before or after):  # the type heads the list already
                where = (f"{words.term(part)}: " if part == "Contactpersoon" else "") + words.term(
                    name
                )
                yield Change(where, before, after)
    for was, now in _paired(old.involved, new.involved):
        for name, before, after in _different(was.facts, now.facts):
            yield Change(f"{now.name or was.name}: {words.term(name)}", before, after)


def _paired(old: list[Party], new: list[Party]) -> Iterator[tuple[Party, Party]]:
    """Pairs the same party in two versions: unchanged, by identifier, or by name."""
    for likeness in (None, "BetrokkeneID", "RechtspersoonNaam", "NatuurlijkPersoonNaam"):
        alike, unpaired = defaultdict(list), []
        for party in old:
            alike[str(party.facts.get(likeness) if likeness else party.facts)].append(party)
        for party in new:
            key = party.facts.get(likeness) if likeness else party.facts
            if key and alike[str(key)]:
                yield alike[str(key)].pop(0), party
            else:
                unpaired.append(party)
        old, new = [party for parties in alike.values() for party in parties], unpaired
    yield from ((party, Party("", {})) for party in old)
    yield from ((Party("", {}), party) for party in new)


def _different(old: Facts, new: Facts) -> Iterator[tuple[str, list[str], list[str]]]:
    for name in new | old:
        before, after = Counter(old.get(name, [])), Counter(new.get(name, []))
        if before != after:
            yield name, [*(before - after).elements()], [*(after - before).elements()]


def _marked(old: str, new: str) -> tuple[Marked, Marked] | None:
    """Marks the words that differ. Returns None if the two have too little in common."""
    a, b = _WORD.findall(old), _WORD.findall(new)
    start = _in_common(a, b)
    end = _in_common(a[start:][::-1], b[start:][::-1])
    inner_a, inner_b = a[start : len(a) - end], b[start : len(b) - end]
    steps = [("replace", 0, len(inner_a), 0, len(inner_b))]
    if max(len(inner_a), len(inner_b)) <= _MOST_WORDS:  # its time grows with the square
        steps = [*SequenceMatcher(None, inner_a, inner_b).get_opcodes()]
    head, tail = ("".join(a[:start]), False), ("".join(a[len(a) - end :]), False)
    before = [head, *(("".join(inner_a[i:j]), tag != "equal") for tag, i, j, _, _ in steps), tail]
    after = [head, *(("".join(inner_b[k:n]), tag != "equal") for tag, _, _, k, n in steps), tail]
    if sum(len(text.strip()) for text, is_marked in after if not is_marked) < _SHORTEST_MARKED:
        return None
    return _shortened(before), _shortened(after)


def _in_common(a: list[str], b: list[str]) -> int:
    pairs = enumerate(zip(a, b, strict=False))
    return next((index for index, (x, y) in pairs if x != y), min(len(a), len(b)))


def _shortened(pieces: Marked) -> Marked:
    """Cuts the middle out of what did not change."""
    return [
        (f"{text[:_CONTEXT]} […] {text[-_CONTEXT:]}", False)
        if not is_marked and len(text) > 3 * _CONTEXT
        else (text, is_marked)
        for text, is_marked in pieces
        if text
    ]
