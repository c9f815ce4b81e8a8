"""A signal in plain words."""

from dataclasses import dataclass

from common.standard.message import ENDINGS
from common.standard.model.parties import name_of, person
from common.standard.model.schema import Element
from gateway.console.shell.words import Words

Facts = dict[str, list[str]]  # by element name


@dataclass(frozen=True)
class Party:
    name: str
    facts: Facts


@dataclass(frozen=True)
class Description:
    parts: dict[str, Facts]
    involved: list[Party]
    ends: bool  # it is a closing or a withdrawal


def describe(signal: Element, words: Words, exact: bool = False) -> Description:
    """With `exact`, a date has its time too, as two versions may differ in only that."""
    parts = (part for part in signal if part.tag != "Betrokkenen")
    return Description(
        {
            str(part.tag): facts([part] if part.tag == "ZorgIDs" else [*part], words, exact)
            for part in parts
        },
        [party(each, words) for each in signal.iterfind("Betrokkenen/Betrokkene")],
        signal.findtext("FraudeID/SignaalType") in ENDINGS,
    )


def party(betrokkene: Element, words: Words) -> Party:
    found = facts([*betrokkene], words)
    if source := found.pop("IdentificatieBron", None):
        found["BetrokkeneID"] = [f"{source[0]} {found['BetrokkeneID'][0]}"]
    return Party(name_of(betrokkene) or words.t("Name unknown"), found)


def facts(elements: list[Element], words: Words, exact: bool = False) -> Facts:
    found: Facts = {}
    for element in elements:
        is_plural = len(element) > 0 and element.tag not in ("NatuurlijkPersoonNaam", "Adres")
        lines = [_line(each, words, exact) for each in (element if is_plural else [element])]
        found.setdefault(str(element.tag), []).extend(lines)
    return found


def _line(element: Element, words: Words, exact: bool) -> str:
    """Writes a value, or a group of values that people write on one line."""
    value = {str(each.tag): each.text or "" for each in element}
    if element.tag == "NatuurlijkPersoonNaam":
        return person(element)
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
    return words.value(str(element.tag), element.text or "", exact)
