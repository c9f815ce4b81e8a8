"""The console's two languages. Its texts are written in English, and locale/ translates them."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from babel import Locale
from babel.dates import get_month_names

from common import catalogues
from common.domain.organisations import ever, short_name
from common.standard.model import schema
from common.standard.model.summary import fold
from common.standard.model.times import AMSTERDAM

LANGUAGES = {"nl": "Nederlands", "en": "English"}
_LOCALE = Path(__file__).parents[1] / "locale"
_DETAILS_IN_WORDS = ("submitted", "viewed", "assigned", "erased", "purged")
_SPANS = ((86_400, "{n} days"), (3600, "{n} hours"), (60, "{n} minutes"), (1, "{n} s"))


def catalogue(language: str, context: str | None = None) -> dict[str, str]:
    return catalogues.texts(_LOCALE, language).get(context, {})


def _countries(language: str) -> dict[str, str]:
    known = Locale(language).territories
    named = {code: known.get(code, name) for code, name in schema.code_lists()["LandCode"].items()}
    return dict(sorted(named.items(), key=lambda each: (each[0] != "NL", fold(each[1]))))


class Words:
    def __init__(self, language: str) -> None:
        self.language, self._dutch = language, language == "nl"

    @property
    def in_dutch(self) -> "Words":
        return Words("nl")

    def t(self, text: str, /, **values: object) -> str:
        text = catalogue(self.language).get(text, text)
        return text.format_map(values) if values else text

    def term(self, name: str) -> str:
        """Translates an element's name, a value that is a word, or a state or action of ours."""
        return catalogue(self.language, "term").get(name, name)

    def detail(self, action: str, text: str) -> str:
        """Translates the detail of an audit event, unless that is the name of a queue or a user."""
        if action not in _DETAILS_IN_WORDS:
            return text
        text = re.sub(r"(?<!\S)[a-z]+(?![^ ;])", lambda word: self.term(word[0]).lower(), text)
        text = re.sub(r":(Informatie|Opvolging)", lambda kind: f" {self.term(kind[1])}", text)
        code = r"(?<!\S)\d{3}(?![^ ;])"
        return (
            text
            if action == "viewed"
            else re.sub(code, lambda found: self.organisation(found[0]), text)
        )

    def path(self, path: str) -> str:
        """Names an element, with those around it that have a name of their own."""
        steps = [each.partition("[")[0] for each in path.split("/")]
        named = [self.term(each) for each in steps if each in catalogue(self.language, "term")]
        return ", ".join(dict.fromkeys(named)) or steps[-1]

    def label(self, code_list: str, code: str) -> str:
        dutch = schema.label(code_list, code)
        return catalogue(self.language, "label").get(dutch, dutch)

    def code(self, code_list: str, code: str) -> str:
        return f"{self.label(code_list, code)} ({code})"

    def options(self, code_list: str) -> dict[str, str]:
        return {code: self.code(code_list, code) for code in schema.code_lists()[code_list]}

    def choices(self, type_name: str) -> dict[str, str]:
        """Returns what a form offers for a type that has codes or words."""
        if type_name == "LandCode":
            return _countries(self.language)
        codes = schema.simple_type(type_name).codes
        return {
            c: self.label(type_name, c) if label else self.term(c) for c, label in codes.items()
        }

    def results(self, by_party: Mapping[str, str]) -> list[str]:
        return [
            f"{self.organisation(party)}: {self.code('OnderzoekResultaat', result)}"
            for party, result in sorted(by_party.items())
        ]

    def value(self, name: str, text: str, exact: bool = False) -> str:
        """Puts any element's value into words. A time is only its day, unless `exact`."""
        if name in ("AanleverOrganisatieID", "OntvangerID"):
            return self.organisation(text)
        if name in schema.code_lists():
            return self.code(name, text)
        if name in ("SignaalType", "Routeren", "NawZichtbaar", "OntvangerBekend"):
            return self.term(text)
        if name == "Bedrag":
            return f"€ {self.number(Decimal(text))}"
        if name.endswith("DatumTijd") or name == "Geboortedatum":
            return self._written_day(text, exact)
        return text

    every_organisation = staticmethod(ever)

    def organisation(self, code: str) -> str:
        return f"{short_name(code)} ({code})"

    def organisations(self, codes: Iterable[str]) -> str:
        return ", ".join(map(self.organisation, sorted(codes)))

    def number(self, value: int | Decimal) -> str:
        text = f"{value:,f}" if isinstance(value, Decimal) else f"{value:,}"
        if text[-2:-1] == ".":  # cents have two digits
            text += "0"
        return text.translate(str.maketrans(",.", ".,")) if self._dutch else text

    def size(self, size: int, at_most: bool = False) -> str:
        """Writes a size, rounded up, or for a limit rounded down."""
        unit, name = (1024**2, "MB") if size >= 10 * 1024**2 else (1024, "kB")
        return f"{self.number(size // unit if at_most else -(-size // unit))} {name}"

    def month(self, month: int) -> str:
        return str(get_month_names("abbreviated", locale=self.language)[month]).rstrip(".")

    def day(self, moment: datetime | str) -> str:
        local = _local(moment)
        return f"{local.day} {self.month(local.month)} {local.year}"

    def time(self, moment: datetime | str, seconds: bool = False) -> str:
        clock = _local(moment).strftime("%H:%M:%S" if seconds else "%H:%M")
        return f"{self.day(moment)}, {clock}"

    def span(self, seconds: float) -> str:
        size, text = next((each for each in _SPANS if seconds >= 2 * each[0]), _SPANS[-1])
        return self.t(text, n=self.number(max(int(seconds // size), 0)))

    def _written_day(self, text: str, exact: bool) -> str:
        """Writes a time as a day, which is what senders mean though the standard wants a time."""
        try:
            local = _local(text if "T" in text else text[:10])
            clock = f"{local:%H:%M:%S}".removesuffix(":00")
            return f"{self.day(local)}, {clock}" if exact and clock != "00:00" else self.day(local)
        except (ValueError, OverflowError):  # XML allows 24:00:00, and the years at the edges
            return text


def _local(moment: datetime | str) -> datetime:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return moment.astimezone(AMSTERDAM) if moment.tzinfo else moment
