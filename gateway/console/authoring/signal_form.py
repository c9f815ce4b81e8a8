"""Between a draft and its form. A field's name is the path of its element in the signal."""

import hashlib
import mimetypes
import re
from collections.abc import Iterator, Set
from contextlib import suppress
from copy import deepcopy
from datetime import date, datetime

from lxml import etree
from starlette.datastructures import FormData

from common.standard.message import Signal, build, key_of, ontvanger
from common.standard.model import schema
from common.standard.model.schema import Element, Spec
from common.standard.model.times import AMSTERDAM
from gateway.console.shell.access import as_text
from gateway.console.shell.forms import MOST_GROUPS
from partner.composing import SIGNAL
from services.authoring.drafts import Content, Upload

RECEIVERS, ATTACHMENTS = "Routering/Ontvangers", "Dossier/Bijlagen"
SHARE_ALL = "share-all"  # a field, and an attribute of the draft
_GROUPS = ("Betrokkene", "Adres", "ZorgID", "Ontvanger", "Bijlage")


def spec_of(path: str) -> Spec | None:
    spec: Spec | None = SIGNAL
    for step in filter(None, path.split("/")):
        spec = spec and spec.children.get(step.partition("[")[0])
    return spec


def codes_of(spec: Spec) -> dict[str, str]:
    """Returns the codes that a value or a list of values is chosen from, if it is."""
    value = spec.item or spec
    return {} if value.children else schema.simple_type(value.type).codes


def as_content(tree: Element, organisation: str, key: str | None = None) -> Content:
    """Returns what is stored of a draft. Without a `key`, the typed InternKenmerk gives one."""
    owner = tree.findtext("FraudeID/AanleverOrganisatieID") or organisation
    typed_key = key_of(owner, tree.findtext("FraudeID/InternKenmerk", ""))
    return Content(etree.tostring(tree, encoding="UTF-8"), key or typed_key)


def parse(content: bytes) -> Element:
    return Signal(content or b"<Fraudesignaal/>").parse()


def ensure(tree: Element, path: str) -> Element:
    """Returns the element at a path, which it adds if need be."""
    for step in path.split("/"):
        child = tree.find(step)
        tree = etree.SubElement(tree, step.partition("[")[0]) if child is None else child
    return tree


def offer(tree: Element, codes: Set[str]) -> None:
    """Gives a draft a row for each of these organisations. An empty row sends nothing."""
    rows = ensure(tree, RECEIVERS)
    rows[:] = [
        each
        for each in rows
        if each.findtext("OntvangerID") in codes or each.findtext("OntvangstType")
    ]
    named = {each.findtext("OntvangerID") for each in rows}
    rows.extend(ontvanger(code, "") for code in codes if code not in named)
    rows[:] = sorted(rows, key=lambda each: each.findtext("OntvangerID", ""))


def shown(spec: Spec, text: str) -> str:
    """Writes a value as a person would type it."""
    with suppress(ValueError, OverflowError):
        if spec.type == "Date" and re.match(r"\d{4}-\d\d-\d\d($|[Z+-])", text):
            return _day(date.fromisoformat(text[:10]))
        if spec.type == "DateTime" and re.match(r"\d{4}-\d\d-\d\dT", text):
            moment = datetime.fromisoformat(text)
            local = moment.astimezone(AMSTERDAM) if moment.tzinfo else moment
            return f"{_day(local)} {local:%H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")
    return (
        text
        if spec.type == "Text" and spec.name != "InternKenmerk"
        else re.sub("[\r\n]+", " ", text)
    )


def label_of(attachment: Element) -> str:
    """Identifies an attachment in a form, which must never name a stored file itself."""
    identity = f"{attachment.findtext('Data')} {attachment.findtext('DocumentNaam')}"
    return hashlib.sha256(identity.encode()).hexdigest()[:16]


