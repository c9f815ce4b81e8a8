"""Writing a signal in a form: a new one, or a change, closing or withdrawal of one."""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response
from lxml import etree
from starlette.datastructures import UploadFile

from common.domain.organisations import receivable
from common.domain.visibility import reports_for
from common.errors import Refused
from common.scratch import spooled
from common.standard.checks.content import EXTENSIONS
from common.standard.checks.outdated import may_be_named
from common.standard.findings import Finding
from common.standard.message import INTREKKING, NIEUW, SLUITING, WIJZIGING, build, key_of, ontvanger
from common.standard.model import parties
from common.standard.model.schema import Element
from common.store.router.drafts import Draft, DraftState
from gateway.console.authoring import draft_check, signal_form
from gateway.console.authoring.draft_check import Proposal
from gateway.console.authoring.fields import Fields
from gateway.console.authoring.signal_form import ATTACHMENTS, RECEIVERS, ensure
from gateway.console.shell import pages
from gateway.console.shell.access import Partner, Visit, Writer, an_id, as_text, found, leave
from gateway.console.shell.downloads import download
from gateway.console.shell.forms import MOST_FIELDS, MOST_GROUPS
from partner import successors
from services.authoring import drafts, reporting
from services.authoring.drafts import Content, Upload
from services.authoring.reporting import Basis
from services.register import lookups
from services.register.remote import NzaAway
from workers.runtime.scanning import virus_in

router = APIRouter()
_FIELDS_OF_A_PARTY = 40  # at most, besides its addresses


@dataclass(frozen=True)
class Opened:
    draft: Draft
    tree: Element  # as its form shows it
    basis: Basis | None

    @property
    def is_outdated(self) -> bool:
        return self.basis is not None and self.basis.nth != self.draft.base

    @property
    def lacks_basis(self) -> bool:
        """It follows a version that NZa cannot give now, so it can be saved but not sent."""
        return self.draft.number is not None and self.basis is None

    def proposal(self, visit: Visit) -> Proposal:
        return draft_check.propose(visit.chain, self.draft, self.tree, self.basis)


def own_draft(visit: Visit, draft_id: str) -> Draft:
    return found(drafts.find(visit.chain, an_id(draft_id), visit.user.organisation))


def opened(visit: Visit, draft_id: str) -> Opened:
    """Loads a draft that can still be changed, or else leads to what has become of it."""
    draft, code = own_draft(visit, draft_id), visit.user.organisation
    if not draft.is_open:
        where = f"/submissions/{draft.submission_id}" if draft.submission_id else "/drafts"
        is_gone = draft.state in (DraftState.DELETED, DraftState.ERASED)
        raise HTTPException(303, headers={"Location": "/drafts?done=gone" if is_gone else where})
    try:
        basis = found(reporting.basis(visit.chain, code, draft.number)) if draft.number else None
    except NzaAway:
        basis = None
    tree, members = signal_form.parse(draft.content), visit.chain.settings.members
    offered = basis.view.dossier.not_yet_told if basis else set()
    if draft.type in (NIEUW, WIJZIGING):
        owner = (
            basis.view.dossier.owner if basis else tree.findtext("FraudeID/AanleverOrganisatieID")
        )
        offered |= members.keys() - {code, owner}
    elif basis is None:
        offered = {*successors.named_in(tree)}
    signal_form.offer(tree, offered & receivable(members, draft.type))
    drafts.note_opened(visit.chain, draft, visit.user)
    if draft.state != DraftState.UNTOUCHED:
        visit.chain.audit("viewed", [draft.number] if draft.number else [], "draft")
    return Opened(draft, tree, basis)


@router.get("/drafts")
def listing(visit: Partner) -> Response:
    rows = [
        (each, parties.names(tree), tree.findtext("FraudeID/InternKenmerk"))
        for each in drafts.of(visit.chain, visit.user.organisation)
        for tree in [signal_form.parse(each.content)]
    ]
    if rows:
        visit.chain.audit("listed", [each.number for each, *_ in rows if each.number], "drafts")
    return visit.page("drafts", drafts=rows, days=visit.chain.settings.keep_refused_days)


