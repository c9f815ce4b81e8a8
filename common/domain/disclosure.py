"""With NawZichtbaar = Nee, free text must not tell a receiver who is involved."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from common.domain.mentions import Text, plain_number
from common.standard.findings import Finding, Place, error, shortened
from common.standard.message import build
from common.standard.model.query import PARTICLES
from common.standard.model.schema import Element

_FREE_TEXT = ("InternKenmerk", "Toelichting", "Samenvatting", "DocumentNaam", "MimeType")
_NUMBERS = ("BetrokkeneID", "KvKNummer", "AgbCode", "BigNummer", "Rsin", "Iban", "Telefoonnummer")
_LEGAL_FORM = re.compile(
    r"^(stichting|maatschap|coöperatie)\s+|[\s,]+(b\.?v|n\.?v|v\.?o\.?f|c\.?v|u\.?a)\.?$", re.I
)
_PLACEHOLDERS = {"onbekend", "nvt", "geen", "anoniem"}
_TITLES = ("dhr", "heer", "mw", "mevr", "mevrouw", "fam", "familie")
_SHORTEST_NAME, _SHORTEST_NUMBER, _LONGEST_ORDINARY_WORD = 2, 5, 5


class Detail(NamedTuple):
    """A name, an identifier or an address of a party."""

    written: str
    prefix: str = ""  # of a surname
    may_be_a_word: bool = False  # as "Wil" and "De Groot" are, in lower case


Details = Mapping[str, Detail]  # by how each is compared


def details_in(signal: Element) -> dict[str, Detail]:
    """Returns what the Betrokkenen of a signal can be recognised by."""
    return details_of(signal.iter("Betrokkene"))


def details_of(people: Iterable[Element]) -> dict[str, Detail]:
    """Works on a Betrokkene, and on a Contactpersoon."""
    found = {}
    for detail in (each for person in people for each in _details(person)):
        key = plain_number(Text(detail.written).joined)
        shortest = _SHORTEST_NUMBER if key.isdigit() else _SHORTEST_NAME
        if len(key) >= shortest and key not in _PLACEHOLDERS and key.strip("0"):
            found[key] = detail
    return found


def told_by(signal: Element, details: Details) -> set[str]:
    """Returns which of these details one has who was given this signal."""
    named = details.keys() & details_in(signal).keys()
    return named | {key for _, key in _mentions(signal.iter(*_FREE_TEXT), details)}


def check(
    signal: Element,
    reference: Element | None,
    details: Callable[[], Details],
    unknown: Callable[[Details], Collection[str]],
    attached: Callable[[str], str] = lambda _: "",
) -> Iterator[tuple[Element, Finding]]:
    """Yields each text of a signal that gives a detail away, with its finding.

    `details` returns those of all versions, and `unknown` which of some a receiver has not had.
    `attached` returns the text of the attachment with this hash.
    """
    if signal.findtext("Routering/NawZichtbaar") != "Nee" or not (of_parties := details()):
        return
    fields = [*signal.iter(*_FREE_TEXT), *([] if reference is None else [reference])]
    if (bijlagen := [*signal.iter("Bijlage")]) and unknown(of_parties):
        fields += [
            build("Bijlage", _as_xml(attached(each.findtext("Data", "")))) for each in bijlagen
        ]
    if mentions := [*_mentions(fields, of_parties)]:
        hidden = unknown({key: of_parties[key] for _, key in mentions})
        for field, key in (each for each in mentions if each[1] in hidden):
            place, name = Place("/", field.sourceline), shortened(of_parties[key].written)
            yield (
                field,
                error("HIDDEN_NAME", place, "name-in-text", name=name, field=str(field.tag)),
            )


def _as_xml(text: str) -> str:
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def without_legal_form(company: str) -> str:
    return _LEGAL_FORM.sub("", company.strip())


def spellings(key: str, detail: Detail) -> tuple[bool, list[str]]:
    """Returns whether a detail counts only with a capital, and the ways in which it always does.

    "Een groot bedrag" does not name De Groot, but "mw. groot" and "degroot" do.
    """
    prefix = Text(detail.prefix).words
    before = ("".join(prefix), "".join(word[0] for word in prefix), *_TITLES)
    is_word = detail.may_be_a_word and len(key) <= _LONGEST_ORDINARY_WORD
    return is_word, [each + key for each in before if len(each) > 1]


def _details(party: Element) -> Iterator[Detail]:
    for each in party.iter(*_NUMBERS, "EmailAdres"):
        yield Detail(each.text or "")
    for each in party.iter("RechtspersoonNaam"):
        yield Detail(without_legal_form(each.text or ""))
    for each in party.iter("NatuurlijkPersoonNaam"):
        yield from _surnames(each.findtext("Voorvoegsel", ""), each.findtext("Achternaam", ""))
        for name in each.findtext("Voornaam", "").split():
            yield Detail(name, may_be_a_word=True)
    for each in party.iter("Adres"):
        if (number := each.findtext("Huisnummer", "0")).strip("0"):
            for name in ("Straatnaam", "Postcode"):
                yield Detail(f"{each.findtext(name, '')} {number}")


def _surnames(prefix: str, surname: str) -> Iterator[Detail]:
    """Yields each name of "van der Berg-de Wit", with the words that go before it."""
    words = re.findall(r"[^\s-]+", surname)
    for nth, word in enumerate(words, 1):
        if nth < len(words) and {*Text(word).words} <= PARTICLES:
            prefix += f" {word}"
        else:
            yield Detail(word, prefix, may_be_a_word=bool(prefix) or len(words) > 1)
            prefix = ""


def _mentions(fields: Iterable[Element], details: Details) -> Iterator[tuple[Element, str]]:
    for field in fields:
        text = Text(field.text or "")
        not_lower = Text(
            re.sub(r"\S+", lambda w: "x" if w[0].islower() else w[0], field.text or "")
        )
        for key, detail in details.items():
            is_word, certain = spellings(key, detail)
            searched = not_lower if is_word and field.tag != "DocumentNaam" else text
            if searched.has(key) or any(map(text.has, certain)):
                yield field, key
