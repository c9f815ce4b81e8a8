"""Drafts a signal's next version, and says who will get what."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from common.domain import endings
from common.domain.endings import Content
from common.domain.states import Lifecycle
from common.errors import Refused
from common.standard.checks.outdated import may_be_named
from common.standard.findings import Finding
from common.standard.message import SLUITING, WIJZIGING, build
from common.standard.model.profile import Kind, Profile
from common.standard.model.schema import Element
from partner import changes, composing, successors
from partner.history import History
from partner.successors import named_in
from partner.workspace import Workspace

_WHAT_GOES = {
    Content.LATEST: "and all its content will go to {}.",
    Content.EARLIER: "will go to {} with the content and status that they already had. "
    "--share-all gives them the latest.",
    Content.BARE: "will go to {} without any content, as their last version is not at hand. Add "
    "your earlier FS801s, or give only --number, to write each its own. --share-all gives all the "
    "latest.",
}


@dataclass(frozen=True)
class Edits:
    """What the sender asks of the next version. From `whole` to `to`, a later one prevails."""

    kind: str
    share_all: bool
    whole: Path | None  # a file for `compose`, in place of the last version's content
    file: Path | None
    assignments: list[str]
    attach: list[Path]
    to: dict[str, str]


def draft(
    histories: list[History], edits: Edits, workspace: Workspace, tell: Callable[[str], None]
) -> tuple[list[Element], list[Finding]]:
    """Returns the signals of the next FS801, and the edits that could not be taken over.

    `tell` hears what the sender should know before sending it.
    """
    contents, findings = _contents(histories, edits, workspace)
    edit, faults = changes.prepare(
        Kind.FS801, workspace, edits.file, edits.assignments, edits.attach
    )
    drafts = []
    for history, full in zip(histories, contents, strict=True):
        for note in history.notes:
            tell(note)
        if edits.kind == WIJZIGING and history.last_open.type == SLUITING:
            tell(f"Signal {history.number}: this starts from the closing, with its receivers.")
        _identify(full, history, edits.kind)
        if edits.kind != WIJZIGING:
            endings.take_out_bsns(full)
        receivers = named_in(full)
        edit(full)
        if not (edits.whole or edits.to) and named_in(full) == receivers:
            _drop_old_receivers(full)
        if edits.kind == WIJZIGING and not edits.whole:
            _show_parties_again(full, history, tell)
        _route(full, history, edits, workspace.profile, tell)
        for content, each in _divide(full, history, edits, edit):
            drafts.append(each)
            if whom := ", ".join(named_in(each)):
                tell(
                    f"Signal {history.number}: this {edits.kind} {_WHAT_GOES[content].format(whom)}"
                )
    return drafts, findings + faults


def _contents(
    histories: list[History], edits: Edits, workspace: Workspace
) -> tuple[list[Element], list[Finding]]:
    if (whole := edits.whole) is None:
        starts = (h.last_open if edits.kind == WIJZIGING else h.latest for h in histories)
        return [*map(successors.draft_of, starts)], []
    composed = composing.read(whole, workspace)
    by_kenmerk = {each.findtext("FraudeID/InternKenmerk"): each for each in composed.drafts}
    if any(each.latest.kenmerk not in by_kenmerk for each in histories):
        raise Refused(f"{whole} has another InternKenmerk than the signal. It never changes.")
    return [by_kenmerk[each.latest.kenmerk] for each in histories], composed.findings


def _identify(draft: Element, history: History, kind: str) -> None:
    """Makes a draft the next version: gives it its type, and what the register gave the signal."""
    if not Lifecycle.after(history.latest.type).allows(kind):
        raise Refused("This signal was withdrawn for good. Compose a new one.")
    fields = [
        build("SignaalType", kind),
        build("SignaalNummer", str(history.number)),
        build("AanleverDatumTijd", history.registered_at),
    ]
    changes.overlay(draft, build("Fraudesignaal", [build("FraudeID", fields)]), composing.SIGNAL)


def _route(
    draft: Element, history: History, edits: Edits, profile: Profile, tell: Callable[[str], None]
) -> None:
    """Names those of --to, or for an ending whose routing the sender left alone, all holders."""
    name, latest, receivers = f"Signal {history.number}", history.latest.parse(), edits.to
    if not receivers and edits.kind != WIJZIGING and _routing(draft) == _routing(latest):
        left = {code for code in history.last_had if not may_be_named(code, edits.kind, profile)}
        receivers = dict.fromkeys(sorted(history.last_had.keys() - left), "Informatie")
        if left:
            tell(
                f"{name} does not go to {', '.join(sorted(left))}, which left the chain or merged."
            )
        if others := ", ".join(code for code in receivers if code not in named_in(latest)):
            tell(f"{name} also goes to {others}, whom the last version did not name.")
    if not receivers:
        return
    typed = dict(_remarks(draft) - _remarks(latest))
    if successors.route(draft, receivers):
        tell(f"{name} goes without Betrokkenen. To show them, add --set NawZichtbaar=Ja.")
    for each in draft.iter("Ontvanger"):
        if remark := typed.get(each.findtext("OntvangerID", "")):
            each.append(build("Toelichting", remark))


def _divide(
    full: Element, history: History, edits: Edits, edit: Callable[[Element], None]
) -> Iterator[tuple[Content, Element]]:
    """Yields the full draft, or in its place an ending's signal for each group of receivers."""
    nza_chooses = full.findtext("Routering/OntvangerBekend") == "Nee"
    receivers = dict.fromkeys(history.last_had if nza_chooses else named_in(full))
    if edits.kind == WIJZIGING or not receivers or full.findtext("FraudeID/Routeren") == "Nee":
        yield Content.LATEST, full
        return
    last_had = history.last_had
    if history.may_lack_holders:
        last_had = dict.fromkeys(receivers.keys() - named_in(history.latest.tree)) | last_had
    shares = endings.shares(history.latest, last_had, receivers, edits.share_all)
    if (edits.whole or nza_chooses) and any(s.content is not Content.LATEST for s in shares):
        way = "leave the receivers to this command" if nza_chooses else "use --changes or --set"
        raise Refused(
            f"Not every holder had the last version of signal {history.number}, and this gives "
            f"them all of its content. Add --share-all if you mean that, or else {way}."
        )
    if nza_chooses:
        yield Content.LATEST, full
        return
    for share in shares:
        if share.content is Content.LATEST and share.receivers:
            draft = deepcopy(full)
        else:
            _identify(draft := successors.draft_of(share.signal), history, edits.kind)
            edit(draft)
        theirs = (e for e in full.iter("Ontvanger") if e.findtext("OntvangerID") in share.receivers)
        successors.address(draft, [*map(deepcopy, theirs)])
        yield share.content, draft