@router.post("/drafts")
def start_new(visit: Partner) -> Response:
    tree, user = build("Fraudesignaal", ()), visit.user
    ensure(tree, "FraudeID/AanleverOrganisatieID").text = user.organisation
    for path in ("FraudeID/Routeren", "Routering/OntvangerBekend"):
        ensure(tree, path).text = "Ja"
    with suppress(NzaAway):  # ZN takes new signals also while NZa is away
        if contact := reporting.last_contact(visit.chain, user.organisation, user.last_sent):
            tree.append(etree.fromstring(contact))
    draft = drafts.start(visit.chain, user, NIEUW, signal_form.as_content(tree, user.organisation))
    return pages.redirect(f"/drafts/{draft.id}")


@router.post("/signals/{number}/drafts")
def start_next(number: int, visit: Partner) -> Response:
    basis, kind = (
        found(reporting.basis(visit.chain, visit.user.organisation, number)),
        visit.text("type"),
    )
    dossier, tree = basis.view.dossier, basis.to_change()
    if kind not in (WIJZIGING, SLUITING, INTREKKING):
        raise HTTPException(400)
    if not basis.view.lifecycle.allows(kind):
        return pages.redirect(f"/signals/{number}", done="not possible")
    if kind != WIJZIGING:
        status = basis.latest.parse().findall("Status") if basis.has_one_status else ()
        tree = build("Fraudesignaal", status)
        ensure(tree, RECEIVERS).extend(
            ontvanger(code, "Informatie")
            for code in dossier.not_yet_told
            if may_be_named(code, kind, visit.chain.settings.profile)
        )
    elif _is_too_large(tree, visit):
        return pages.redirect(f"/signals/{number}", done="too large for a form")
    content = signal_form.as_content(tree, dossier.owner, key_of(dossier.owner, dossier.kenmerk))
    draft = drafts.start(visit.chain, visit.user, kind, content, number, basis.nth)
    return pages.redirect(f"/drafts/{draft.id}")


def _is_too_large(tree: Element, visit: Visit) -> bool:
    fields = len([*tree.iter()]) + _FIELDS_OF_A_PARTY * len(tree.findall("*/Betrokkene"))
    groups = signal_form.groups_in(tree) + len(visit.chain.settings.members)
    return fields > MOST_FIELDS // 2 or groups > MOST_GROUPS


@router.get("/drafts/{draft_id}")
def form(draft_id: str, visit: Partner) -> Response:
    now = opened(visit, draft_id)
    draft, findings = now.draft, _refusals(visit, now.draft)
    if not findings and visit.text("check") and not (now.is_outdated or now.lacks_basis):
        findings = now.proposal(visit).findings
    members = visit.chain.settings.members
    mandated = reports_for(draft.organisation, members) & receivable(members, NIEUW)
    return visit.page(
        "signal_form" if draft.type in (NIEUW, WIJZIGING) else "ending_form",
        draft=draft,
        basis=now.basis,
        is_outdated=now.is_outdated,
        problem="not now" if now.lacks_basis else "",
        f=Fields(now.tree, findings, visit.words),
        owners=sorted({draft.organisation} | mandated),
        insurer_codes=visit.chain.settings.insurers,
        extensions=EXTENSIONS,
        own_files=_own_files(visit, draft),
        token=visit.form_token(draft.id),
        new_revision=secrets.token_hex(8),
    )


