"""Reads gettext catalogues, which hold every text that has a translation."""

from functools import cache
from pathlib import Path


@cache
def texts(folder: Path, language: str) -> dict[str | None, dict[str, str]]:
    """Returns a language's texts by context and msgid. It reads the .po, so nothing is compiled."""
    from babel.messages.pofile import read_po  # slow to load, and a valid message needs no words

    found: dict[str | None, dict[str, str]] = {}
    with (folder / f"{language}.po").open("rb") as file:
        for each in read_po(file, abort_invalid=True):
            if each.id:
                found.setdefault(each.context, {})[str(each.id)] = str(each.string)
    return found
