"""Checks that neither the schema nor a condition makes: attachments, check digits, BSNs."""

import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from lxml import etree
from stdnum import iban
from stdnum.nl import bsn as eleven_test

from common.standard.checks import bsn
from common.standard.findings import Finding, Place, error, shortened, warning
from common.standard.message import FREE_TEXT
from common.standard.model.formats import BASE64, FORMATS_BY_EXTENSION
from common.standard.model.profile import Kind, Profile
from common.standard.model.schema import Element
from common.standard.parsing.structure import Part

EXTENSIONS = tuple(FORMATS_BY_EXTENSION)
_DATES = (
    "AanleverDatumTijd",
    "SignaleringDatumTijd",
    "HandelingStartDatumTijd",
    "HandelingEindDatumTijd",
    "DoorzendingDatumTijd",
    "Geboortedatum",
)
_NO_MEASURE = "01"
THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_MAY_HOLD_A_BSN = ("InternKenmerk", "RechtspersoonNaam", "Achternaam", "Voornaam", "BetrokkeneID")


def check(signal: Part, profile: Profile) -> Iterator[Finding]:
    for bijlage in signal.element.iter("Bijlage"):
        yield from _check_attachment(signal, bijlage)
    for field in signal.element.iter("Iban", "Rsin", "BetrokkeneID"):
        if field.text and (name := _wrong_check_digit(field, field.text)):
            value = shortened(field.text)
            yield warning("CHECK_DIGIT", signal.place(field), "check-digit", value=value, kind=name)
    for field in signal.element.iter(*FREE_TEXT, *_MAY_HOLD_A_BSN):
        yield from _check_bsn(signal, field, profile)
    for measures in signal.element.iterfind("Status/Maatregelen"):
        if (
            _NO_MEASURE in (codes := {each.text for each in measures if each.text})
            and len(codes) > 1
        ):
            yield warning("SUSPECT_VALUE", signal.place(measures), "measure-and-none")
    is_ascii = etree.tostring(signal.element, method="text", encoding="UTF-8").isascii()
    for field in signal.element.iter("Bedrag", *_DATES) if is_ascii else signal.element.iter():
        yield from _check_plausible(signal, field, field.text or "")


def _check_bsn(part: Part, field: Element, profile: Profile) -> Iterator[Finding]:
    """Refuses a BSN, but not in what a sender cannot change: it must be able to withdraw that."""
    name, text = str(field.tag), field.text or ""
    if bsn.is_labelled_in(text):
        is_fixed = name == "InternKenmerk" and part.element.findtext("*/SignaalType") != "Nieuw"
        if profile.is_at_the_door and not is_fixed:
            yield error("BSN", part.place(field), "bsn", name=name)
        else:
            yield warning("BSN", part.place(field), "bsn", name=name)
    elif name in FREE_TEXT and bsn.may_be_in(text):
        yield warning("POSSIBLE_BSN", part.place(field), "possible-bsn", name=name)


def check_header(header: Part, kind: Kind, profile: Profile) -> Iterator[Finding]:
    if kind is Kind.FS801:  # an FS802 repeats the reference of the message that it answers
        for field in header.element.iter("AfzenderReferentieNummer"):
            yield from _check_bsn(header, field, profile)


def _check_plausible(signal: Part, field: Element, value: str) -> Iterator[Finding]:
    """Warns of valid values that tools are known to write by accident."""
    if not value.isascii() and _looks_garbled(value):
        yield warning("SUSPECT_VALUE", signal.place(field), "garbled")
    elif field.tag == "Bedrag" and THOUSANDS.fullmatch(value):
        fix = value.replace(".", "")
        yield warning("SUSPECT_VALUE", signal.place(field), "decimal-point", fix=fix)
    elif value.startswith("0001-01-01") and field.tag in _DATES:
        yield warning("SUSPECT_VALUE", signal.place(field), "unset-date")


def _looks_garbled(text: str) -> bool:
    """Says whether text has a lost character, or is UTF-8 that was read as Western European."""
    for encoding in ("windows-1252", "iso-8859-1", "iso-8859-15"):
        with suppress(UnicodeError):
            return text.encode(encoding).decode() != text
    return "\ufffd" in text


def _wrong_check_digit(field: Element, value: str) -> str | None:
    if field.tag == "Iban":
        return None if iban.is_valid(value) else "IBAN"
    source = field.getprevious()
    is_rsin = field.tag == "Rsin" or (source is not None and source.text == "RSIN")
    return "RSIN" if is_rsin and not eleven_test.is_valid(value) else None


def _check_attachment(signal: Part, bijlage: Element) -> Iterator[Finding]:
    name, declared, data = (bijlage.find(tag) for tag in ("DocumentNaam", "FileSize", "Data"))
    if name is not None and name.text and not name.text.lower().endswith(EXTENSIONS):
        place, given, allowed = signal.place(name), shortened(name.text), ", ".join(EXTENSIONS)
        yield error("ATTACHMENT", place, "other-extension", name=given, extensions=allowed)
    if data is None or not data.text or (attachment := signal.data[data].attachment) is None:
        return
    if not attachment.well_formed:
        yield error("ATTACHMENT", signal.place(data), "not-base64")
        return
    if name is not None and name.text:
        yield from check_format(signal.place(data), name.text, attachment.format)
    if declared is not None and declared.text:
        actual = Decimal(attachment.size) / 1024
        if abs(Decimal(declared.text) - actual) > max(Decimal(1), actual / 20):
            place, given, size = signal.place(declared), shortened(declared.text), attachment.size
            fix = str(-(-size // 1024))
            yield warning("FILESIZE", place, "other-size", value=given, size=size, fix=fix)


def check_format(place: Place, name: str, found: str | None) -> Iterator[Finding]:
    """Warns if what an attachment's first bytes show does not fit its extension."""
    fitting = FORMATS_BY_EXTENSION.get("." + name.lower().rpartition(".")[2])
    if fitting is None or found in fitting:
        return
    if found is None:
        yield warning("FILETYPE", place, "unknown-file-type", name=shortened(name))
    elif found == BASE64:
        yield warning("FILETYPE", place, "base64-twice", name=shortened(name))
    else:
        yield warning("FILETYPE", place, "other-file-type", name=shortened(name), format=found)
