"""The officer goes through all that a request's terms find, and makes the extract."""

import json
from dataclasses import replace

from fastapi import APIRouter
from fastapi.responses import Response

from common.domain.requests import Ground, Judgement, Request, Review
from common.errors import Refused
from gateway.console.privacy import extract
from gateway.console.privacy.people import marked
from gateway.console.privacy.requests import request_of
from gateway.console.shell import pages
from gateway.console.shell.access import Officer, Reviewer, Visit, an_id, leave
from gateway.console.shell.downloads import download
from gateway.console.signals import description
from services.authoring import drafts, kept_forms
from services.privacy import eraser, hits, requests

router = APIRouter()
_ON_A_PAGE = 20  # signals, drafts and files


@router.get("/requests/{request_id}/review")
def form(request_id: str, visit: Officer) -> Response:
    request, end = request_of(visit, request_id), visit.page_number * _ON_A_PAGE
    records = hits.of(visit.chain, request)
    return visit.page(
        "review",
        asked=request,
        records=records,
        rows=records.records[end - _ON_A_PAGE : end],
        more=len(records.records) > end,
        marked=marked,
        party=lambda element: description.party(element, visit.words),
        grounds=[*Ground],
        token=visit.form_token(request.id),
        fingerprint=hits.fingerprint,
        kept=visit.kept_texts(f"/requests/{request.id}/review"),
    )


@router.post("/requests/{request_id}/review")
def save(request_id: str, visit: Reviewer) -> Response:
    request = request_of(visit, request_id)
    here, page = f"/requests/{request.id}/review", visit.page_number
    way_out = visit.text("leave")
    try:
        unsaved = _save(visit, request, here)
    except Refused:
        if way_out:
            return pages.redirect(leave(visit))
        return pages.redirect(f"/requests/{request.id}", done="request closed")
    if way_out != "/logout":
        if visit.login is None:
            return pages.redirect("/login", next=f"{here}?page={page}&done=tentative", done="kept")
        if unsaved.overtaken or unsaved.naming:
            problem = "reviewed meanwhile" if unsaved.overtaken else "names another"
            return pages.redirect(here, page=page, done=problem)
    if way_out:
        return pages.redirect(leave(visit))
    if visit.text("erase"):
        return pages.redirect(here, page=page, done=_erase(visit, request))
    return pages.redirect(here, page=page, done="saved")


@router.get("/requests/{request_id}/extract")
def as_page(request_id: str, visit: Officer) -> Response:
    request = request_of(visit, request_id)
    if (records := hits.of(visit.chain, request)).to_review:
        return pages.redirect(f"/requests/{request.id}/review", done="review first")
    made = _made(visit, request, records)
    return visit.page("extract", asked=request, extract=made, unread=len(records.unread))


@router.get("/requests/{request_id}/extract.json")
def as_json(request_id: str, visit: Officer) -> Response:
    request = request_of(visit, request_id)
    if (records := hits.of(visit.chain, request)).to_review:
        return pages.redirect(f"/requests/{request.id}/review", done="review first")
    body = json.dumps(_made(visit, request, records), ensure_ascii=False, indent=2).encode()
    return download(iter([body]), f"inzage-{request.number}.json", len(body), "application/json")


def _made(visit: Visit, request: Request, records: hits.Records) -> extract.Json:
    numbers = [r.owner.number or 0 for r in records.records if any(h.is_theirs for h in r.hits)]
    visit.chain.audit("extracted", numbers, requests.label(request))
    return extract.of(request, records, visit.chain.settings, requests.today(visit.chain))


def _save(visit: Visit, request: Request, here: str) -> hits.Unsaved:
    """Without a login, it keeps all that was filled in, and lets none of it into the extract."""
    chain, ids = visit.chain, map(str, visit.form.getlist("hit"))
    edits = {hit: hits.Edit(_review(visit, hit), visit.text(f"seen-{hit}")) for hit in ids}
    addendum = hits.Edit(visit.text("addendum"), visit.text("seen-addendum"))
    if visit.login:
        kept_forms.drop(chain, visit.user, here)
        return hits.review(chain, request, edits, addendum)
    tentative = {
        hit: hits.Edit(replace(review, is_approved=False, is_tentative=True), seen)
        for hit, (review, seen) in edits.items()
        if hits.fingerprint(review) != seen
    }
    unsaved = hits.review(chain, request, tentative, None)
    if hits.fingerprint(addendum.value) != addendum.seen:
        typed = [("addendum", addendum.value), ("seen", addendum.seen)]
        kept_forms.keep(chain, visit.user, here, None, typed)
    return unsaved


def _review(visit: Visit, hit: str) -> Review:
    judgement = visit.one_of(Judgement, f"is-{hit}")
    if judgement is Judgement.THIS_PERSON:
        text = visit.text(f"text-{hit}")
        return Review(judgement, text=text, is_approved=bool(text and visit.text(f"ok-{hit}")))
    if judgement is Judgement.WITHHELD:
        ground = visit.one_of(Ground, f"ground-{hit}")
        return Review(judgement, ground, is_unmentioned=bool(visit.text(f"silent-{hit}")))
    return Review(judgement)


def _erase(visit: Visit, request: Request) -> str:
    """Erases a draft, or what was refused in a file. Returns what to tell the officer."""
    kind, _, its_id = visit.text("erase").partition(":")
    an_id(its_id)
    reason = requests.label(request).capitalize()
    try:
        (drafts.erase if kind == "draft" else eraser.erase_refused)(visit.chain, its_id, reason)
    except Refused:
        return "cannot erase"
    return "erased"
