"""A message as JSON, and the JSON Schema of that. Both follow from the XSDs.

An element is a key, one that may repeat has an array, and every value is a string.
"""

import json
from typing import Any

from common.standard.message import Message, Signal
from common.standard.model import added_codes, schema
from common.standard.model.profile import Kind, Profile
from common.standard.model.schema import DOCUMENTATION, XS, Element, Spec

FORM = "json"  # where the form of someone's XSDs can stand too
_CLAIM = "\ufffe"  # no XML has it
_PATTERNS = {"xs:integer": "[+-]?[0-9]+", "xs:decimal": r"[+-]?[0-9]*\.?[0-9]*"}


def written(body: bytes) -> bytes:
    """Returns a message of ours as JSON. Its claim checks stay, for `attachments.expand`."""
    message = Message.from_bytes(body)
    specs = schema.grammar(message.kind).children
    header = _value(Signal(message.with_signals(()).to_bytes()).parse()[0], specs["Header"])
    signals = [_value(each.parse(), specs["Fraudesignaal"]) for each in message.signals]
    bericht = {"Bericht": {"Header": header, "Fraudesignaal": signals}}
    # Without its `<`, no text can pass for a claim check.
    text = json.dumps(bericht, ensure_ascii=False, indent=2).replace("<", r"\u003c")
    return f"{text}\n".replace(f'"{_CLAIM}', '"<?claim ').replace(f'{_CLAIM}"', '?>"').encode()


def _value(element: Element, spec: Spec) -> Any:
    if not spec.children:
        return f"{_CLAIM}{element.text}{_CLAIM}" if spec.name == "Data" else element.text or ""
    found: dict[str, Any] = {}
    for child in element:
        inner = spec.children[str(child.tag).rpartition("}")[2]]
        if inner.most == 1:
            found[inner.name] = _value(child, inner)
        else:
            found.setdefault(inner.name, []).append(_value(child, inner))
    return found


def json_schema(kind: Kind, profile: Profile) -> dict[str, Any]:
    """Returns one self-contained JSON Schema for partners."""
    found = definitions(kind, profile, "#/$defs/")
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {**dialect, **found.pop(kind.name), "$defs": found}


def definitions(kind: Kind, profile: Profile, under: str) -> dict[str, Any]:
    """Returns a schema for the message, by the name of its kind, and one for each complex type."""
    source, found = schema.source(kind, profile.receipt_type, added_codes.known), dict[str, Any]()

    def of_element(spec: Spec) -> dict[str, Any]:
        if spec.children:
            found[kind.name + spec.type] = of_object([*spec.children.values()])
        one = {"$ref": under + kind.name + spec.type} if spec.children else _text(spec.type, source)
        most = {"maxItems": spec.most} if spec.most else {}
        return one if spec.most == 1 else {"type": "array", "items": one, "minItems": 1} | most

    def of_object(children: list[Spec]) -> dict[str, Any]:
        return {
            "type": "object",
            "properties": {each.name: of_element(each) for each in children},
            "required": [each.name for each in children if each.required],
            "additionalProperties": False,
        }

    about = " ".join(source.findtext(DOCUMENTATION, "").split())
    message = {"description": about} | of_object([schema.grammar(kind)])
    return {kind.name: message} | found


def _text(type_name: str, source: Element) -> dict[str, Any]:
    """Describes a simple type. A range or a calendar is left to the description."""
    definition = source.find(f"{XS}simpleType[@name='{type_name}']")
    if definition is None:
        pattern = {"pattern": f"^{_PATTERNS[type_name]}$"} if type_name in _PATTERNS else {}
        encoding = {"contentEncoding": "base64"} if type_name == "xs:base64Binary" else {}
        return {"type": "string"} | pattern | encoding
    (restriction,) = definition.iterchildren(f"{XS}restriction")
    described = _text(restriction.get("base", ""), source)
    for facet in restriction:
        name, value = str(facet.tag).removeprefix(XS), facet.get("value", "")
        if name == "enumeration":
            described.setdefault("enum", []).append(value)
        elif name in ("minLength", "maxLength"):
            described[name] = int(value)
        elif name == "pattern":
            described[name] = f"^(?:{value})$"
    if advice := definition.findtext(DOCUMENTATION):
        described["description"] = advice
    return described
