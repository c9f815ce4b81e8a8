"""An export's rows, and CSV for a Dutch Excel: with a BOM, semicolons and a decimal comma."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from common.standard.model.times import AMSTERDAM
from gateway.console.shell.words import Words
from services.register.browsing import CODED, Row

Cell = str | int | Decimal | datetime
_COLUMNS = (
    *("SignaalNummer", "AanleverDatumTijd", "AanleverOrganisatieID", "InternKenmerk"),
    *("SignaalType", "state", "Ontvangers", "Betrokkenen", "BetrokkeneID"),
    *("outcome", *CODED, "Bedrag", "Samenvatting", "missed", "overdue"),
)
_LONGEST_CELL = 32_000  # past 32,767 characters, Excel spills the rest into other cells
_MONTH = "jan|feb|maa|mrt|mar|apr|mei|may|jun|jul|aug|sep|okt|oct|nov|dec"
_WORDS_THAT_CONVERT = re.compile(
    rf"(waar|onwaar|true|false|(({_MONTH})[a-z]*|eur|e)[\W\d]*\d)", re.IGNORECASE
)


def heading(words: Words) -> list[str]:
    return [*map(words.term, _COLUMNS)]


def cells(words: Words, row: Row) -> list[Cell]:
    dossier = row.view.dossier

    def joined(texts: Iterable[str]) -> str:
        text = " | ".join(texts)
        return text[:_LONGEST_CELL] + ("…" if len(text) > _LONGEST_CELL else "")

    def organisations(codes: Iterable[str]) -> str:
        return joined(map(words.organisation, sorted(codes)))

    return [
        dossier.number,
        datetime.fromisoformat(dossier.registered_at).astimezone(AMSTERDAM).replace(tzinfo=None),
        words.organisation(dossier.owner),
        joined([dossier.kenmerk]),
        words.term(dossier.current.type),
        joined(map(words.term, row.view.states)),
        organisations(dossier.holders),
        joined(row.names),
        joined(row.identifiers),
        joined(words.results(dossier.standing_results)),
        *(joined(words.value(tag, code) for code in row.codes[tag]) for tag in CODED),
        Decimal(row.amount) if row.amount else "",
        joined([row.summary]),
        organisations(dossier.current.missed),
        organisations(row.overdue),
    ]


def csv_heading(words: Words) -> bytes:
    return codecs.BOM_UTF8 + csv_lines([heading(words)])


def csv_lines(rows: Iterable[Iterable[Cell]]) -> bytes:
    csv.writer(text := io.StringIO(), delimiter=";").writerows(map(_in_csv, row) for row in rows)
    return text.getvalue().encode()


def _in_csv(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return f"{cell:%d-%m-%Y %H:%M}"
    if isinstance(cell, Decimal):
        return f"{cell:f}".replace(".", ",")
    return as_text(cell) if isinstance(cell, str) else str(cell)


def as_text(text: str) -> str:
    """Adds an apostrophe where Excel would make a formula, a number or a date of a text."""
    stays_text = not text or (text[0].isalpha() and not _WORDS_THAT_CONVERT.fullmatch(text))
    return text if stays_text else f"'{text}"
