"""Other ways in which partners write the same structure, and their rewriting into ours."""

from collections.abc import Iterator
from functools import cache

from common.standard.findings import Findings, Place, warning
from common.standard.message import RECEIPT_TYPES
from common.standard.profile import Kind, Profile
from common.standard.scan import Node
from common.standard.schema import Spec

# The filling instruction uses these names where the specifications have the other.
_ALIASES = {
    "FileSize": "grootte",
    "Routering": "routing",
    "DoorzendingDatumTijd": "doorzenddatumtijd",
    "Fraudesignaal": "retourfraudesignaal",
}
_WRAPPERS = ("fraudesignalen", "retourfraudesignalen")


def lookup(parent: Spec, name: str) -> Spec | None:
    return parent.children.get(name) or _spellings(parent).get(name.lower())


@cache
def _spellings(parent: Spec) -> dict[str, Spec]:
    names = {name.lower(): spec for name, spec in parent.children.items()}
    aliases = {_ALIASES[name]: spec for name, spec in parent.children.items() if name in _ALIASES}
    return names | aliases


class Dialect:
    """Rewrites one message, and warns once for each habit that it finds."""

    def __init__(self, kind: Kind, profile: Profile, findings: Findings) -> None:
        self.kind, self.profile, self.findings = kind, profile, findings
        self._said: set[str] = set()

    def warn(self, path: str, line: int, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.findings.add(warning("DIALECT", Place(path, line), message))

    def children(self, node: Node, spec: Spec, path: str) -> list[Node]:
        """The children under their proper names, in their plurals, without the empty ones."""
        kept: list[Node] = []
        for child in self._unwrapped(node, spec, path):
            found = lookup(spec, child.name) or self._put_in_plural(child, spec, path)
            if found is None:
                kept.append(child)
                continue
            if child.name != found.name:
                self.warn(
                    f"{path}/{found.name}", child.line, f"Write {child.name} as {found.name}."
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
        if ours != node.text:
            self.warn(path, node.line, f"Write {node.name} {node.text} as {ours}.")
        return ours

    def _unwrapped(self, node: Node, spec: Spec, path: str) -> Iterator[Node]:
        for child in node.children:
            if spec.name != "Bericht" or child.name.lower() not in _WRAPPERS or _has_own(child):
                yield child
                continue
            advice = f"Leave out {child.name}: each Fraudesignaal stands directly in Bericht."
            self.warn(f"{path}/{child.name}", child.line, advice)
            if any(lookup(spec.children["Fraudesignaal"], each.name) for each in child.children):
                yield Node("Fraudesignaal", child.line, children=child.children)
            else:
                yield from child.children

    def _put_in_plural(self, node: Node, parent: Spec, path: str) -> Spec | None:
        for plural in parent.children.values():
            if plural.item and lookup(plural, node.name):
                advice = f"Put each {plural.item.name} inside one {plural.name}."
                self.warn(f"{path}/{plural.item.name}", node.line, advice)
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
                advice = f"Write one {plural.name}, and in it one {item.name} for each item."
                self.warn(path, child.line, advice)
                child.name = item.name
            if _is_empty(child) and child.name.lower() == item.name.lower():
                self._warn_empty(child, path)
            else:
                kept.append(child)
        plural.children = kept

    def _merge(self, first: Node, second: Node, path: str) -> None:
        if not second.made_up:
            advice = f"Write {first.name} once, with all its items inside."
            self.warn(f"{path}/{first.name}", second.line, advice)
        assert isinstance(first.children, list)
        first.children.extend(second.children)
        first.text += second.text
        first.stray_attribute = first.stray_attribute or second.stray_attribute

    def _warn_empty(self, node: Node, path: str) -> None:
        advice = f"{node.name} is empty, which counts as absent. Leave it out."
        self.warn(f"{path}/{node.name}", node.line, advice)


def _wrap(node: Node, plural: str, item: str) -> None:
    """Turns the node into a plural that holds its former self."""
    node.children = [Node(item, node.line, node.text, node.children, node.stray_attribute)]
    node.name, node.text, node.stray_attribute, node.made_up = plural, "", None, True


def _has_own(node: Node) -> bool:
    return bool(node.text or node.stray_attribute)


def _is_empty(node: Node) -> bool:
    return not node.children and not _has_own(node)
