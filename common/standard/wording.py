"""Puts a finding into words, from the gettext catalogues in locale/.

A msgid is a finding's id. In its text, `{name}` is a parameter, and a whole number gets the
language's separators. `{name!r}` quotes a sender's text and spells out its invisible characters.
`{name:phrase}` is an English phrase from elsewhere, such as expat or an XSD, which the catalogue
translates in the context "phrase". A parameter is never itself read as a template.
"""

from collections.abc import Mapping
from pathlib import Path
from string import Formatter

from common import catalogues

_LOCALE = Path(__file__).parent / "locale"
Parameters = Mapping[str, str | int]


def in_words(id: str, parameters: Parameters, language: str) -> str:
    """Returns the text of the finding with this id, in "en" or "nl"."""
    return _Formatter(language).vformat(catalogue(language)[id], (), parameters)


def catalogue(language: str, context: str | None = None) -> dict[str, str]:
    return catalogues.texts(_LOCALE, language).get(context, {})


class _Formatter(Formatter):
    def __init__(self, language: str) -> None:
        self._language = language

    def format_field(self, value: str | int, format_spec: str) -> str:
        if isinstance(value, int) and self._language == "en":
            return f"{value:,}"  # all that a worker needs, and Babel's locale data takes 4 MB
        if isinstance(value, int):
            from babel.numbers import format_decimal

            return format_decimal(value, locale=self._language)
        if format_spec == "phrase":
            return catalogue(self._language, "phrase").get(value, value)
        return value
