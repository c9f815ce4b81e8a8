"""Reads what a person typed, in a form or for `compose`, and warns of what is likely a slip."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import UTC, date, datetime

from common.standard.checks import values
from common.standard.checks.content import THOUSANDS
from common.standard.findings import Finding, Place, error, warning
from common.standard.message import build
from common.standard.model import schema
from common.standard.model.profile import Kind
from common.standard.model.schema import Element, Spec

# What may go from a value that is too long with it.
_SEPARATORS = {
    "Telefoonnummer": r"(?<=\d)\s*\(0\)|[\s().\-/]",
    "Voorletters": r"[\s.]",
    "Iban": r"[\s.-]",
    "BetrokkeneID": r"[\s.]",
}
_NO_PROSE = (*_SEPARATORS, "EmailAdres", "Postcode")
_WITH_ADDITION = re.compile(r"(\d{1,5})(?:\s*[-/]\s*(\w.*)|\s*([^\W\d_].*))")
_SHORTEST = {"KvKNummer": 7, "AgbCode": 7, "Rsin": 8, "BigNummer": 10}  # with one zero dropped
_OLDEST_BIRTH = "1900"


def read(spec: Spec, text: str, kind: Kind, place: Place) -> str | Finding:
    """Returns a value in the standard's form, or says why that would be a guess."""
    if spec.name in _NO_PROSE or not spec.type.startswith("Text"):
        text = "".join(each for each in text if unicodedata.category(each) != "Cf")
    text = text.strip()
    if spec.name == "Bedrag" and THOUSANDS.fullmatch(text):
        thousands = text.replace(".", "")
        decimal = text[:-1].replace(".", ",") if text.endswith("0") else f"{text}0"
        return error(
            "SCHEMA", place, "ambiguous-amount", value=text, thousands=thousands, decimal=decimal
        )
    if not spec.type.startswith("Text"):
        return values.as_meant(spec.type, text, kind)
    most = schema.simple_type(spec.type, kind).max_length
    if most and len(text) > most and spec.name in _SEPARATORS:
        return bare if len(bare := re.sub(_SEPARATORS[spec.name], "", text)) <= most else text
    return text


def split_house_numbers(draft: Element) -> None:
    """Makes 9 and a of Huisnummer 9a, unless the address has an addition already."""
    for address in draft.iter("Adres"):
        number = address.find("Huisnummer")
        parts = _WITH_ADDITION.fullmatch(address.findtext("Huisnummer", ""))
        if number is not None and parts and not address.findtext("HuisnummerToevoeging"):
            number.text = parts[1]
            address.append(build("HuisnummerToevoeging", parts[2] or parts[3]))


def slips(draft: Element) -> Iterator[Finding]:
    """Warns of values that are valid, and can hardly be meant."""
    today = datetime.now(UTC).date()
    for field in draft.iter(
        "Bedrag", "HandelingStartDatumTijd", "Geboortedatum", "EmailAdres", *_SHORTEST
    ):
        name, value, place = str(field.tag), field.text or "", Place("/", field.sourceline)
        if name == "Bedrag" and re.fullmatch(r"-[\d.]+", value):
            yield warning("SUSPECT_VALUE", place, "negative-amount")
        elif (
            name == "EmailAdres"
            and value.strip("-")
            and not re.fullmatch(r"[^@\s]+@[^@\s]+\.\w+", value)
        ):
            yield warning("SUSPECT_VALUE", place, "no-address")
        elif name in _SHORTEST and value.isdecimal() and len(value) < _SHORTEST[name]:
            yield warning(
                "SUSPECT_VALUE", place, "too-few-digits", name=name, most=_SHORTEST[name] + 1
            )
        elif "atum" in name and _is_unlikely_day(name, value, today):
            yield warning("SUSPECT_VALUE", place, "unlikely-date")


def _is_unlikely_day(name: str, value: str, today: date) -> bool:
    if not re.match(r"\d{4}-\d\d-\d\d", value):
        return False
    tomorrow = date.fromordinal(today.toordinal() + 1).isoformat()  # as zones differ
    return value[:10] > tomorrow or (name == "Geboortedatum" and value < _OLDEST_BIRTH)
