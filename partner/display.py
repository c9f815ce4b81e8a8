"""A message as data with labels beside its codes, as lines for people, and its attachments."""

import itertools
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common.disk import make_folder, private
from common.standard.message import Message
from common.standard.model import schema
from common.standard.model.profile import Kind
from common.standard.model.schema import Element, Spec
from partner.workspace import Workspace

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # of Windows


def describe(message: Message, workspace: Workspace, extract: Path | None) -> dict[str, Any]:
    """Returns a message as data. With `extract`, each attachment is saved there, and named."""

    def value(element: Element, spec: Spec) -> Any:
        if spec.item:
            return [value(item, spec.item) for item in element]
        if spec.name == "Data":
            file = workspace.files[element.text or ""]
            about: dict[str, Any] = {"bytes": file.stat().st_size, "sha256": element.text}
            name = next(element.iterancestors()).findtext("DocumentNaam", "")
            return about | ({"file": str(_save(file, name, extract))} if extract else {})
        if not spec.children:
            return _labelled(element.text or "", spec.type, message.kind)
        found = {
            n: [value(each, s) for each in element.iterfind(n)] for n, s in spec.children.items()
        }
        return {
            n: each[0] if spec.children[n].most == 1 else each for n, each in found.items() if each
        }

    parts = schema.grammar(message.kind).children
    fields = parts["Header"].children["BerichtEnvelop"].children.values()
    return {
        "Bericht": message.kind.name,
        "BerichtEnvelop": {
            spec.name: _labelled(text, spec.type.replace("Routeerder", "Organisatie"), message.kind)
            for spec, text in zip(fields, message.envelope, strict=True)
        },
        "Fraudesignalen": [value(each.parse(), parts["Fraudesignaal"]) for each in message.signals],
    }


def lines(described: dict[str, Any], indent: str = "") -> Iterator[str]:
    for name, value in described.items():
        items = value if isinstance(value, list) else [value]
        if not isinstance(items[0], dict) or "code" in items[0]:
            first, *more = "; ".join(map(_text, items)).splitlines()
            yield f"{indent}{name}: {first}"
            yield from (
                f"{indent}  | {line}" for line in more
            )  # so that text cannot pose as a field
            continue
        yield f"{indent}{name}:"
        for item in items:
            if isinstance(value, list):
                first, *more = lines(item, indent + "    ")
                yield from (f"{indent}  - {first.lstrip()}", *more)
            else:
                yield from lines(item, indent + "  ")


def _text(value: Any) -> str:
    return f"{value['code']} = {value['label']}" if isinstance(value, dict) else str(value)


def _labelled(text: str, type_name: str, kind: Kind) -> str | dict[str, str]:
    label = schema.simple_type(type_name, kind).codes.get(text)
    return {"code": text, "label": label} if label else text


def _save(file: Path, name: str, folder: Path) -> Path:
    """Saves an attachment under a plain name in this very folder, never over another file."""
    stem, _, extension = re.split(r"[/\\]", name)[-1].rpartition(".")
    stem = re.sub(r"[^\w .()+,-]", "_", stem).strip(" .-")
    stem = stem.encode()[:200].decode(errors="ignore") or "bijlage"
    stem = f"_{stem}" if _DEVICES.match(stem) else stem
    make_folder(folder)
    for count in itertools.count(1):
        path = folder / f"{stem}{f' ({count})' if count > 1 else ''}.{extension}"
        try:
            with open(path, "xb", opener=private) as target, file.open("rb") as source:
                shutil.copyfileobj(source, target)
        except FileExistsError:
            continue
        break
    return path
