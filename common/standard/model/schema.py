"""The XSDs in schemas/, which are the one source of structure, codes and labels."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from lxml import etree

from common.standard.model import added_codes
from common.standard.model.added_codes import Codes
from common.standard.model.profile import Kind, Profile

Element = etree._Element

_FOLDER = Path(__file__).parents[1] / "schemas"
XS = "{http://www.w3.org/2001/XMLSchema}"
DOCUMENTATION = f"{XS}annotation/{XS}documentation"


@dataclass(frozen=True, eq=False)
class Spec:
    """What the schema says of one element in one position."""

    name: str
    type: str
    position: int
    required: bool
    most: int | None
    children: dict[str, "Spec"]

    @property
    def child_names(self) -> str:
        return ", ".join(self.children)

    @cached_property
    def item(self) -> "Spec | None":
        """For a plural, such as Ontvangers: the element that repeats in it."""
        only = next(iter(self.children.values())) if len(self.children) == 1 else None
        return only if only is not None and only.most != 1 else None


def export(kind: Kind, profile: Profile) -> bytes:
    """Returns one self-contained XSD for partners, in this installation's namespace."""
    schema = _assemble(kind, profile.namespace(kind), profile.receipt_type, added_codes.offered)
    return etree.tostring(schema, xml_declaration=True, encoding="UTF-8") + b"\n"


@cache
def source(kind: Kind, receipt_type: str = Profile.receipt_type, added: Codes = ()) -> Element:
    """Returns the schema as we use it: without a namespace, and able to check one part alone."""
    schema = _assemble(kind, None, receipt_type, added)
    for part in ("Header", "Fraudesignaal"):
        etree.SubElement(schema, f"{XS}element", name=part, type=part)
    return schema


def validator(kind: Kind, receipt_type: str) -> etree.XMLSchema:
    return _validator(kind, receipt_type, added_codes.known)


@cache
def _validator(kind: Kind, receipt_type: str, added: Codes) -> etree.XMLSchema:
    return etree.XMLSchema(source(kind, receipt_type, added))


@cache
def grammar(kind: Kind) -> Spec:
    """Returns the Spec of Bericht, and through its children that of every element."""
    complex_types = {each.get("name"): each for each in source(kind).iter(f"{XS}complexType")}

    def spec(declaration: Element, position: int) -> Spec:
        type_name, most = declaration.get("type", ""), declaration.get("maxOccurs", "1")
        definition = complex_types.get(type_name)
        inner = () if definition is None else definition.iter(f"{XS}element")
        children = [spec(child, index) for index, child in enumerate(inner)]
        return Spec(
            name=declaration.get("name", ""),
            type=type_name,
            position=position,
            required=declaration.get("minOccurs") != "0",
            most=None if most == "unbounded" else int(most),
            children={child.name: child for child in children},
        )

    return spec(next(source(kind).iterchildren(f"{XS}element")), 0)


@dataclass(frozen=True)
class SimpleType:
    codes: dict[str, str]  # code to label; the label is empty where the code is a word
    max_length: int | None
    expects: str | None


def simple_type(
    name: str, kind: Kind = Kind.FS801, receipt_type: str = Profile.receipt_type
) -> SimpleType:
    """Describes a type, with the codes that a sender may use today."""
    return _simple_type(name, kind, receipt_type, added_codes.offered)


@cache
def _simple_type(name: str, kind: Kind, receipt_type: str, added: Codes) -> SimpleType:
    (definition,) = source(kind, receipt_type, added).findall(f"{XS}simpleType[@name='{name}']")
    longest = definition.find(f".//{XS}maxLength")
    return SimpleType(
        codes={
            code.get("value", ""): code.findtext(DOCUMENTATION, "")
            for code in definition.iter(f"{XS}enumeration")
        },
        max_length=None if longest is None else int(longest.get("value", "")),
        expects=definition.findtext(DOCUMENTATION),
    )


def code_lists() -> dict[str, dict[str, str]]:
    """Returns every list whose codes have labels, by name."""
    return lists_with(added_codes.offered)


def label(list_name: str, code: str) -> str:
    """Returns a code's label, also of a retired one. A code that we never knew is its own label."""
    return lists_with(added_codes.known).get(list_name, {}).get(code, code)


def retired() -> set[tuple[str, str]]:
    """Returns the codes, each with its list, that only earlier settings had."""
    return {(name, code) for name, code, _ in added_codes.known if code not in code_lists()[name]}


@cache
def lists_with(added: Codes) -> dict[str, dict[str, str]]:
    named = {
        name: _simple_type(name, kind, Profile.receipt_type, added).codes
        for kind in Kind
        for each in source(kind).iter(f"{XS}simpleType")
        if (name := each.get("name", "")) != "BerichtCode"
    }
    return {name: codes for name, codes in named.items() if any(codes.values())}


def _assemble(kind: Kind, namespace: str | None, receipt_type: str, added: Codes) -> Element:
    text = (_FOLDER / f"{kind.name.lower()}.xsd").read_text("utf-8")
    shipped = Profile().namespace(kind)
    for attribute in ("xmlns", "targetNamespace"):
        wanted = f'{attribute}="{namespace}"' if namespace else ""
        text = text.replace(f'{attribute}="{shipped}"', wanted)
    text = text.replace(f'value="{Profile.receipt_type}"', f'value="{receipt_type}"')
    schema = etree.fromstring(text.encode())
    while (include := schema.find(f"{XS}include")) is not None:
        schema.remove(include)
        included = etree.fromstring((_FOLDER / include.get("schemaLocation", "")).read_bytes())
        schema.extend(part for part in included if part.tag != f"{XS}annotation")
    for name, code, label in added:
        for restriction in schema.iterfind(f"{XS}simpleType[@name='{name}']/{XS}restriction"):
            restriction[:] = [each for each in restriction if each.get("value") != code]
            entry = etree.SubElement(restriction, f"{XS}enumeration", value=code)
            annotation = etree.SubElement(entry, f"{XS}annotation")
            etree.SubElement(annotation, f"{XS}documentation").text = label
            restriction[:] = sorted(restriction, key=lambda each: each.get("value", ""))
    etree.indent(schema)
    return schema
