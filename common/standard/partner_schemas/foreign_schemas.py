"""Derives the forms of FS801 and FS802 from a folder of someone's XSDs. Nothing is fetched."""

import re
import warnings
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import xmlschema
from lxml import etree

from common.errors import SetupError
from common.standard.message import RECEIPT_TYPES
from common.standard.model import schema
from common.standard.model.profile import Kind
from common.standard.model.schema import Spec
from common.standard.parsing import dialect
from common.standard.partner_schemas.forms import Form, Shape

Declaration = Any  # an xmlschema.XsdElement
_SCHEMA = "{http://www.w3.org/2001/XMLSchema}schema"
_TELLING = {Kind.FS801: "samenvatting", Kind.FS802: "verwerkingstatus"}
# Only the filling instruction has these in an FS802, so the official XSD may well lack them.
_DISPENSABLE = {Kind.FS801: (), Kind.FS802: ("AanleverDatumTijd", "AanleverOrganisatieID")}
_SPELLINGS = {
    "SignaalType": RECEIPT_TYPES,
    "BerichtVersie": ("1", "01", "2", "02"),
    "BerichtSubversie": ("0", "00"),
}
_DEEPEST, _MOST_NAMED, _MOST_PLACES = 20, 10, 10_000


@cache
def forms_in(folder: Path) -> tuple[Form, ...]:
    """Returns the form of each message, or raises a SetupError that names what does not fit."""
    roots, problems = _roots(folder)
    forms = []
    for kind, name in _TELLING.items():
        found = {
            form.stored: (path, form)
            for path, root in roots
            if {"berichtcode", name} <= _names_below(root)
            for form in [_Deriver(kind, path).form(root)]
        }
        if not found:
            raise SetupError(
                " ".join([f"No XSD in {folder} describes an {kind.name}.", *problems[:3]])
            )
        if len(found) > 1:
            files = ", ".join(sorted({path.name for path, _ in found.values()}))
            raise SetupError(
                f"{folder} has several XSDs of {kind.name}: {files}. Keep one of them."
            )
        forms += [form for _, form in found.values()]
    return tuple(forms)


def _roots(folder: Path) -> tuple[list[tuple[Path, Declaration]], list[str]]:
    """Returns the elements that no other holds, and why some files could not be loaded."""
    if not folder.is_dir():
        raise SetupError(f"There is no folder {folder} with XSDs.")
    namespaces, problems, roots = {}, [], []
    for path in sorted(each.resolve() for each in folder.rglob("*") if each.is_file()):
        try:
            top = etree.parse(path, etree.XMLParser(resolve_entities=False)).getroot()
            if top.tag == _SCHEMA:
                namespaces[path] = top.get("targetNamespace", "")
        except etree.XMLSyntaxError as problem:
            if path.suffix.lower() == ".xsd":
                problems.append(f"{path.name} is not XML: {problem.msg}.")

    def in_folder(address: str) -> str:
        """Finds a file by its name, also if an XSD gives a URL or another letter case for it."""
        name = re.split(r"[/\\]", unquote(address))[-1].lower()
        same = [each.as_uri() for each in namespaces if each.name.lower() == name]
        return address if address in same or len(same) != 1 else same[0]

    for path, own in namespaces.items():
        hints = [(uri, each.as_uri()) for each, uri in namespaces.items() if uri != own]
        imported = {each.get("namespace", "") for each in etree.parse(path).iter("{*}import")}
        try:
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                loaded = xmlschema.XMLSchema(
                    path,
                    base_url=folder.resolve().as_uri(),
                    allow="sandbox",
                    defuse="always",
                    uri_mapper=in_folder,
                    locations=[each for each in hints if each[0] in imported],
                    use_fallback=False,
                )
        except (xmlschema.XMLSchemaException, OSError, ValueError) as problem:
            reasons = [
                *(str(each.message) for each in said),
                getattr(problem, "message", str(problem)),
            ]
            problems.append(f"{path.name} cannot be used: {' '.join(reasons[0].split())[:300]}")
            continue
        held = {child.name for each in loaded.elements.values() for child, *_ in _declared_in(each)}
        roots += [(path, each) for each in loaded.elements.values() if each.name not in held]
    return roots, problems


def _declared_in(element: Declaration) -> Iterator[tuple[Declaration, bool, bool]]:
    """Yields each child, with whether it is required and whether it may repeat."""
    if element.type.is_complex() and not element.type.has_simple_content():
        for child in element.type.content.iter_elements():
            is_required = element.type.overall_min_occurs(child) > 0
            yield child, is_required, element.type.overall_max_occurs(child) != 1


def _names_below(root: Declaration) -> set[str]:
    names, seen, left = set(), {root.type}, [root]
    while left:
        for child in (each for each, *_ in _declared_in(left.pop()) if each.name):
            names.add(child.local_name.lower())
            left += [] if child.type in seen else [child]
            seen.add(child.type)
    return names