def _drop_old_receivers(draft: Element) -> None:
    """Takes out the last version's routing, as far as the sender's new choice rules it out."""
    if draft.findtext("FraudeID/Routeren") == "Nee":
        etree.strip_elements(draft, "Routering")
    elif draft.findtext("Routering/OntvangerBekend") == "Nee":
        etree.strip_elements(draft, "Ontvangers")


def _show_parties_again(draft: Element, history: History, tell: Callable[[str], None]) -> None:
    was_hidden = history.last_open.tree.findtext("Routering/NawZichtbaar") == "Nee"
    is_shown = draft.findtext("Routering/NawZichtbaar") == "Ja"
    if not was_hidden or not is_shown or draft.find("Betrokkenen") is not None:
        return
    if history.naming is None:
        tell(f"Signal {history.number} goes without Betrokkenen: no version at hand has any.")
    else:
        draft.extend(successors.draft_of(history.naming).findall("Betrokkenen"))
        tell(f"Signal {history.number} has the Betrokkenen of its last version that named any.")


def _routing(signal: Element) -> tuple[object, ...]:
    choices = signal.findtext("FraudeID/Routeren"), signal.findtext("Routering/OntvangerBekend")
    return *choices, named_in(signal)


def _remarks(signal: Element) -> set[tuple[str, str]]:
    named = signal.iter("Ontvanger")
    return {(each.findtext("OntvangerID", ""), each.findtext("Toelichting", "")) for each in named}
