"""What a person changes in a draft: by a YAML file, by NAME=VALUE, or by attaching files."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from pathlib import Path

from yaml import MappingNode, Node, SequenceNode

from common.errors import SetupError
from common.standard.findings import Finding
from common.standard.message import build
from common.standard.model import schema
from common.standard.model.profile import Kind
from common.standard.model.schema import Element, Spec
from partner import yaml_parser
from partner.composing import SIGNAL
from partner.workspace import Workspace
from partner.yaml_input import ElementReader, scalar

_BIJLAGE = SIGNAL.children["Dossier"].children["Bijlagen"].children["Bijlage"]


def prepare(
    kind: Kind,
    workspace: Workspace,
    file: Path | None = None,
    assignments: Iterable[str] = (),
    attach: Iterable[Path] = (),
) -> tuple[Callable[[Element], None], list[Finding]]:
    """Returns a function that makes the changes in a draft, and what could not be taken over."""
    spec = schema.grammar(kind).children["Fraudesignaal"]
    in_file = ElementReader(kind, workspace, file.parent if file else Path())
    by_flag = ElementReader(kind, workspace, Path())
    changes = [in_file.element(spec, _patch(file, workspace))] if file else []
    changes += [by_flag.element(spec, _assignment(each, spec)) for each in assignments]
    added = [by_flag.element(_BIJLAGE, scalar(str(path))) for path in attach]

    def edit(draft: Element) -> None:
        for change in changes:
            overlay(draft, change, spec)
        for dossier in draft.iterfind("Dossier") if added else ():
            if (bijlagen := dossier.find("Bijlagen")) is None:
                dossier.append(bijlagen := build("Bijlagen", ()))
            bijlagen.extend(map(deepcopy, added))

    return edit, in_file.findings + by_flag.findings


def overlay(draft: Element, changes: Element, spec: Spec) -> None:
    """Lays changes over a draft. A value or list replaces the old one; an empty one removes it."""
    for name in dict.fromkeys(str(child.tag) for child in changes):
        child_spec, old, new = spec.children[name], draft.findall(name), changes.findall(name)
        if old and child_spec.children and not child_spec.item and len(new[0]):
            overlay(old[0], new[0], child_spec)
            continue
        for element in old:
            draft.remove(element)
        draft.extend(map(deepcopy, new))


def _patch(file: Path, workspace: Workspace) -> Node:
    root = yaml_parser.parse(file, workspace.profile)
    if any(str(key.value).lower() == "verzenderid" for key, _ in root.value):
        raise SetupError(f"{file} is a whole signal, not a list of changes. Give it with --from.")
    return root


def _assignment(text: str, spec: Spec) -> Node:
    name, equals, value = text.partition("=")
    wanted = "/" + name.strip().lower()
    paths = [(path, found) for path, found in _settable(spec, "") if path.lower().endswith(wanted)]
    if not equals or len(paths) != 1:
        options = ", ".join(path.rpartition("/")[2] for path, _ in _settable(spec, ""))
        raise SetupError(f"--set takes NAME=VALUE, and {name} is not one of: {options}.")
    ((path, found),) = paths
    node: Node = scalar(value)
    if found.item and value:
        node = SequenceNode("", [scalar(each) for each in value.split(",")])
    for step in reversed(path.split("/")[1:]):
        node = MappingNode("", [(scalar(step), node)])
    return node


def _settable(spec: Spec, path: str) -> Iterator[tuple[str, Spec]]:
    """Yields the paths that --set takes: values and whole lists, but nothing inside a list."""
    for name, child in spec.children.items():
        if child.item or not child.children:
            yield f"{path}/{name}", child
        else:
            yield from _settable(child, f"{path}/{name}")
