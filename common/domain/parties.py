"""Who is who among the Betrokkenen of a signal's versions, which give nobody a lasting id."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from common.domain.disclosure import without_legal_form
from common.domain.mentions import Match, Term, Text, plain_number
from common.errors import Refused
from common.standard.model.parties import name_of
from common.standard.model.schema import Element

_IDENTIFIERS = ("BetrokkeneID", "KvKNummer", "AgbCode", "BigNummer", "Rsin")
_NAMING = ("RechtspersoonNaam", "NatuurlijkPersoonNaam", "Geboortedatum", "Iban", *_IDENTIFIERS)
_ALIKE = 0.75  # of two spellings of one name


@dataclass(eq=False)
class Party:
    """One person or company, as each version describes it."""

    elements: list[Element] = field(default_factory=list)
    versions: list[int] = field(default_factory=list)  # counted from 1
    keys: set[str] = field(default_factory=set)

    @property
    def name(self) -> str:
        return next(iter(self.names), "")

    @property
    def names(self) -> list[str]:
        """Each way in which it was named, the latest first."""
        return [*dict.fromkeys(filter(None, map(name_of, reversed(self.elements))))]


def keys_of(betrokkene: Element) -> set[str]:
    """Returns what a Betrokkene is known by in another version."""
    keys = {f"all {_joined(betrokkene.itertext())}"}
    for each in betrokkene.iter(*_IDENTIFIERS):
        if (value := plain_number(Text(each.text or "").joined)).strip("0"):
            keys.add(f"number {value}")
    if name := _name(betrokkene):
        initial = Text(betrokkene.findtext("*/Voorletters", "")).joined[:1]
        keys.add(f"name {name} {initial}")
        keys.update(f"born {name} {each.text}" for each in betrokkene.iter("Geboortedatum"))
    return keys


def parties_in(versions: Iterable[Element]) -> list[Party]:
    """Follows each party through the versions. Two in one version are never the same."""
    found: list[Party] = []
    for nth, version in enumerate(versions, 1):
        keyed = [(each, keys_of(each)) for each in version.iter("Betrokkene")]
        # Those that have not changed go first, so that a namesake cannot take their place.
        for element, keys in sorted(keyed, key=lambda pair: not _twin(pair[1], found)):
            earlier = (each for each in found if nth not in each.versions)
            party = _twin(keys, found) or _closest(element, keys, earlier) or Party()
            found += [] if party.elements else [party]
            party.elements.append(element)
            party.versions.append(nth)
            party.keys |= keys
    return found


def choose(typed: str, parties: Sequence[Party]) -> Party:
    """Returns the one party whose name, date of birth or identifier this is."""
    term = Term(typed)
    fitting = [party for party in parties if not term.is_too_short and _fits(term, party)]
    if len(fitting) != 1:
        raise Refused(
            f"The term fits {len(fitting) or 'none'} of this signal's {len(parties)} parties. "
            "Give a name as the signal has it, an identifier or a date of birth that only one has."
        )
    return fitting[0]


def require_another(parties: Sequence[Party]) -> None:
    if len(parties) < 2:
        raise Refused("This is the signal's only party. Erase the whole signal.")


def _fits(term: Term, party: Party) -> bool:
    def texts() -> Iterator[str]:
        for element in party.elements:
            fields = [" ".join(map(str, each.itertext())) for each in element.iter(*_NAMING)]
            yield from fields
            yield f"{name_of(element)} {element.findtext('Geboortedatum', '')}"

    return any(term.match(Text(each)) is Match.WHOLE for each in texts())


def _twin(keys: set[str], parties: Iterable[Party]) -> Party | None:
    return next((each for each in parties if keys <= each.keys), None)


def _closest(element: Element, keys: set[str], parties: Iterable[Party]) -> Party | None:
    """A shared number is not enough under another name, as a director has its company's."""

    def is_alike(party: Party) -> bool:
        ours, theirs = _name(element), _name(party.elements[-1])
        return not (ours and theirs) or SequenceMatcher(None, ours, theirs).ratio() >= _ALIKE

    def is_namesake(party: Party) -> bool:
        has_only_the_name = all(key.startswith("name ") for key in keys & party.keys)
        return has_only_the_name and _contradict(element, party.elements[-1])

    sharing = [p for p in parties if keys & p.keys and is_alike(p) and not is_namesake(p)]
    return max(sharing, key=lambda each: len(keys & each.keys), default=None)


def _contradict(one: Element, other: Element) -> bool:
    for tag in ("Geboortedatum", *_IDENTIFIERS):
        ours, theirs = ({each.text for each in party.iter(tag)} for party in (one, other))
        if ours and theirs and not ours & theirs:
            return True
    return False


def _name(betrokkene: Element) -> str:
    company = without_legal_form(betrokkene.findtext("RechtspersoonNaam", ""))
    return Text(betrokkene.findtext("*/Achternaam") or company).joined


def _joined(texts: Iterable[object]) -> str:
    return Text(" ".join(map(str, texts))).joined
