"""XSDs as someone else could have written them from the same standard."""

from dataclasses import dataclass
from xml.sax.saxutils import quoteattr

import xmlschema
from lxml import etree

from common.standard.model import schema
from common.standard.model.profile import Kind, Profile

XS = "{http://www.w3.org/2001/XMLSchema}"
_BASE = "http://www.istandaarden.example/basisschema/1_0"


@dataclass(frozen=True)
class Style:
    namespace: str
    root: str = "Bericht"
    plurals: bool = True
    wraps_signals: bool = False
    base: bool = False  # the header's elements and all simple types, in an imported namespace
    anonymous: bool = False  # with `ref`s for the signal and the header
    qualified: bool = True
    lower_case: bool = False
    reversed_order: bool = False
    renamed: tuple = ()
    left_out_of_fs802: tuple = ()
    receipt_type: str = "Routing"


STYLES = {
    "vektis": Style(
        "http://ei.vektis.example/fraudebericht{}",
        plurals=False,
        left_out_of_fs802=("AanleverDatumTijd", "AanleverOrganisatieID"),
        receipt_type="Routering",
    ),
    "iwlz": Style("http://www.istandaarden.example/fs{}/2_0", wraps_signals=True, base=True),
    "own": Style(
        "urn:eigen:{}",
        root="FraudeMelding",
        anonymous=True,
        qualified=False,
        lower_case=True,
        reversed_order=True,
        renamed=(("FileSize", "Grootte"), ("DoorzendingDatumTijd", "DoorzendDatumTijd")),
    ),
}


def write(folder, name):
    """Writes a style's XSDs under names that say nothing, and returns their folder."""
    style, shared = STYLES[name], {}
    (folder := folder / name).mkdir(exist_ok=True)
    for kind in Kind:
        (folder / f"schema{kind.value}.xsd").write_text(_Writer(style, kind, shared).text())
    if style.base:
        (folder / "basis").mkdir(exist_ok=True)
        (folder / "basis/typen.xsd").write_text(_schema(_BASE, "".join(shared.values()), True))
    return folder


def judge(folder, code):
    """Returns their XSD of FS801 (452) or FS802 (453), to validate with."""
    return xmlschema.XMLSchema(folder / f"schema{code}.xsd")


def _schema(namespace, content, qualified):
    return (
        f'<xs:schema xmlns:xs="{XS[1:-1]}" xmlns="{namespace}" xmlns:b="{_BASE}" '
        f'targetNamespace="{namespace}" elementFormDefault="{"un" * (not qualified)}qualified">'
        f"\n{content}\n</xs:schema>"
    )


class _Writer:
    def __init__(self, style, kind, shared):
        ours = etree.fromstring(schema.export(kind, Profile(receipt_type=style.receipt_type)))
        self.simple = {each.get("name"): each for each in ours.findall(f"{XS}simpleType")}
        self.style, self.kind, self.shared, self.own = style, kind, shared, {}

    def text(self):
        root = self._declared(self.style.root, schema.grammar(self.kind), "")
        imports = f'<xs:import namespace="{_BASE}" schemaLocation="basis/typen.xsd"/>'
        content = imports * self.style.base + "\n".join([root, *self.own.values()])
        return _schema(self.style.namespace.format(self.kind.value), content, self.style.qualified)

    def _element(self, spec, required=True):
        style, required = self.style, required and spec.required
        if spec.item and not style.plurals:
            return self._element(spec.item, required)
        if self.kind is Kind.FS802 and spec.name in style.left_out_of_fs802:
            return ""
        name = dict(style.renamed).get(spec.name, spec.name)
        name = name[0].lower() + name[1:] if style.lower_case else name
        occurs = f' minOccurs="{int(required)}" maxOccurs="{spec.most or "unbounded"}"'
        if style.anonymous and spec.name in ("Header", "Fraudesignaal"):
            self.own[name] = self._declared(name, spec, "")
            return f'<xs:element ref="{name}"{occurs}/>'
        declared = self._declared(name, spec, occurs)
        if style.wraps_signals and spec.name == "Fraudesignaal":
            inner = f"<xs:complexType><xs:sequence>{declared}</xs:sequence></xs:complexType>"
            return f'<xs:element name="Fraudesignalen">{inner}</xs:element>'
        return declared

    def _declared(self, name, spec, occurs):
        if spec.children:
            children = [self._element(each) for each in spec.children.values()]
            inner = "".join(children[:: -1 if self.style.reversed_order else 1])
            tag, content = "xs:complexType", f"<xs:sequence>{inner}</xs:sequence>"
        else:
            tag, content = "xs:simpleType", self._restriction(spec.type)
        if self.style.anonymous:
            return f'<xs:element name="{name}"{occurs}><{tag}>{content}</{tag}></xs:element>'
        is_shared = self.style.base and (not spec.children or spec.name == "BerichtEnvelop")
        type_name = f"T{self.kind.value}_{spec.type}"
        (self.shared if is_shared else self.own)[type_name] = (
            f'<{tag} name="{type_name}">{content}</{tag}>\n'
        )
        return f'<xs:element name="{name}" type="{"b:" * is_shared}{type_name}"{occurs}/>'

    def _restriction(self, name):
        """Spells a type out down to a built-in one, so that it needs no other."""
        restriction = self.simple[name].find(f"{XS}restriction")
        facets = "".join(
            f"<xs:{etree.QName(each).localname} value={quoteattr(each.get('value'))}/>"
            for each in restriction
        )
        if (base := restriction.get("base")).startswith("xs:"):
            return f'<xs:restriction base="{base}">{facets}</xs:restriction>'
        inner = f"<xs:simpleType>{self._restriction(base)}</xs:simpleType>"
        return f"<xs:restriction>{inner}{facets}</xs:restriction>"
