"""Checks that neither the schema nor a condition makes: attachments, check digits, BSNs."""

import re
from collections.abc import Iterator
from decimal import Decimal

from lxml import etree
from stdnum import iban
from stdnum.nl import bsn

from common.standard.findings import Finding, error, quote, warning
from common.standard.schema import Element
from common.standard.structure import Part

EXTENSIONS = (".doc", ".docx", ".xls", ".xlsx", ".pdf")
_FREE_TEXT = ("Samenvatting", "Toelichting", "AfwijsReden", "DocumentNaam")
_DATES = (
    "AanleverDatumTijd",
    "SignaleringDatumTijd",
    "HandelingStartDatumTijd",
    "HandelingEindDatumTijd",
    "DoorzendingDatumTijd",
    "Geboortedatum",
)
_GARBLED = re.compile("[\x80-\x9f]|[ÂÃ][\xa0-\xbf]|â€")  # UTF-8 or cp1252, read as Latin-1
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_NINE_DIGITS = re.compile(
    r"(?<![0-9])(?:[0-9]{9}|[0-9]{4}([. -])[0-9]{2}\1[0-9]{3}|[0-9]{3}([. -])[0-9]{3}\2[0-9]{3})"
    r"(?![0-9])"
)


def check(signal: Part) -> Iterator[Finding]:
    for bijlage in signal.element.iter("Bijlage"):
        yield from _check_attachment(signal, bijlage)
    for field in signal.element.iter("Iban", "Rsin", "BetrokkeneID"):
        if field.text and (name := _wrong_check_digit(field, field.text)):
            advice = f"{quote(field.text)} is not a valid {name}. Check it for a typing error."
            yield warning("CHECK_DIGIT", signal.place(field), advice)
    for field in signal.element.iter(*_FREE_TEXT):
        if any(bsn.is_valid(match[0]) for match in _NINE_DIGITS.finditer(field.text or "")):
            advice = f"{field.tag!s} holds a number that could be a BSN. If it is one, remove it."
            yield warning("POSSIBLE_BSN", signal.place(field), advice)
    is_ascii = etree.tostring(signal.element, method="text", encoding="UTF-8").isascii()
    for field in signal.element.iter("Bedrag", *_DATES) if is_ascii else signal.element.iter():
        if field.text and (doubt := _suspicion(field.tag, field.text)):
            yield warning("SUSPECT_VALUE", signal.place(field), doubt)


def _suspicion(name: object, value: str) -> str | None:
    """Valid values that tools are known to write by accident."""
    if not value.isascii() and _GARBLED.search(value):
        return "This looks garbled. Check that the file is saved in the encoding that it declares."
    if name == "Bedrag" and THOUSANDS.fullmatch(value):
        return (
            f"The point is a decimal point. If it marks thousands, write {value.replace('.', '')}."
        )
    if value.startswith("0001-01-01") and name in _DATES:
        return "This is what .NET writes for a date that was never set. Check it."
    return None


def _wrong_check_digit(field: Element, value: str) -> str | None:
    if field.tag == "Iban":
        return None if iban.is_valid(value) else "IBAN"
    source = field.getprevious()
    is_rsin = field.tag == "Rsin" or (source is not None and source.text == "RSIN")
    return "RSIN" if is_rsin and not bsn.is_valid(value) else None  # both use the same 11-test


def _check_attachment(signal: Part, bijlage: Element) -> Iterator[Finding]:
    name, declared, data = (bijlage.find(tag) for tag in ("DocumentNaam", "FileSize", "Data"))
    if name is not None and name.text and not name.text.lower().endswith(EXTENSIONS):
        advice = f"{quote(name.text)} is not allowed. Attach a {', '.join(EXTENSIONS)} file."
        yield error("ATTACHMENT", signal.place(name), advice)
    if data is None or not data.text or (attachment := signal.nodes[data].attachment) is None:
        return
    if not attachment.well_formed:
        advice = "Data is not base64. Encode the whole file at once, with = padding and no prefix."
        yield error("ATTACHMENT", signal.place(data), advice)
    elif declared is not None and declared.text:
        actual = Decimal(attachment.size) / 1024
        if abs(Decimal(declared.text) - actual) > max(Decimal(1), actual / 20):
            advice = (
                f"FileSize is {quote(declared.text)}, but the attachment has {attachment.size:,} "
                f"bytes. Give it in kilobytes: {-(-attachment.size // 1024)}."
            )
            yield warning("FILESIZE", signal.place(declared), advice)
