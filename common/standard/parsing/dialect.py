"""Other ways in which partners write the same structure, and their rewriting into ours."""

from collections.abc import Iterator
from functools import cache

from common.standard.findings import Findings, Place, warning
from common.standard.message import RECEIPT_TYPES
from common.standard.model.profile import Kind, Profile
from common.standard.model.schema import Spec
from common.standard.parsing.scan import Node

# The filling instruction uses these names where the specifications have the other.
_ALIASES = {
    "FileSize": "grootte",
    "Routering": "routing",
    "DoorzendingDatumTijd": "doorzenddatumtijd",
    "Fraudesignaal": "retourfraudesignaal",
}
WRAPPERS = ("fraudesignalen", "retourfraudesignalen")


def lookup(parent: Spec, name: str) -> Spec | None:
    return parent.children.get(name) or _spellings(parent).get(name.lower())


@cache
def _spellings(parent: Spec) -> dict[str, Spec]:
    names = {name.lower(): spec for name, spec in parent.children.items()}
    aliases = {_ALIASES[name]: spec for name, spec in parent.children.items() if name in _ALIASES}
    return names | aliases


class Dialect:
    """Rewrites one message, and warns once for each habit that it finds."""

    def __init__(
        self, kind: Kind, profile: Profile, findings: Findings, is_own_form: bool = True
    ) -> None:
        self._is_own_form = is_own_form
        self.kind, self.profile, self.findings = kind, profile, findings
        self._said: set[tuple[str, ...]] = set()

    def warn(self, path: str, line: int, id: str, /, **parameters: str) -> None:
        if (habit := (id, *parameters.values())) not in self._said:
            self._said.add(habit)
            self.findings.add(warning("DIALECT", Place(path, line), id, **parameters))

    def children(self, node: Node, spec: Spec, path: str) -> list[Node]:
        """Returns the children under their proper names and in their plurals, but no empty one."""
        kept: list[Node] = []
        for child in self._unwrapped(node, spec, path):
            found = lookup(spec, child.name) or self._put_in_plural(child, spec, path)
            if found is None:
                kept.append(child)
                continue
            if child.name != found.name:
                self.warn(
                    f"{path}/{found.name}",
                    child.line,
                    "other-name",
                    name=child.name,
                    ours=found.name,
                )
                child.name = found.name
            if found.item:
                self._mend_plural(child, found.item, f"{path}/{found.name}")
            if _is_empty(child) and not found.required:
                self._warn_empty(child, path)
            elif found.item and kept and kept[-1].name == found.name:
                self._merge(kept[-1], child, path)
            else:
                kept.append(child)
        return kept

    def value(self, node: Node, path: str) -> str:
        ours = node.text
        if node.name == "BerichtVersie" and node.text == "2":
            ours = "1"
        elif node.name == "SignaalType" and self.kind is Kind.FS802 and ours in RECEIPT_TYPES:
            ours = self.profile.receipt_type
        if ours != node.text and self._is_own_form:  # another XSD may allow either
            self.warn(path, node.line, "other-value", name=node.name, value=node.text, ours=ours)
        return ours

    def _unwrapped(self, node: Node, spec: Spec, path: str) -> Iterator[Node]:
        for child in node.children:
            if spec.name != "Bericht" or child.name.lower() not in WRAPPERS or _has_own(child):
                yield child
                continue
            self.warn(f"{path}/{child.name}", child.line, "wrapped-signals", name=child.name)
            if any(lookup(spec.children["Fraudesignaal"], each.name) for each in child.children):
                yield Node("Fraudesignaal", child.line, children=child.children)
            else:
                yield from child.children

    def _put_in_plural(self, node: Node, parent: Spec, path: str) -> Spec | None:
        for plural in parent.children.values():
            if plural.item and lookup(plural, node.name):
                self.warn(
                    f"{path}/{plural.item.name}",
                    node.line,
                    "no-plural",
                    item=plural.item.name,
                    plural=plural.name,
                )
                _wrap(node, plural.name, node.name)
                return plural
        return None

    def _mend_plural(self, plural: Node, item: Spec, path: str) -> None:
        if item.children:
            is_item = any(lookup(item, child.name) for child in plural.children)
        else:
            is_item = bool(plural.text) and not plural.children
        if is_item:
            _wrap(plural, plural.name, plural.name)
        kept = []
        for child in plural.children:
            if child.name.lower() == plural.name.lower():
                self.warn(path, child.line, "plural-as-item", plural=plural.name, item=item.name)
                child.name = item.name
            if _is_empty(child) and child.name.lower() == item.name.lower():
                self._warn_empty(child, path)
            else:
                kept.append(child)
        plural.children = kept

    def _merge(self, first: Node, second: Node, path: str) -> None:
        if not second.made_up:
            self.warn(f"{path}/{first.name}", second.line, "repeated-plural", plural=first.name)
        assert isinstance(first.children, list)
        first.children.extend(second.children)
        first.text += second.text
        first.stray_attribute = first.stray_attribute or second.stray_attribute

    def _warn_empty(self, node: Node, path: str) -> None:
        self.warn(f"{path}/{node.name}", node.line, "empty-element", name=node.name)


def _wrap(node: Node, plural: str, item: str) -> None:
    """Turns the node into a plural that holds its former self."""
    node.children = [Node(item, node.line, node.text, node.children, node.stray_attribute)]
    node.name, node.text, node.stray_attribute, node.made_up = plural, "", None, True


def _has_own(node: Node) -> bool:
    return bool(node.text or node.stray_attribute)


def _is_empty(node: Node) -> bool:
    return not node.children and not _has_own(node)