@router.post("/drafts/{draft_id}")
def save(draft_id: str, visit: Writer) -> Response:
    def edit(draft: Draft, uploads: list[Upload]) -> Content:
        tree = signal_form.read(visit.form, signal_form.parse(draft.content), uploads)
        return signal_form.as_content(tree, draft.organisation, draft.key if draft.number else None)

    before = own_draft(visit, draft_id)
    if signal_form.is_too_large(visit.form):
        raise HTTPException(413)
    if not (revisions := (visit.text("revision"), visit.text("new-revision")[:32]))[1]:
        raise HTTPException(400)
    chosen = (each for each in visit.form.getlist("files") if isinstance(each, UploadFile))
    files = [(as_text(each.filename), each.file) for each in chosen if each.filename]
    if lacks_files := visit.request.state.lacks_files:
        files = []
    if visit.text("leave") and not files and before.is_open:
        shown, typed = (signal_form.parse(each) for each in (before.content, edit(before, []).xml))
        if signal_form.has_same_values(shown, typed):
            return pages.redirect(leave(visit))
    try:
        draft = drafts.save(visit.chain, visit.user, draft_id, revisions, files, edit)
    except Refused:
        return pages.redirect("/drafts", done="gone")
    address = _after(visit, draft, is_copy=draft.id != draft_id)
    if visit.text("leave") and (draft.id == draft_id or visit.text("leave") == "/logout"):
        address = leave(visit)
    if lacks_files and visit.text("leave") != "/logout":
        address = f"/drafts/{draft.id}?done=too+many+files"
    if visit.text("leave") != "/logout" and visit.login is None:
        return pages.redirect("/login", next=address, done="kept")
    return pages.redirect(address)


@router.post("/drafts/{draft_id}/delete")
def delete(draft_id: str, visit: Partner) -> Response:
    try:
        drafts.delete(visit.chain, own_draft(visit, draft_id).id, visit.text("revision"))
    except drafts.Overtaken:
        return pages.redirect(f"/drafts/{draft_id}", done="not deleted")
    return pages.redirect("/drafts", done="deleted")


@router.get("/drafts/{draft_id}/attachments/{label}")
def attachment(draft_id: str, label: str, visit: Partner) -> Response:
    draft, chain = own_draft(visit, draft_id), visit.chain
    chosen = found(_own_files(visit, draft).get(label))
    sha256 = chosen.findtext("Data", "")
    # It has not passed the door yet.
    if virus_in(spooled(chain.read(sha256), chain.settings.data), chain.settings):
        return pages.redirect(f"/drafts/{draft.id}", done="infected")
    visit.chain.audit("viewed", [draft.number] if draft.number else [], "draft attachment")
    return download(
        chain.read(sha256),
        chosen.findtext("DocumentNaam", ""),
        found(lookups.size_of(chain, sha256)),
    )


def _own_files(visit: Visit, draft: Draft) -> dict[str, Element]:
    """Returns by label the attachments that were added to this draft."""
    with visit.chain.transaction(read_only=True) as store:
        own = store.drafts.files(draft.id)
    attached = signal_form.parse(draft.content).iter("Bijlage")
    return {signal_form.label_of(each): each for each in attached if each.findtext("Data") in own}


def _refusals(visit: Visit, draft: Draft) -> list[Finding]:
    """Returns why the chain refused this draft, if it was sent as it is now."""
    with visit.chain.transaction(read_only=True) as store:
        sent = store.submissions.find(draft.submission_id or "", draft.organisation)
    return sent.report.all_findings if sent else []


def _after(visit: Visit, draft: Draft, is_copy: bool) -> str:
    """Returns where the button that was pressed leads."""
    action, _, target = visit.text("do").partition(":")
    path, query = f"/drafts/{draft.id}", {"check": visit.text("check")[:1]}
    if is_copy:
        attached = {*map(signal_form.label_of, signal_form.parse(draft.content).iter("Bijlage"))}
        lost = {*visit.form.getlist(ATTACHMENTS)} - attached - {target}
        return f"{path}?done=copied{'+without+files' if lost else ''}"
    if action == "preview":
        return f"{path}/preview"
    anchor = {
        "attach": ATTACHMENTS,
        "detach": ATTACHMENTS,
        "remove": target.rpartition("/")[0],
    }.get(action, "")
    if action == "add" and signal_form.spec_of(target):
        with suppress(SyntaxError):
            anchor = f"{target}[{len(signal_form.parse(draft.content).findall(target))}]"
    query |= {"done": "" if anchor else "saved"}
    return f"{path}?{urlencode({n: v for n, v in query.items() if v})}#{Fields.id(anchor)}".rstrip(
        "?#"
    )
