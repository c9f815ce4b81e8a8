"""The FS801 that a draft would be if it were sent now, or what is wrong with it."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace

from common.domain import disclosure, endings, registration
from common.domain.disclosure import Details
from common.domain.endings import Content
from common.domain.organisations import NZA
from common.standard.checks import conditions, content
from common.standard.checks import typed as as_typed
from common.standard.findings import Finding, Place, error
from common.standard.message import CLAIM_CHECK, NIEUW, WIJZIGING, Message, Signal
from common.standard.model.formats import HEAD_BYTES, format_of
from common.standard.model.profile import Kind
from common.standard.model.schema import Element, Spec
from common.store.router.drafts import Draft
from gateway.console.authoring.signal_form import RECEIVERS, SHARE_ALL, ensure
from partner import successors, workspace
from partner.composing import SIGNAL
from services.authoring import reporting
from services.authoring.reporting import Basis
from services.register import lookups
from services.register.remote import NzaAway
from workers.runtime.chain import Chain

_ERRORS_IN_A_FORM = ("measure-and-none",)  # from a file the standard takes it, so that is a warning


@dataclass(frozen=True)
class Proposal:
    message: Message | None  # none if a finding is an error
    contents: list[Content]  # of each of its signals
    findings: list[Finding]  # each has the name of its field for a path

    @property
    def digest(self) -> str:
        signals = self.message.signals if self.message else ()
        return hashlib.sha256(b"".join(each.xml for each in signals)).hexdigest()


def propose(chain: Chain, draft: Draft, typed: Element, basis: Basis | None) -> Proposal:
    """Checks a draft, which is `typed` as its form shows it, with the code of the door."""
    tree, fields = deepcopy(typed), {}
    for line, (path, element, _) in enumerate(_walk(tree, SIGNAL), 1):
        fields[line] = path
        workspace.set_line(element, line)
    details = (basis.details if basis else {}) | disclosure.details_in(typed)
    _drop_what_is_unused(tree)
    own = [*_read_values(tree)]

    shares = [(Content.LATEST, tree)]
    if basis and draft.type != WIJZIGING:
        shares = [*_ending(tree, basis)]
    for _, signal in shares:
        _identify(signal, draft, basis)
        own += _check_attachments(signal, chain)
        own += _check_hidden(signal, details, basis)
    message, found = _checked(chain, draft, [signal for _, signal in shares])
    if message and draft.type == NIEUW:
        own += _check_time(message.signals[0], chain)
        own += _check_key(message.signals[0], draft, chain)

    refused = {each.place.line for each in own if each.severity == "error"}
    findings = [
        replace(
            each,
            place=Place(_field_of(each, fields)),
            severity="error" if each.id in _ERRORS_IN_A_FORM else each.severity,
        )
        for each in own + [f for f in found if f.place.line not in refused or f.id != "blank"]
    ]
    is_valid = all(each.severity != "error" for each in findings)
    return Proposal(message if is_valid else None, [kind for kind, _ in shares], findings)


def _walk(element: Element, spec: Spec, path: str = "") -> Iterator[tuple[str, Element, Spec]]:
    for name, inner in spec.children.items():
        for nth, child in enumerate(element.findall(name), 1):
            own = f"{path}/{name}".lstrip("/") + (f"[{nth}]" if inner.most != 1 else "")
            yield own, child, inner
            yield from _walk(child, inner, own)


def _drop_what_is_unused(tree: Element) -> None:
    """Takes out what was left empty or not chosen, and what the form has folded away."""
    unused = tree.xpath(f"{RECEIVERS}/*[not(string(OntvangstType))]")
    for element in unused:
        element.getparent().remove(element)
    for _, element, spec in [*_walk(tree, SIGNAL)]:
        if not spec.required and not "".join(element.itertext()):
            next(element.iterancestors()).remove(element)
    conditions.drop_forbidden(tree, Kind.FS801)


def _read_values(tree: Element) -> Iterator[Finding]:
    """Puts dates, amounts and numbers in the standard's form, and yields what would be a guess."""
    for _, element, spec in _walk(tree, SIGNAL):
        if element.text and spec.type != "Base64":
            value = as_typed.read(spec, element.text, Kind.FS801, Place("/", element.sourceline))
            element.text = None if isinstance(value, Finding) else value
            yield from [value] if isinstance(value, Finding) else ()


def _ending(typed: Element, basis: Basis) -> Iterator[tuple[Content, Element]]:
    """Yields an ending as one signal for each group of holders that may have the same content."""
    rows = {
        code: each
        for each in typed.iterfind(f"{RECEIVERS}/*")
        if (code := each.findtext("OntvangerID", "")) in basis.view.dossier.not_yet_told
    }
    had = {code: basis.contents[nth] for code, nth in basis.last_had.items()}
    last_had = {code: had.get(code) for code in rows}  # none for one whose version was lost
    for share in endings.shares(basis.latest, last_had, rows, bool(typed.get(SHARE_ALL))):
        signal = successors.draft_of(share.signal)
        if typed.findtext("Status/FraudeStatus"):
            signal.replace(ensure(signal, "Status"), deepcopy(ensure(typed, "Status")))
        if share.receivers:
            ensure(signal, RECEIVERS)[:] = [deepcopy(rows[code]) for code in share.receivers]
        yield share.content, signal


