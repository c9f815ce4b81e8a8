"""What a form's template asks about each field: its value, and its findings in plain words."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from common.standard.findings import Finding
from common.standard.model.schema import Element, Spec
from gateway.console.authoring import signal_form
from gateway.console.authoring.signal_form import ATTACHMENTS, codes_of, spec_of
from gateway.console.shell.words import Words

_SIGNAL_PATH = re.compile(r"^/Bericht/Fraudesignaal\[\d+]/?|^/.*")

_FORM_ORDER = (
    *("FraudeID/InternKenmerk", "Dossier/Samenvatting", "Dossier/Incident", "Dossier/Handeling"),
    *("Dossier/Bedrag", "ZorgIDs", "Dossier/Uzovi", "Routering", "Betrokkenen", "Dossier"),
    *("FraudeID", "Melder", "Status", "Contactpersoon"),
)


class Problem(NamedTuple):
    field: str  # empty if it is about none
    severity: str
    where: str
    text: str


class Fields:
    def __init__(self, tree: Element, findings: Iterable[Finding], words: Words) -> None:
        self.tree, self._words = tree, words
        self.all_problems = [*dict.fromkeys(in_plain_words(each, words) for each in findings)]
        self.all_problems.sort(key=lambda each: _position(each.field))
        self._problems = defaultdict(list)
        for each in self.all_problems:
            self._problems[each.field].append(each)

    def text(self, path: str) -> str:
        return next(iter(self.texts(path)), "")

    def texts(self, path: str) -> list[str]:
        spec = self._spec(path)
        elements = self.tree.iterfind(f"{path}/*" if spec.item else path)
        return [signal_form.shown(spec.item or spec, each.text) for each in elements if each.text]

    def groups(self, path: str, least: int = 0) -> list[str]:
        """Returns the path of each of a repeated group."""
        return [f"{path}[{n}]" for n in range(1, max(len(self.tree.findall(path)), least) + 1)]

    def choices(self, path: str) -> dict[str, str]:
        spec = self._spec(path)
        offered = self._words.choices(list_name := (spec.item or spec).type)
        retired = (code for code in self.texts(path) if code not in offered)
        return offered | {code: self._words.label(list_name, code) for code in retired}

    def label(self, path: str) -> str:
        return self._words.term(self._spec(path).name)

    def problems(self, path: str) -> list[Problem]:
        return self._problems.get(path, [])

    def needs_showing(self, *paths: str) -> bool:
        """Says whether one of these has a value, a group or a finding."""
        elements = (each for path in paths for each in self.tree.iterfind(path))
        return any(field.startswith(paths) for field in self._problems) or any(
            each.find("Adres") is not None or "".join(each.itertext()) for each in elements
        )

    def attachments(self) -> list[tuple[str, str, str, int]]:
        """Returns each as its path, its label, its name and its size."""
        return [
            (path, signal_form.label_of(each), each.findtext("DocumentNaam", ""), kilobytes * 1024)
            for path in self.groups(f"{ATTACHMENTS}/Bijlage")
            for each in self.tree.iterfind(path)
            for kilobytes in [int(each.findtext("FileSize") or 0)]
        ]

    @staticmethod
    def id(path: str) -> str:
        return re.sub(r"\W+", "-", path).strip("-")

    def _spec(self, path: str) -> Spec:
        spec = spec_of(path)
        assert spec is not None, path
        return spec


def _position(field: str) -> int:
    return next((n for n, start in enumerate(_FORM_ORDER) if field.startswith(start)), -1)


def in_plain_words(finding: Finding, w: Words) -> Problem:
    """Places a finding, whose path is a field's or one in the message that was sent."""
    field = _SIGNAL_PATH.sub("", finding.place.path)
    field = re.sub(r"(Bijlage\[\d+])/.*", r"\1", field).removesuffix("/Bijlage")
    spec = spec_of(field)
    if spec and not spec.children and spec.most != 1:  # it is one of a field's values
        parent = spec_of(holder := field.rpartition("/")[0])
        field = holder if parent and parent.item else re.sub(r"\[\d+]$", "", field)
    steps = re.findall(r"(\w+)(?:\[(\d+)])?", field)
    named = [f"{w.term(name)} {nth}" for name, nth in steps[:-1] if nth and name != "Ontvanger"]
    named += [w.term("Contactpersoon")] if field.startswith("Contactpersoon") else []
    named += [f"{w.term(name)} {nth}".strip() for name, nth in steps[-1:]]
    return Problem(field, finding.severity, ", ".join(named), _text(finding, spec, w))


def _text(finding: Finding, spec: Spec | None, w: Words) -> str:
    given = finding.parameters
    match finding.id:
        case "blank" | "missing-after" | "missing-first" | "result-needed" if spec:
            if spec.name == "Bijlage":
                return w.t("This file is empty. Remove it.")
            if not codes_of(spec):
                return w.t("Fill this in.")
            return (
                w.t("Choose one.")
                if spec.most == 1 and not spec.item
                else w.t("Choose at least one.")
            )
        case "too-long":
            return w.t("This has {length} characters. Shorten it to {most}.", **given)
        case "value-of-other-type" if spec and spec.type.startswith("Date"):
            return w.t("Write an existing date, such as 31-1-2026.")
        case "value-of-other-type" if spec and spec.name == "Bedrag":
            return w.t("Write an amount, such as 1020,50.")
        case "value-of-other-type" if spec and spec.type.startswith("Digits"):
            return w.t(
                "{value} is not allowed. Write at most {n} digits, and nothing else.",
                value=given["value"],
                n=spec.type.removeprefix("Digits"),
            )
        case "house-number":
            return w.t("Write only the number here, and put the rest in the addition.")
        case "ambiguous-date":
            return w.t(
                "This can be read in two ways. Write the day first, with hyphens: 31-1-2026."
            )
        case "receivers-needed":
            return w.t("Choose at least one receiver.")
        case "half-an-identity":
            return w.t("Give both the register and the number in it, or neither.")
        case "ends-before-start":
            return w.t("This lies before the start.")
        case "too-often":
            return w.t("A signal can have at most {most} of these.", **given)
        case "possible-bsn":
            return w.t("This has a number that could be a BSN. If it is one, remove it.")
        case "bsn":
            return w.t("This has a BSN, which a signal may never have. Take the number out.")
        case "name-in-text":
            return w.t(
                "This has “{name}”, although those involved are to stay hidden. Take it out.",
                **given,
            )
        case "holder-left-out":
            return w.t(
                "Not named, and so left with an earlier version: {who}.", who=given["organisations"]
            )
        case "unknown-signal":
            return w.t("This signal is no longer open to you.")
        case "out-of-order":
            return w.t("Your organisation has sent a later version. Start again from that one.")
        case "too-few-digits":
            return w.t("This should have {most} digits. Check it.", **given)
        case "garbled":
            return w.t("Some letters in this look garbled. Type them again.")
        case "key-in-use":
            return w.t(
                "Signal {number} has this reference. Choose another, or change that signal.",
                **given,
            )
        case "withdrawn":
            return w.t("The signal with this reference is withdrawn. A new one needs another.")
        case "signalled-in-future":
            return w.t("This lies in the future.")
        case "signalled-after-delivery" | "signalled-after-registration":
            return w.t("This lies after the day on which the signal was registered.")
    return finding.in_words(w.language)