def read(form: FormData, old: Element, uploads: list[Upload]) -> Element:
    """Returns the draft as the form has it, after the adding or removing that its button asks."""
    tree, (action, _, target) = (
        _group(SIGNAL, "", form, old),
        as_text(form.get("do")).partition(":"),
    )
    if form.get(SHARE_ALL):
        tree.set(SHARE_ALL, "yes")
    kept = {*map(as_text, form.getlist(ATTACHMENTS))} - ({target} if action == "detach" else set())
    staying = [deepcopy(each) for each in old.iter("Bijlage") if label_of(each) in kept]
    attached = {label_of(each): each for each in (*staying, *map(_attachment, uploads))}
    ensure(tree, ATTACHMENTS)[:] = attached.values()

    spec, is_path = spec_of(target), re.fullmatch(r"([A-Za-z]+(\[[1-9]\d{0,3}])?/?)+(?<!/)", target)
    if is_path and spec and spec.children and spec.most is None:
        parent = tree.find(target.rpartition("/")[0])
        if parent is not None and action == "add" and groups_in(tree) < MOST_GROUPS:
            etree.SubElement(parent, spec.name)
        elif parent is not None and action == "remove":
            parent[:] = [each for each in parent if each is not tree.find(target)]
    return tree


def groups_in(tree: Element) -> int:
    return sum(1 for _ in tree.iter(*_GROUPS))


def is_too_large(form: FormData) -> bool:
    counted = (name for name in form if name.endswith(_GROUPS))
    return sum(_count(form, name) for name in counted) > MOST_GROUPS


def _count(form: FormData, path: str) -> int:
    return int(text) if re.fullmatch("[0-9]{1,9}", text := as_text(form.get(path))) else 0


def has_same_values(one: Element, other: Element) -> bool:
    """Compares two drafts, without the receivers that a form only offers."""

    def values(tree: Element) -> list[tuple[str, str]]:
        untyped = {*tree.xpath(f"{RECEIVERS}/*[not(string(OntvangstType))]/OntvangerID")}
        untyped |= {
            *tree.iter("SignaalType", "SignaalNummer", "AanleverDatumTijd", "AanleverOrganisatieID")
        }
        filled = (each for each in tree.iter() if (each.text or "").strip())
        return sorted((str(each.tag), each.text or "") for each in filled if each not in untyped)

    return values(one) == values(other)


def _group(spec: Spec, path: str, form: FormData, old: Element) -> Element:
    parts = (
        _elements(child, f"{path}/{name}".lstrip("/"), form, old)
        for name, child in spec.children.items()
    )
    return build(spec.name, [element for part in parts for element in part])


def _elements(spec: Spec, path: str, form: FormData, old: Element) -> Iterator[Element]:
    """Reads one element, or all of those that repeat here."""
    if spec.children and spec.most != 1:
        count = _count(form, path)
        yield from (_group(spec, f"{path}[{n}]", form, old) for n in range(1, count + 1))
    elif spec.item and not spec.item.children:
        yield build(spec.name, _values(spec.item, path, f"{path}/*", form, old))
    elif spec.children:
        yield _group(spec, path, form, old)
    else:
        yield from _values(spec, path, path, form, old) or (
            [build(spec.name, "")] if spec.most == 1 else []
        )


def _values(spec: Spec, name: str, path: str, form: FormData, old: Element) -> list[Element]:
    """Reads a field. What was left as it was shown keeps its exact value, such as a time's zone."""
    typed = [*filter(None, map(as_text, form.getlist(name)))]
    if spec.most != 1:  # checkboxes, or one value on each line
        typed = [line.strip() for text in typed for line in text.split("\n") if line.strip()]
    before = [each.text for each in old.iterfind(path) if each.text]
    is_unchanged = (
        sorted(typed) == sorted({*before})
        if codes_of(spec)
        else typed == [as_text(shown(spec, t)) for t in before]
    )
    return [build(spec.name, text) for text in (before if is_unchanged else typed)[: spec.most]]


def _attachment(upload: Upload) -> Element:
    fields = {
        "DocumentNaam": upload.name,
        "MimeType": mimetypes.guess_type(upload.name)[0] or "",
        "FileSize": str(-(-upload.size // 1024)),
        "Data": upload.sha256 if upload.size else "",
    }
    return build("Bijlage", [build(*each) for each in fields.items()])


def _day(day: date) -> str:
    return f"{day.day}-{day.month}-{day.year:04}"
