"""Builds our form from what was sent, and reports every element that is not where it belongs.

A schema validator stops at the first fault among an element's children; this goes on.
"""

from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import pairwise, takewhile

from lxml import etree

from common.standard.findings import Finding, Findings, Place, error, shortened
from common.standard.model.schema import Element, Spec
from common.standard.parsing.dialect import Dialect
from common.standard.parsing.scan import Node

# A value's line, or an element's line followed by the lines of its children.
Lines = int | list["Lines"]


class Part:
    """A header or a signal in our form, which knows where its elements stood in the file.

    It works that out only for a finding, as a note for every element would double its memory.
    """

    def __init__(self, element: Element, spec: Spec, path: str) -> None:
        self.element, self.spec, self.path = element, spec, path
        self.data: dict[Element, Node] = {}  # each Data, with its attachment
        self.lines: Lines | None = None  # none if lxml parsed it
        self._positions: dict[Element, int] = {}

    def place(self, element: Element) -> Place:
        path, spec = self.path, self.spec
        for parent, child in self._way_to(element):
            spec = spec.children[str(child.tag)]
            path += f"/{spec.name}"
            if spec.most != 1:
                first = next(parent.iterchildren(spec.name))
                path += f"[{self._position(child) - self._position(first) + 1}]"
        return Place(path, self.line(element))

    def line(self, element: Element) -> int | None:
        if (lines := self.lines) is None:
            return element.sourceline
        for _, child in self._way_to(element):
            assert isinstance(lines, list)
            lines = lines[1 + self._position(child)]
        line = lines[0] if isinstance(lines, list) else lines
        assert isinstance(line, int)
        return line

    def _way_to(self, element: Element) -> Iterator[tuple[Element, Element]]:
        way = [*takewhile(lambda each: each is not self.element, element.iterancestors())]
        return pairwise([] if element is self.element else [self.element, *way[::-1], element])

    def _position(self, element: Element) -> int:
        """Counts the siblings before it, as far back as one whose position is known."""
        if element not in self._positions:
            count = 0
            for before in element.itersiblings(preceding=True):
                count += 1 + self._positions.get(before, 0)
                if before in self._positions:
                    break
            self._positions[element] = count
        return self._positions[element]


def signal_path(index: int) -> str:
    return f"/Bericht/Fraudesignaal[{index}]"


class Builder:
    def __init__(self, dialect: Dialect, findings: Findings, is_ordered: bool) -> None:
        self.dialect, self.findings, self._is_ordered = dialect, findings, is_ordered

    def part(self, node: Node, spec: Spec, path: str) -> Part:
        part = Part(etree.Element(spec.name), spec, path)
        part.lines = self._fill(part, part.element, node, spec, path)
        return part

    def children(self, node: Node, spec: Spec, path: str, complete: bool = True) -> list[Node]:
        """Returns the children that belong here, in the standard's order, and reports the rest."""
        self._check_attributes(node, path)
        if node.text:
            self._report(path, node, "holds-text", name=spec.name, children=spec.child_names)
        known = []
        for child in self.dialect.children(node, spec, path):
            if child.name in spec.children:
                known.append(child)
            else:
                place = Place(f"{path}/{child.name[:60]}", child.line)
                self.findings.add(not_an_element(child.name, spec, place))
        self._check_counts(node, known, spec, path, complete)
        for before, after in pairwise(known if self._is_ordered else ()):
            if spec.children[after.name].position < spec.children[before.name].position:
                self._report(
                    f"{path}/{after.name}",
                    after,
                    "wrong-order",
                    name=after.name,
                    other=before.name,
                    children=spec.child_names,
                )
        return sorted(known, key=lambda child: spec.children[child.name].position)

    def _fill(self, part: Part, element: Element, node: Node, spec: Spec, path: str) -> Lines:
        """Builds an element, and lets go of its nodes one by one to make room for it."""
        if spec.name == "Data":
            part.data[element] = node
        if not spec.children:
            element.text = self._value(node, path)
            return node.line
        lines: list[Lines] = [node.line]
        children, node.children, repeats = self.children(node, spec, path)[::-1], (), 0
        while children:
            child = children.pop()
            inner, inner_spec = etree.SubElement(element, child.name), spec.children[child.name]
            inner_path = f"{path}/{child.name}"
            if inner_spec.most != 1:
                repeats += 1
                inner_path += f"[{repeats}]"
            lines.append(self._fill(part, inner, child, inner_spec, inner_path))
        return lines

    def _value(self, node: Node, path: str) -> str | None:
        self._check_attributes(node, path)
        if node.children:
            child = node.children[0]
            self._report(path, child, "holds-element", name=node.name, child=shortened(child.name))
        elif not node.text:
            self._report(path, node, "blank", name=node.name)
        else:
            return self.dialect.value(node, path)
        return None

    def _check_attributes(self, node: Node, path: str) -> None:
        if node.stray_attribute:
            self._report(path, node, "stray-attribute", name=shortened(node.stray_attribute))

    def _check_counts(
        self, node: Node, children: list[Node], spec: Spec, path: str, complete: bool
    ) -> None:
        counts: Counter[str] = Counter()
        for child in children:
            name, most = child.name, spec.children[child.name].most
            counts[name] += 1
            if most is None or counts[name] != most + 1:
                continue
            if most > 1:
                self._report(f"{path}/{name}", child, "too-often", name=name, most=most)
            elif spec.most == 1:
                self._report(f"{path}/{name}", child, "repeated", name=name)
            else:
                self._report(
                    f"{path}/{name}", child, "repeated-in-item", name=name, parent=spec.name
                )
        previous = None
        for name, expected in spec.children.items():
            missing = name not in counts and expected.required and complete
            if missing and previous:
                self._report(f"{path}/{name}", node, "missing-after", name=name, previous=previous)
            elif missing:
                self._report(f"{path}/{name}", node, "missing-first", name=name, parent=spec.name)
            if missing or name in counts:
                previous = name

    def _report(self, path: str, node: Node, id: str, /, **parameters: str | int) -> None:
        self.findings.add(error("SCHEMA", Place(path, node.line), id, **parameters))


def not_an_element(name: str, spec: Spec, place: Place) -> Finding:
    """Returns the error for a name that `spec` has no child of, with what may have been meant."""
    name, parent = shortened(name), spec.name
    if name.lower() == "bsn":
        return error("SCHEMA", place, "no-bsn", name=name, parent=parent)
    if spec.item:
        return error("SCHEMA", place, "unknown-item", name=name, parent=parent, item=spec.item.name)
    if close := get_close_matches(name, spec.children, n=1, cutoff=0.75):
        return error("SCHEMA", place, "misspelt-element", name=name, parent=parent, meant=close[0])
    children = spec.child_names
    return error("SCHEMA", place, "unknown-element", name=name, parent=parent, children=children)
