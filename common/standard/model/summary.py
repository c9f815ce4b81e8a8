"""What a signal is found and counted by. It is stored, so a change here needs a migration."""

import re
import unicodedata
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from common.standard.model.schema import Element
from common.standard.model.times import AMSTERDAM

_SOURCES = {
    "AgbCode": "AGB-code",
    "KvKNummer": "KvK-nummer",
    "BigNummer": "BIG-nummer",
    "Rsin": "RSIN",
    "Iban": "IBAN",
}
_NAMES = ("RechtspersoonNaam", "Voorletters", "Voornaam", "Voorvoegsel", "Achternaam")
_OF_INVOLVED = (*_SOURCES, *_NAMES, "IdentificatieBron", "BetrokkeneID")
# Letters that Unicode does not write as another letter with an accent.
_LETTERS = str.maketrans(
    {"\u0131": "i", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "æ": "ae", "œ": "oe"}
)
_NOT_A_LETTER = re.compile(r"[\W_]+")
_NOT_ASCII_LETTERS = bytes(each for each in range(128) if not chr(each).isalnum())
_UMLAUT, _SHORTEST_RESPELT = re.compile("(?<=[aou])e"), 5


class Summary(NamedTuple):
    words: str  # each folded value, between spaces
    identifiers: dict[tuple[str, str], str]  # of those involved: (source, value) to as written
    care: str  # codes, with spaces between them
    incidents: str


def summarise(signal: Element) -> Summary:
    values = defaultdict(list)
    for part in signal.iter("Betrokkenen", "InternKenmerk", "ZorgSoort", "IncidentSoort"):
        for element in part.iter(*_OF_INVOLVED) if len(part) else [part]:
            values[element.tag].append(element.text or "")
    given = list(zip(values["IdentificatieBron"], values["BetrokkeneID"], strict=True))  # CD021
    given += [(source, value) for tag, source in _SOURCES.items() for value in values[tag]]
    words = [fold(value) for tag in ("InternKenmerk", *_NAMES) for value in values[tag]]
    words += [*map(respelt, words)]
    identifiers = {}
    for source, written in given:
        words.append(value := fold(written))
        if value := value.lstrip("0"):  # only zeros stand for unknown
            identifiers[source, value] = written
    return Summary(
        words=f" {' '.join(dict.fromkeys(words))} ",
        identifiers=identifiers,
        care=" ".join(sorted({*values["ZorgSoort"]})),
        incidents=" ".join(sorted({*values["IncidentSoort"]})),
    )


def fold(text: str) -> str:
    """Keeps only letters and digits, without case or accents."""
    if text.isascii():
        return text.encode().translate(None, _NOT_ASCII_LETTERS).decode().lower()
    text = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    return _NOT_A_LETTER.sub("", text).lower()


def respelt(folded: str) -> str:
    """Spells Bruijn as Bruyn and Mueller as Müller. A short word such as Boer is no Bör."""
    folded = folded.replace("ij", "y")
    plain = _UMLAUT.sub("", folded)
    return plain if len(plain) >= _SHORTEST_RESPELT else folded


def month_of(stamp: str) -> str:
    return datetime.fromisoformat(stamp).astimezone(AMSTERDAM).isoformat()[:7]