def _identify(signal: Element, draft: Draft, basis: Basis | None) -> None:
    """Fills in what no form may choose."""
    fixed = {"SignaalType": draft.type, "SignaalNummer": "", "AanleverDatumTijd": ""}
    if basis:
        dossier = basis.view.dossier
        fixed |= {"SignaalNummer": str(dossier.number), "AanleverDatumTijd": dossier.registered_at}
        fixed |= {"AanleverOrganisatieID": dossier.owner, "InternKenmerk": dossier.kenmerk}
    elif not signal.findtext("FraudeID/AanleverOrganisatieID"):
        fixed["AanleverOrganisatieID"] = draft.organisation
    for name, text in fixed.items():
        ensure(signal, f"FraudeID/{name}").text = text


def _check_hidden(signal: Element, details: Details, basis: Basis | None) -> Iterator[Finding]:
    """Also goes by the parties that the form has folded away, which the register never sees."""

    def unknown(mentioned: Details) -> set[str]:
        codes = {*successors.named_in(signal)} or {*(basis.last_had if basis else ())} or {""}
        codes -= {NZA, signal.findtext("FraudeID/AanleverOrganisatieID", "")}
        if basis is None or codes - basis.not_had.keys():
            return {*mentioned} if codes else set()
        new = {key for key in mentioned if key not in basis.details}
        had = (disclosure.told_by(basis.contents[basis.last_had[c]].tree, mentioned) for c in codes)
        return set().union(*(basis.not_had[c] for c in codes), *(new - each for each in had))

    return (found for _, found in disclosure.check(signal, None, lambda: details, unknown))


def _check_attachments(signal: Element, chain: Chain) -> Iterator[Finding]:
    """Checks the files that are here. The register's own were checked when they came in."""
    most = chain.settings.max_attachment_bytes
    for each in signal.iter("Bijlage"):
        place, sha256 = Place("/", each.sourceline), each.findtext("Data")
        if place.line and sha256 and (size := lookups.size_of(chain, sha256)):
            if size > most:
                ensure(each, "FileSize").text = "0"  # so that this is the only finding
                yield error("LIMIT", place, "attachment-limit", most=most)
            found = format_of(next(chain.read(sha256))[:HEAD_BYTES])
            yield from content.check_format(place, each.findtext("DocumentNaam", ""), found)


def _checked(
    chain: Chain, draft: Draft, signals: list[Element]
) -> tuple[Message | None, list[Finding]]:
    """Reads the message with a byte in the place of each attachment, as those may be very large."""
    header = successors.header(Kind.FS801, draft.organisation, None, draft.id[-16:], chain.settings)
    message, findings = workspace.check(
        header,
        signals,
        chain.settings.profile,
        lambda body: iter([CLAIM_CHECK.sub(b"<Data>AA==</Data>", body)]),
    )
    claims = (
        f"<Data>{each.text}</Data>".encode() for signal in signals for each in signal.iter("Data")
    )
    if message:
        restored = (CLAIM_CHECK.sub(lambda _: next(claims), each.xml) for each in message.signals)
        message = message.with_signals(map(Signal, restored))
    return message, [each for each in findings if each.code not in ("FILESIZE", "FILETYPE")]


def _check_time(signal: Signal, chain: Chain) -> Iterator[Finding]:
    try:
        registration.time_of_registration(signal, chain.clock())
    except registration.Refusal as refusal:
        yield replace(refusal.finding, place=Place(f"/FraudeID/{refusal.finding.place.path}"))


def _check_key(signal: Signal, draft: Draft, chain: Chain) -> Iterator[Finding]:
    with suppress(NzaAway):  # then the register says so, once it has the signal
        if taken := reporting.key_in_use(
            chain, draft.organisation, signal.owner or "", signal.kenmerk
        ):
            (number, is_open), place = taken, Place("/FraudeID/InternKenmerk")
            if is_open:
                yield error("CONFLICT", place, "key-in-use", number=str(number), registered_at="")
            else:
                yield error("WITHDRAWN", place, "withdrawn")


def _field_of(finding: Finding, fields: dict[int, str]) -> str:
    """Returns the field on a finding's line, or the one that is missing below it."""
    path, field = finding.place.path, fields.get(finding.place.line or 0, "")
    steps = re.sub(r"^/Bericht/Fraudesignaal\[\d+]|^/Bericht.*", "", path).split("/")[1:]
    return "/".join(filter(None, [field, *steps[len(field.split("/")) if field else 0 :]]))
