"""The case worker's list, and the decisions that take a signal off it."""

from collections.abc import Callable

from fastapi import APIRouter
from fastapi.responses import Response

from common.domain.casework import GivesNameAway, Outdated, Shown, to_do
from common.errors import Refused
from common.standard.model.schema import simple_type
from gateway.console.shell import notifications, pages
from gateway.console.shell.access import PAGE_SIZE, CaseWorker, Visit, found
from gateway.console.signals import description, differences, dossiers, lists
from gateway.console.signals.description import Description
from gateway.console.signals.differences import Change
from services.register import browsing, casework
from services.register.browsing import Opened

router = APIRouter()


@router.get("/worklist")
def worklist(visit: CaseWorker) -> Response:
    since = browsing.worklist(visit.chain, (visit.page_number - 1) * PAGE_SIZE, PAGE_SIZE + 1)
    rows = lists.rows(visit, [*since][:PAGE_SIZE])
    return visit.page(
        "worklist",
        rows=rows,
        since=since,
        more=len(since) > PAGE_SIZE,
        now=visit.chain.clock(),
        to_do=to_do,
        news=notifications.listed(visit),
        unread=lists.unread(visit, [*since]),
    )


@router.post("/signals/{number}/assign")
def assign(number: int, visit: CaseWorker) -> Response:
    kinds = simple_type("OntvangstType").codes
    chosen = [(code, visit.text(f"to-{code}")) for code in visit.chain.settings.members]
    if not (named := [(code, kind) for code, kind in chosen if kind in kinds]):
        return dossiers.page(visit, number, problem="no receiver", status=422)
    if not visit.text("confirmed"):
        opened = found(browsing.dossier(visit.chain, visit.viewer, number))
        if opened.nth != visit.whole("version"):
            return dossiers.page(visit, number, problem="outdated", status=409)
        signal = description.describe(opened.contents[opened.nth].tree, visit.words, exact=True)
        news = {code: _new_to(code, signal, opened, visit) for code, _ in named}
        return visit.page("assign", opened=opened, named=named, signal=signal, news=news)
    return _decide(
        visit,
        number,
        "assigned",
        lambda shown: casework.assign(visit.chain, number, named, shown),
        lambda opened: {*named} <= opened.view.dossier.current.receivers.items(),
    )


@router.post("/signals/{number}/tell")
def tell_holders(number: int, visit: CaseWorker) -> Response:
    """Assigns the withdrawal of a restricted signal, which a case worker cannot open."""
    try:
        casework.tell_holders(visit.chain, number)
    except Refused as refusal:
        is_name = isinstance(refusal, GivesNameAway)
        return pages.redirect("/worklist", done="hidden name" if is_name else "not possible")
    return pages.redirect("/worklist", done="assigned")


@router.post("/signals/{number}/decline")
def decline(number: int, visit: CaseWorker) -> Response:
    if not (reason := visit.text("reason")):
        return dossiers.page(visit, number, problem="no reason", status=422)
    return _decide(
        visit,
        number,
        "declined",
        lambda shown: casework.decline(visit.chain, number, reason, shown),
        lambda opened: opened.reason == reason,
    )


@router.post("/signals/{number}/note")
def mark_read(number: int, visit: CaseWorker) -> Response:
    return _decide(
        visit,
        number,
        "noted",
        lambda shown: casework.mark_read(visit.chain, number, shown),
        lambda opened: not to_do(opened.view.dossier),
    )


def _new_to(code: str, signal: Description, opened: Opened, visit: Visit) -> list[Change]:
    """Compares a version with the last one that this organisation has had, if any."""
    if (had := opened.view.latest_to(code)) is None:
        return []
    earlier = found(browsing.dossier(visit.chain, visit.viewer, had.number, had.version))
    was = description.describe(earlier.contents[had.version].tree, visit.words, exact=True)
    return [*differences.changes(was, signal, visit.words)]


def _decide(
    visit: Visit,
    number: int,
    action: str,
    decide: Callable[[Shown], object],
    is_done: Callable[[Opened], bool],
) -> Response:
    """Carries out a decision. If the user has just made the same one, that counts as done."""
    try:
        decide(Shown(visit.whole("version") or 0, {*visit.text("receivers").split()}))
    except Refused as refusal:
        opened, problem = found(browsing.dossier(visit.chain, visit.viewer, number)), "outdated"
        if isinstance(refusal, GivesNameAway):
            problem = "hidden name"
        elif not isinstance(refusal, Outdated):
            problem = "decided" if (last := opened.decision) else "not possible"
            is_own = last and (last.actor, last.action) == (visit.chain.actor.name, action)
            if is_own and is_done(opened):
                return pages.redirect(f"/signals/{number}", done=action)
        draft = {"reason": [reason]} if (reason := visit.text("reason")) else None
        return dossiers.page(visit, number, problem=problem, status=409, draft=draft)
    return pages.redirect(f"/signals/{number}", done=action)
