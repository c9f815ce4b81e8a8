"""Builds our form from what was sent, and reports every element that is not where it belongs.

A schema validator stops at the first fault among an element's children; this goes on.
"""

from collections import Counter
from difflib import get_close_matches
from itertools import pairwise

from lxml import etree

from common.standard.dialect import Dialect
from common.standard.findings import Findings, Place, error, quote
from common.standard.scan import Node
from common.standard.schema import Element, Spec


class Part:
    """A header or a signal in our form, which knows where its elements stood in the file."""

    def __init__(self, element: Element, spec: Spec, path: str) -> None:
        self.element, self.spec, self.path = element, spec, path
        self.nodes: dict[Element, Node] = {}
        self.indexes: dict[Element, int] = {}  # of elements that can repeat, from 1

    def place(self, element: Element) -> Place:
        steps = [
            f"/{each.tag!s}[{self.indexes[each]}]" if each in self.indexes else f"/{each.tag!s}"
            for each in (element, *element.iterancestors())
        ]
        return Place(self.path + "".join(reversed(steps[:-1])), self.line(element))

    def line(self, element: Element) -> int | None:
        return node.line if (node := self.nodes.get(element)) else None


def signal_path(index: int) -> str:
    return f"/Bericht/Fraudesignaal[{index}]"


class Builder:
    def __init__(self, dialect: Dialect, findings: Findings) -> None:
        self.dialect, self.findings = dialect, findings

    def part(self, node: Node, spec: Spec, path: str) -> Part:
        part = Part(etree.Element(spec.name), spec, path)
        self._fill(part, part.element, node, spec, path)
        return part

    def children(self, node: Node, spec: Spec, path: str, complete: bool = True) -> list[Node]:
        """The children that belong here, in the standard's order."""
        self._check_attributes(node, path)
        if node.text:
            expected = ", ".join(spec.children)
            self._report(path, node, f"{spec.name} holds text. It takes only elements: {expected}.")
        known = []
        for child in self.dialect.children(node, spec, path):
            if child.name in spec.children:
                known.append(child)
            else:
                self._report(f"{path}/{child.name[:60]}", child, not_an_element(child.name, spec))
        self._check_counts(node, known, spec, path, complete)
        for before, after in pairwise(known):
            if spec.children[after.name].position < spec.children[before.name].position:
                order = ", ".join(spec.children)
                advice = f"{after.name} must come before {before.name}. The order is: {order}."
                self._report(f"{path}/{after.name}", after, advice)
        return sorted(known, key=lambda child: spec.children[child.name].position)

    def _fill(self, part: Part, element: Element, node: Node, spec: Spec, path: str) -> None:
        part.nodes[element] = node
        if not spec.children:
            element.text = self._value(node, path)
            return
        repeats = 0
        for child in self.children(node, spec, path):
            inner, inner_spec = etree.SubElement(element, child.name), spec.children[child.name]
            inner_path = f"{path}/{child.name}"
            if inner_spec.most != 1:
                part.indexes[inner] = repeats = repeats + 1
                inner_path += f"[{repeats}]"
            self._fill(part, inner, child, inner_spec, inner_path)

    def _value(self, node: Node, path: str) -> str | None:
        self._check_attributes(node, path)
        if node.children:
            self._report(
                path,
                node.children[0],
                f"{node.name} takes only text, but holds the element "
                f"{quote(node.children[0].name)}. Remove it, or write < as &lt;.",
            )
        elif not node.text:
            self._report(path, node, f"{node.name} is required and may not be blank. Fill it in.")
        else:
            return self.dialect.value(node, path)
        return None

    def _check_attributes(self, node: Node, path: str) -> None:
        if node.stray_attribute:
            advice = f"Remove the attribute {quote(node.stray_attribute)}: the standard has none."
            self._report(path, node, advice)

    def _check_counts(
        self, node: Node, children: list[Node], spec: Spec, path: str, complete: bool
    ) -> None:
        counts: Counter[str] = Counter()
        for child in children:
            counts[child.name] += 1
            most = spec.children[child.name].most
            if most is not None and counts[child.name] == most + 1:
                allowed = "once" if most == 1 else f"{most} times"
                advice = f"{child.name} may stand at most {allowed} here. Remove the rest"
                if spec.most != 1:
                    advice += f", or give each its own {spec.name}"
                advice += "."
                self._report(f"{path}/{child.name}", child, advice)
        previous = None
        for name, expected in spec.children.items():
            if name in counts:
                previous = name
            elif expected.required and complete:
                where = f"after {previous}" if previous else f"at the start of {spec.name}"
                self._report(f"{path}/{name}", node, f"{name} is missing. Add it {where}.")
                previous = name

    def _report(self, path: str, node: Node, message: str) -> None:
        self.findings.add(error("SCHEMA", Place(path, node.line), message))


def not_an_element(name: str, parent: Spec) -> str:
    if name.lower() == "bsn":
        advice = "Version 2.0 of the standard has no BSN. Remove it."
    elif parent.item:
        advice = f"Each item here is called {parent.item.name}."
    elif close := get_close_matches(name[:60], parent.children, n=1, cutoff=0.75):
        advice = f"Did you mean {close[0]}?"
    else:
        advice = f"Remove or move it. {parent.name} takes: {', '.join(parent.children)}."
    return f"{quote(name)} is not an element of {parent.name}. {advice}"
