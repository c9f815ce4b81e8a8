"""A signal in plain words, and what changed between two versions of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from common.standard.schema import Element
from gateway.console.words import Words

Facts = dict[str, list[str]]  # by element name


@dataclass
class Plain:
    parts: dict[str, Facts] = field(default_factory=dict)
    involved: dict[str, Facts] = field(default_factory=dict)  # by name


@dataclass(frozen=True)
class Change:
    where: str
    old: list[str]
    new: list[str]


def describe(signal: Element, words: Words) -> Plain:
    plain = Plain()
    for part in signal:
        if part.tag != "Betrokkenen":
            plain.parts[str(part.tag)] = facts([part] if part.tag == "ZorgIDs" else [*part], words)
    for person in signal.iterfind("Betrokkenen/Betrokkene"):
        name = name_of(person) or words.t("Name unknown")
        name += f" ({len(plain.involved) + 1})" * (name in plain.involved)
        plain.involved[name] = facts([*person], words)
    return plain


def facts(elements: list[Element], words: Words) -> Facts:
    found: Facts = {}
    for element in elements:
        is_plural = len(element) > 0 and element.tag not in ("NatuurlijkPersoonNaam", "Adres")
        lines = [_line(each, words) for each in (element if is_plural else [element])]
        found.setdefault(str(element.tag), []).extend(lines)
    return found


def changes(old: Plain, new: Plain, words: Words) -> Iterator[Change]:
    for part in new.parts | old.parts:
        for name, before, after in _different(old.parts.get(part, {}), new.parts.get(part, {})):
            if name != "SignaalType":  # that heads the list already
                where = f"{words.term(part)}: " * (part == "Contactpersoon") + words.term(name)
                yield Change(where, before, after)
    for _, gone, added in _different({"": [*old.involved]}, {"": [*new.involved]}):
        yield Change(words.term("Betrokkenen"), gone, added)
    for person in (each for each in new.involved if each in old.involved):
        for name, before, after in _different(old.involved[person], new.involved[person]):
            yield Change(f"{person}: {words.term(name)}", before, after)


def names(signal: Element) -> list[str]:
    return [name for each in signal.iterfind("Betrokkenen/Betrokkene") if (name := name_of(each))]


def name_of(betrokkene: Element) -> str:
    person = betrokkene.find("NatuurlijkPersoonNaam")
    both = (betrokkene.findtext("RechtspersoonNaam"), None if person is None else _person(person))
    return ", ".join(filter(None, both))


def _different(old: Facts, new: Facts) -> Iterator[tuple[str, list[str], list[str]]]:
    for name in new | old:
        before, after = old.get(name, []), new.get(name, [])
        if kept := set(before) ^ set(after):
            yield name, [v for v in before if v in kept], [v for v in after if v in kept]


def _person(name: Element) -> str:
    first, initials = name.findtext("Voornaam"), name.findtext("Voorletters")
    parts = (initials, first and f"({first})", name.findtext("Voorvoegsel"))
    return " ".join(filter(None, (*parts, name.findtext("Achternaam"))))


def _line(element: Element, words: Words) -> str:
    """A value, or a group of values that people write on one line."""
    value = {str(each.tag): each.text or "" for each in element}
    if element.tag == "NatuurlijkPersoonNaam":
        return _person(element)
    if element.tag == "Adres":
        street = "{Straatnaam} {Huisnummer} ".format_map(value) + value.get(
            "HuisnummerToevoeging", ""
        )
        parts = (street.strip(), "{Postcode} {Plaatsnaam}".format_map(value), value.get("LandCode"))
        return f"{', '.join(filter(None, parts))} ({words.term(value['AdresSoort'])})"
    if element.tag == "Ontvanger":
        line = f"{words.organisation(value['OntvangerID'])}, {words.term(value['OntvangstType'])}"
        return f"{line}: {value['Toelichting']}" if "Toelichting" in value else line
    if element.tag == "Bijlage":  # with part of its hash, so that a replaced file is a change
        return f"{value['DocumentNaam']} ({value['Data'][:8]})"
    if value:
        return " · ".join(words.value(name, text) for name, text in reversed(value.items()))
    return words.value(str(element.tag), element.text or "")
