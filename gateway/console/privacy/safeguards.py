"""What the privacy officer does with a signal: restrict, hold, have it corrected, and erase."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from common.domain.legal_holds import OnHold
from common.errors import NotYet, Refused
from gateway.api.routes import is_id
from gateway.console.shell import notifications, pages
from gateway.console.shell.access import PAGE_SIZE, Officer, Visit, found
from services.privacy import (
    eraser,
    legal_holds,
    notices,
    partial_erasure,
    requests,
    restrictions,
    standing,
)
from workers.runtime.chain import Chain

router = APIRouter()
_ACTS: dict[str, Callable[[Chain, int, str], object]] = {
    "restrict": partial(restrictions.set_restricted, is_restricted=True),
    "release": partial(restrictions.set_restricted, is_restricted=False),
    "hold": partial(legal_holds.set_legal_hold, placed=True),
    "end-hold": partial(legal_holds.set_legal_hold, placed=False),
    "let-back-in": partial_erasure.let_back_in,
}


@router.get("/safeguards")
def overview(visit: Officer) -> Response:
    skip = (visit.page_number - 1) * PAGE_SIZE
    unconfirmed = notices.unconfirmed(visit.chain, None, PAGE_SIZE + 1, skip)
    return visit.page(
        "safeguards",
        frozen=restrictions.frozen(visit.chain),
        holds=legal_holds.legal_holds(visit.chain),
        rows=unconfirmed[:PAGE_SIZE],
        more=len(unconfirmed) > PAGE_SIZE,
    )


@router.get("/signals/{number}/safeguards")
def of_signal(number: int, visit: Officer) -> Response:
    notifications.mark_read(visit, notifications.unread_about(visit, number))
    return _page(visit, number)


@router.post("/signals/{number}/safeguards")
def act(number: int, visit: Officer) -> Response:
    name, reason = visit.text("act"), visit.text("reason")[:2000]
    if not reason:
        return _page(visit, number, "no reason", 422)
    if name in ("let-back-in", "erase") and _has_changed(visit, number):
        return _page(visit, number, "outdated", 409)
    try:
        if name == "erase":
            if not visit.text("confirmed"):
                return _preview(visit, number, reason)
            _erase(visit, number, reason, dry_run=False)
        elif name == "correct":
            requests.ask_correction(visit.chain, _request_id(visit), number, reason)
        elif name.startswith("confirm:") and is_id(notice_id := name.removeprefix("confirm:")):
            notices.confirm_for(visit.chain, notice_id, reason)
        elif name in _ACTS:
            _ACTS[name](visit.chain, number, reason)
        else:
            raise HTTPException(400)
    except Refused as refusal:
        problem = {OnHold: "on hold", NotYet: "under way"}.get(type(refusal), "not possible")
        return _page(visit, number, problem, 409)
    requests.note_act(visit.chain, _request_id(visit), number)
    done = "erased" if name == "erase" else "done"
    return pages.redirect(f"/signals/{number}/safeguards", request=_request_id(visit), done=done)


def _request_id(visit: Visit) -> str:
    return given if is_id(given := visit.text("request")) else ""


def _has_changed(visit: Visit, number: int) -> bool:
    with visit.chain.transaction(read_only=True) as store:
        dossier = store.register.by_number(number)
    return dossier is not None and dossier.current.version != visit.whole("version")


def _erase(visit: Visit, number: int, reason: str, dry_run: bool) -> partial_erasure.Effect | None:
    """Erases what the form has chosen. A whole signal has no `Effect`."""
    kind, _, its_id = visit.text("what").partition(":")
    if kind == "all":
        eraser.erase(visit.chain, number, reason, dry_run)
        return None
    choices: dict[str, partial_erasure.Choice] = {
        "party": partial_erasure.party(its_id=its_id or "none"),
        "attachment": partial_erasure.attachment(its_id),
        "again": partial_erasure.again,
    }
    if kind not in choices:
        raise HTTPException(400)
    return partial_erasure.erase(visit.chain, number, choices[kind], reason, dry_run)


def _preview(visit: Visit, number: int, reason: str) -> Response:
    effect = _erase(visit, number, reason, dry_run=True)
    expires = eraser.backups_expire(visit.chain, None)
    return visit.page("erasing", effect=effect, backups_expire=expires, **_values(visit, number))


def _page(visit: Visit, number: int, problem: str = "", status: int = 200) -> Response:
    return visit.page("signal_safeguards", status, problem=problem, **_values(visit, number))


def _values(visit: Visit, number: int) -> dict[str, Any]:
    return {
        "standing": found(standing.of(visit.chain, number)),
        "asked": requests.find(visit.chain, _request_id(visit)),
    }
