"""FS801 or FS802 as someone else's XSD has it: writing our form as theirs, and reading it back."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Self
from xml.sax.saxutils import escape, quoteattr

from common.standard import json_form
from common.standard.message import Message, Signal
from common.standard.model import schema
from common.standard.model.profile import Kind
from common.standard.model.schema import Element, Spec
from common.standard.parsing import dialect
from common.standard.parsing.scan import Node

_NAME = re.compile(r"[^\W\d][\w.-]*")


@dataclass(frozen=True)
class Shape:
    """One of their elements, in one position."""

    namespace: str
    name: str
    # The path of ours, from the last element above that has one. A wrapper has none.
    source: str | None
    children: tuple["Shape", ...] = ()
    is_required: bool = False  # a wrapper that stands also when it is empty
    is_per_item: bool = False  # a wrapper that repeats, as it holds one item only
    values: dict[str, str] = field(default_factory=dict)  # ours, where they spell it otherwise

    @cached_property
    def by_name(self) -> dict[str, "Shape"]:
        return {each.name: each for each in self.children}

    def walk(self) -> Iterator["Shape"]:
        yield self
        for each in self.children:
            yield from each.walk()

    def as_list(self) -> list[Any]:
        inner = [each.as_list() for each in self.children]
        flags = self.is_required, self.is_per_item
        return [self.namespace, self.name, self.source, inner, *flags, self.values]

    @classmethod
    def from_list(cls, stored: list[Any]) -> Self:
        namespace, name, source, inner, *rest = stored
        if not _NAME.fullmatch(name) or not re.fullmatch(r"[\w/]*", source or ""):
            raise ValueError("not a form")
        return cls(namespace, name, source, tuple(map(cls.from_list, inner)), *rest)


@dataclass(frozen=True, eq=False)
class Form:
    kind: Kind
    root: Shape
    # Gives the path of the first element in a message that their XSD forbids.
    first_fault: Callable[[bytes], str | None] = lambda _: None

    @cached_property
    def stored(self) -> str:
        """All that `written` needs. A delivery keeps this, and so keeps its bytes."""
        return json.dumps(self.root.as_list(), separators=(",", ":"))

    @cached_property
    def namespaces(self) -> set[str]:
        return {each.namespace for each in self.root.walk()}

    def unpack(self, root: Node) -> None:
        """Gives a tree that was sent in this form our names, nesting and order."""
        _unpack(root, self.root, schema.grammar(self.kind))

    def path_of(self, ours: str) -> str:
        """Returns where an element of ours stands in this form."""
        return ours if ours == "/" else f"/{self.root.name}{_path(self.root, ours.split('/')[2:])}"


def written(body: bytes, stored: str | None) -> bytes:
    """Returns a message of ours in a stored form, if there is one. Its claim checks stay.

    A delivery's bytes depend on this, so its output must not change.
    """
    if stored is None:
        return body
    if stored == json_form.FORM:
        return json_form.written(body)
    root, message = _shape(stored), Message.from_bytes(body)
    namespaces = [*dict.fromkeys(each.namespace for each in root.walk())]
    prefixes = {
        each: f"n{n}" if each and (n or "" in namespaces) else ""
        for n, each in enumerate(namespaces)
    }
    declared = "".join(
        f" xmlns{prefix and ':'}{prefix}={quoteattr(uri)}"
        for uri, prefix in prefixes.items()
        if uri
    )
    bericht = Signal(
        message.with_signals(())
        .to_bytes()
        .replace(f' xmlns="{message.namespace}"'.encode(), b"", 1)
    ).parse()

    def find(parent: Element, path: str) -> Iterator[Element]:
        if parent is bericht and path.startswith("Fraudesignaal"):  # one at a time, for memory
            return (each.parse() for each in message.signals)
        return parent.iterfind(path)

    def lines(
        shape: Shape, element: Element, depth: int, only: Element | None = None
    ) -> Iterator[str]:
        """Writes one of their elements. `element` is ours, or for a wrapper its parent."""
        name, indent = ":".join(filter(None, (prefixes[shape.namespace], shape.name))), "  " * depth
        if not shape.children:
            text = escape(shape.values.get(element.text or "", element.text or ""), {"\r": "&#13;"})
            text = f"<?claim {text}?>" if element.tag == "Data" else text
            yield f"{indent}<{name}>{text}</{name}>\n"
            return
        inner = [
            line
            for child in shape.children
            for line in occurrences(child, element, depth + 1, only)
        ]
        if inner or shape.is_required or shape.source is not None:
            yield f"{indent}<{name}{declared * (not depth)}>\n{''.join(inner)}{indent}</{name}>\n"

    def occurrences(
        shape: Shape, parent: Element, depth: int, only: Element | None
    ) -> Iterator[str]:
        if shape.is_per_item:
            for item in find(parent, shape.children[0].source or ""):
                yield from lines(shape, parent, depth, item)
        elif shape.source is None:
            yield from lines(shape, parent, depth)
        else:
            for each in find(parent, shape.source) if only is None else [only]:
                yield from lines(shape, each, depth)

    return "".join(['<?xml version="1.0" encoding="UTF-8"?>\n', *lines(root, bericht, 0)]).encode()


@lru_cache(maxsize=64)
def _shape(stored: str) -> Shape:
    return Shape.from_list(json.loads(stored))


def _unpack(node: Node, shape: Shape, spec: Spec) -> None:
    theirs, node.name, node.children = node.children, spec.name, []
    node.text = next((ours for ours, each in shape.values.items() if each == node.text), node.text)
    _take(theirs, shape, node, spec)
    _sort(node, spec)


def _take(nodes: list[Node] | tuple[()], shape: Shape, target: Node, spec: Spec) -> None:
    """Moves nodes into the element of ours that they belong to. An unknown one stays as it is."""
    assert isinstance(target.children, list)
    for node in nodes:
        if (inner := shape.by_name.get(node.name)) is None:
            target.children.append(node)
        elif inner.source is None:
            target.text += node.text
            target.stray_attribute = target.stray_attribute or node.stray_attribute
            _take(node.children, inner, target, spec)
        else:
            *groups, name = inner.source.split("/")
            is_empty, way = not (node.children or node.text or node.stray_attribute), [spec]
            for step in (*groups, name):
                way.append(way[-1].children[step])
            _unpack(node, inner, way[-1])
            if not is_empty or all(each.required for each in way[1:]):
                _holder(target, groups, node.line).append(node)


def _holder(target: Node, groups: list[str], line: int) -> list[Node]:
    """Returns the children of a group of ours that their form does not have."""
    for name in groups:
        assert isinstance(target.children, list)
        made = (each for each in reversed(target.children) if each.made_up and each.name == name)
        if (group := next(made, None)) is None:
            target.children.append(group := Node(name, line, children=[], made_up=True))
        target = group
    assert isinstance(target.children, list)
    return target.children


def _sort(node: Node, spec: Spec) -> None:
    def position(child: Node) -> int:
        return found.position if (found := dialect.lookup(spec, child.name)) else len(spec.children)

    node.children = sorted(node.children, key=position)
    for group in (each for each in node.children if each.made_up):
        _sort(group, spec.children[group.name])


def _path(shape: Shape, steps: list[str]) -> str:
    """Follows our steps through their shapes. What they lack is named as we name it."""
    names = [each.partition("[")[0] for each in steps]
    for child in shape.children if steps else ():
        source = (child.source or "").split("/")
        if child.source and names[: len(source)] == source:
            index = steps[len(source) - 1].removeprefix(source[-1])
            return f"/{child.name}{index}{_path(child, steps[len(source) :])}"
        if child.source and source[: len(names)] == names:  # a group that they do not have
            return f"/{child.name}" if len(shape.children) > 1 else ""
        if child.source is None and _leads_to(child, names):
            inner = _path(child, steps)
            if child.is_per_item:
                return f"/{child.name}" + re.sub(r"^(/[^/\[]+)(\[\d+])", r"\2\1", inner)
            return f"/{child.name}{inner}"
    return "".join(f"/{each}" for each in steps)


def _leads_to(wrapper: Shape, names: list[str]) -> bool:
    sources = ((each, (each.source or "").split("/")) for each in wrapper.children)
    return any(
        source[: len(names)] == names[: len(source)] if each.source else _leads_to(each, names)
        for each, source in sources
    )
