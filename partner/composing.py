"""An FS801 from a YAML or JSON file, which uses the standard's own names."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from yaml import MappingNode, Node, SequenceNode

from common.domain.organisations import names
from common.settings import Settings
from common.standard.findings import Finding
from common.standard.message import NIEUW, Message, build
from common.standard.model import schema
from common.standard.model.profile import Kind
from common.standard.model.schema import Element
from partner import successors, yaml_parser
from partner.workspace import Workspace
from partner.yaml_input import ElementReader

_BERICHT = schema.grammar(Kind.FS801)
_ENVELOP = _BERICHT.children["Header"].children["BerichtEnvelop"].children
_GAPS = ("missing-after", "missing-first", "blank")
SIGNAL = _BERICHT.children["Fraudesignaal"]


def template() -> str:
    """Returns the commented example, with the code lists filled in from the XSDs."""

    def listed(match: re.Match[str]) -> str:
        codes = schema.simple_type(match[2]).codes.items()
        text = "; ".join(
            f"{code} {label.split(' - ')[0]}".replace(" ", "\0") for code, label in codes
        )
        indent = f"{match[1]}# "
        return textwrap.fill(text, 96, initial_indent=indent, subsequent_indent=indent).replace(
            "\0", " "
        )

    text = Path(__file__).with_name("template.yaml").read_text("utf-8")
    return re.sub(r"^( *)# @(\w+)$", listed, text, flags=re.MULTILINE)


class Composition(NamedTuple):
    sender: str
    reference: str | None
    drafts: list[Element]
    findings: list[Finding]


def compose(
    path: Path, workspace: Workspace, settings: Settings
) -> tuple[Message | None, list[Finding]]:
    sender, reference, drafts, findings = read(path, workspace)
    header = successors.header(Kind.FS801, sender, None, reference, settings)
    return combine(findings, *workspace.check(header, drafts))


def read(path: Path, workspace: Workspace) -> Composition:
    root, reader = (
        yaml_parser.parse(path, workspace.profile),
        ElementReader(Kind.FS801, workspace, path.parent),
    )
    sender, reference = (
        _take_value(root, name, reader) for name in ("VerzenderID", "AfzenderReferentieNummer")
    )
    nodes: list[Node] = [root]
    if several := _take(root, "Fraudesignalen"):
        nodes = several.value if isinstance(several, SequenceNode) else [several]
        if not nodes:
            reader.complain(several, "yaml-no-signals")
        for key, _ in root.value:
            reader.complain(key, "yaml-outside-signals", name=str(key.value))
    drafts = [reader.element(SIGNAL, node) for node in nodes]

    sender = sender or next((d.findtext("FraudeID/AanleverOrganisatieID") for d in drafts), None)
    if sender not in names():
        reader.complain(root, "yaml-no-sender")
        sender = "001"  # any will do to find the other errors
    for draft in drafts:
        _fill_in(draft, sender)
    return Composition(sender, reference, drafts, reader.findings)


def combine(
    own: list[Finding], message: Message | None, findings: list[Finding]
) -> tuple[Message | None, list[Finding]]:
    """Joins the input's errors with the check's findings, but for the gaps that they left."""
    if own:
        findings = [each for each in findings if each.id not in _GAPS]
    return None if own else message, sorted([*own, *findings], key=lambda f: f.place.line or 0)


def _fill_in(draft: Element, sender: str) -> None:
    """Adds what follows from the rest. To send to nobody, or leave it to NZa, one must say so."""
    routering, named = draft.find("Routering"), draft.find("Routering/Ontvangers/*")
    for parent, name, value in (
        ("FraudeID", "SignaalType", NIEUW),
        ("FraudeID", "AanleverOrganisatieID", sender),
        ("FraudeID", "Routeren", "Ja" if routering is not None and len(routering) else None),
        ("Routering", "OntvangerBekend", "Ja" if named is not None else None),
    ):
        holder = draft.find(parent)
        if value and holder is not None and not holder.findtext(name):
            holder.append(build(name, value))


def _take(mapping: MappingNode, name: str) -> Node | None:
    for pair in mapping.value:
        if str(pair[0].value).lower() == name.lower():
            mapping.value.remove(pair)
            node: Node = pair[1]
            return node
    return None


def _take_value(mapping: MappingNode, name: str, reader: ElementReader) -> str | None:
    node = _take(mapping, name)
    return None if node is None else reader.element(_ENVELOP[name], node).text