class _Deriver:
    """Matches their elements to ours, by name, from the root down."""

    def __init__(self, kind: Kind, file: Path) -> None:
        self._kind, self._file = kind, file
        self._faults: list[str] = []
        self._around: list[object] = []  # the types of the elements that this is inside
        self._places = 0

    def form(self, root: Declaration) -> Form:
        shape = self._shape(root, "", schema.grammar(self._kind), f"/{root.local_name}")
        if faults := self._faults:
            more = [f"and {len(faults) - _MOST_NAMED} more"] if len(faults) > _MOST_NAMED else []
            listed = "; ".join([*faults[:_MOST_NAMED], *more])
            raise SetupError(f"The {self._kind.name} of {self._file} cannot be filled: {listed}.")
        return Form(self._kind, shape, partial(_first_fault, root.schema))

    def _shape(self, theirs: Declaration, source: str, ours: Spec, path: str) -> Shape:
        """Returns the shape of an element of theirs that stands for this one of ours."""
        taken: set[str] = set()
        children = self._children(theirs, ours, taken, path)
        self._check_attributes(theirs, path)
        self._faults += [
            f"{path} has no place for {missing}"
            for missing in _missing(ours, taken)
            if missing not in _DISPENSABLE[self._kind]
        ]
        spellings = _SPELLINGS.get(ours.name, ())
        valid = [
            each
            for each in spellings
            if theirs.fixed in (None, each) and theirs.type.is_valid(each)
        ]
        values = {each: valid[0] for each in spellings if valid and each not in valid}
        if spellings and not valid and ours.name != "SignaalType":  # an FS801 has other types
            self._faults.append(f"{path} does not allow {spellings[0]}")
        if ours.name != "SignaalType":  # of a version we only ever write the first
            values = {each: values[each] for each in spellings[:1] if each in values}
        return Shape(_namespace(theirs), theirs.local_name, source, children, values=values)

    def _children(
        self, theirs: Declaration, ours: Spec, taken: set[str], path: str
    ) -> tuple[Shape, ...]:
        shapes: dict[str, Shape] = {}
        self._around.append(theirs.type)
        for child, is_required, repeats in _declared_in(theirs):
            self._places += 1
            if self._places > _MOST_PLACES:
                raise SetupError(
                    f"{self._file} has more than {_MOST_PLACES:,} places for an element."
                )
            own = f"{path}/{child.local_name or '*'}"
            # A wildcard, or a type that holds itself.
            if child.name is None or child.type in self._around or path.count("/") > _DEEPEST:
                shape = None
            elif child.local_name in shapes:  # in another branch of a choice
                continue
            elif found := _match(child, ours, taken):
                taken.add(found[0])
                shape = self._shape(child, *found, own)
            else:
                shape = self._wrapper(child, ours, taken, own, is_required, repeats)
            if shape:
                shapes[shape.name] = shape
            elif is_required:
                self._faults.append(
                    f"{own} is required, and the standard has no such element there"
                )
        self._around.pop()
        return tuple(shapes.values())

    def _wrapper(
        self,
        theirs: Declaration,
        ours: Spec,
        taken: set[str],
        path: str,
        is_required: bool,
        repeats: bool,
    ) -> Shape | None:
        """Returns the shape of an element that only holds some of ours, if it does."""
        known_faults = len(self._faults)
        if not (children := self._children(theirs, ours, taken, path)):
            del self._faults[known_faults:]  # it is left out as a whole, if it may be
            return None
        self._check_attributes(theirs, path)
        if theirs.local_name.lower() == "data":
            self._faults.append(f"{path} has the name that only an attachment's bytes may have")
        holds_one = len(children) == 1 and not any(many for *_, many in _declared_in(theirs))
        is_per_item = repeats and holds_one and children[0].source is not None
        return Shape(
            _namespace(theirs), theirs.local_name, None, children, is_required, is_per_item
        )

    def _check_attributes(self, theirs: Declaration, path: str) -> None:
        required = (
            name for name, each in theirs.attributes.items() if name and each.use == "required"
        )
        self._faults += [f"{path} requires the attribute {name}" for name in required]


def _match(theirs: Declaration, ours: Spec, taken: set[str]) -> tuple[str, Spec] | None:
    """Finds the element of ours that one of theirs stands for: the nearest with that name.

    It looks through our plurals and single groups, as they need not have those. A plural of theirs
    is a wrapper, unless it is the item itself under the plural's name.
    """
    name = theirs.local_name.lower()
    inner = {each.local_name.lower() for each, *_ in _declared_in(theirs) if each.name}
    level = [("", ours)]
    while level:
        for start, group in level:
            spec = dialect.lookup(group, name)
            if spec is None and name in dialect.WRAPPERS and group.name == "Bericht":
                spec = group.children["Fraudesignaal"]
                if not any(dialect.lookup(spec, each) for each in inner):
                    return None
            elif spec and spec.item:
                if name in inner or any(dialect.lookup(spec, each) for each in inner):
                    return None
                start, spec = f"{start}{spec.name}/", spec.item
            if spec and bool(spec.children) == bool(inner) and f"{start}{spec.name}" not in taken:
                return f"{start}{spec.name}", spec
        level = [
            (f"{start}{each.name}/", each)
            for start, group in level
            for each in group.children.values()
            if each.children and each.most == 1 and f"{start}{each.name}" not in taken
        ]
    return None


def _missing(ours: Spec, taken: set[str], start: str = "") -> Iterator[str]:
    for name, spec in ours.children.items():
        if any(each.startswith(f"{start}{name}/") for each in taken):
            yield from _missing(spec, taken, f"{start}{name}/")
        elif f"{start}{name}" not in taken:
            yield name


def _namespace(element: Declaration) -> str:
    return etree.QName(element.name).namespace or ""


def _first_fault(theirs: Any, body: bytes) -> str | None:
    """Returns only a path, as the reason would quote the value."""
    root = etree.fromstring(
        re.sub(rb"<\?claim \w+\?>", b"AA==", body), etree.XMLParser(huge_tree=True)
    )
    fault = next(theirs.iter_errors(root), None)
    return fault and re.sub(r"\{[^}]*}|\w+:", "", fault.path or "/")
