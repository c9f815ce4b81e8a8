"""Finds every value that the schema forbids, and says what to write instead."""

from collections.abc import Iterator
from functools import cache
from itertools import takewhile
from typing import TYPE_CHECKING

from lxml import etree

from common.standard.checks.guesses import guesses
from common.standard.findings import Finding, Place, error, shortened
from common.standard.model import added_codes, schema
from common.standard.model.profile import Kind, Profile
from common.standard.model.schema import Element, SimpleType, Spec
from common.standard.parsing.structure import Part

if TYPE_CHECKING:
    from xmlschema import XMLSchema10


def check(part: Part, kind: Kind, receipt_type: str) -> Iterator[Finding]:
    """Reports each forbidden value and blanks it, so that no condition trips over it."""
    for element, spec in _leaves(part.element, part.spec):
        value = element.text
        if value is None or _is_valid(spec.type, value, kind, receipt_type):
            continue
        element.text = None
        rules = schema.simple_type(spec.type, kind, receipt_type)
        fixes = _fixes(spec.type, value, kind, receipt_type)
        yield _explain(part.place(element), spec.name, rules, value, fixes)


def as_meant(type_name: str, value: str, kind: Kind) -> str:
    """Returns what a person typed, in the standard's form if that is beyond doubt."""
    fixes = _fixes(type_name, value, kind, Profile.receipt_type)
    if len(fixes) != 1 or _is_valid(type_name, value, kind, Profile.receipt_type):
        return value
    return fixes[0]


def _fixes(type_name: str, value: str, kind: Kind, receipt_type: str) -> list[str]:
    """Returns the valid readings of a value. A date that is valid only month first has none."""
    found = guesses(type_name, schema.simple_type(type_name, kind, receipt_type), value)
    return [*takewhile(lambda each: _is_valid(type_name, each, kind, receipt_type), found)]


def _leaves(element: Element, spec: Spec) -> Iterator[tuple[Element, Spec]]:
    if not spec.children:
        yield element, spec
    for child in element:
        yield from _leaves(child, spec.children[str(child.tag)])


def _is_valid(type_name: str, value: str, kind: Kind, receipt_type: str) -> bool:
    # xmlschema reads numbers as Python does, which takes any script's digits, and drops spaces.
    if not type_name.startswith("Text") and (not value.isascii() or len(value.split()) > 1):
        return False
    try:
        return _explainer(kind, receipt_type, added_codes.known).types[type_name].is_valid(value)
    except (ArithmeticError, ValueError):
        return False


@cache
def _explainer(kind: Kind, receipt_type: str, added: added_codes.Codes) -> "XMLSchema10":
    from xmlschema import XMLSchema10  # slow to load, and a valid message never needs it

    return XMLSchema10(etree.tostring(schema.source(kind, receipt_type, added), encoding="unicode"))


def _explain(place: Place, name: str, rules: SimpleType, value: str, fixes: list[str]) -> Finding:
    if (most := rules.max_length) is not None:
        return error("SCHEMA", place, "too-long", name=name, length=len(value), most=most)
    value = shortened(value)
    codes = [f"{code} ({label})" if label else code for code, label in rules.codes.items()]
    if len(fixes) == 2:
        return error(
            "SCHEMA",
            place,
            "ambiguous-date",
            name=name,
            value=value,
            day_first=fixes[0],
            month_first=fixes[1],
        )
    if fixes or len(codes) == 1:
        return error(
            "SCHEMA", place, "value-with-fix", name=name, value=value, fix=[*fixes, *codes][0]
        )
    if (expected := rules.expects) is None:
        return error(
            "SCHEMA", place, "unknown-code", name=name, value=value, codes=", ".join(codes)
        )
    if name == "Huisnummer":
        return error("SCHEMA", place, "house-number", value=value, expected=expected)
    return error("SCHEMA", place, "value-of-other-type", name=name, value=value, expected=expected)
