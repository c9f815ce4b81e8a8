"""One signal's page, and its downloads."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from common.domain import casework
from common.domain.roles import CASEWORKER, PARTNER, RECEIVING
from common.domain.visibility import AT_NZA, Role, View, is_reporter
from common.standard.message import Signal
from common.store.router.drafts import Draft
from gateway.console.shell import notifications
from gateway.console.shell.access import Reader, Visit, found
from gateway.console.shell.downloads import download
from gateway.console.signals import description, diagram, differences
from services.authoring import drafts
from services.register import browsing, cases, lookups
from services.register.browsing import Opened

router = APIRouter()


@router.get("/signals/{number}")
def dossier(number: int, visit: Reader) -> Response:
    return page(visit, number, visit.whole("version"))


def page(
    visit: Visit,
    number: int,
    nth: int | None = None,
    problem: str = "",
    status: int = 200,
    draft: dict[str, list[str]] | None = None,
) -> Response:
    """Renders a signal's page. `draft` is what was filled in on a form that was not applied."""
    unread = notifications.unread_about(visit, number)
    opened, words = found(browsing.dossier(visit.chain, visit.viewer, number, nth)), visit.words
    view, contents = opened.view, opened.contents
    if is_latest := opened.nth == len(view.versions):
        notifications.mark_read(visit, unread)
    exact = {n: description.describe(each.tree, words, exact=True) for n, each in contents.items()}
    whole = [n for n in range(1, len(view.versions) + 1) if not view.is_share(n)]
    compared = {n: before for before, n in pairwise(whole) if {before, n} <= exact.keys()}
    user, members = visit.user, visit.chain.settings.members
    writes = user.has_role(PARTNER) and _is_reporter(visit, view)
    receives = user.has_role(*RECEIVING) and view.latest_to(user.organisation) is not None
    return visit.page(
        "dossier",
        status,
        opened=opened,
        problem=problem,
        most_related=browsing.MOST_RELATED,
        draft=draft or visit.kept(f"/signals/{number}/decline"),
        signal=description.describe(contents[opened.nth].tree, words),
        changes={n: [*differences.changes(exact[b], exact[n], words)] for n, b in compared.items()},
        is_same=lambda n: _digest(contents[compared[n]]) == _digest(contents[n]),
        answers=[
            (each, description.facts(content.parse().findall("Status/*"), words))
            for each, content in opened.answers
        ],
        diagram=diagram.draw(opened, members),
        may_answer=is_latest and receives,
        nza=_for_nza(visit, opened) if is_latest and user.has_role(CASEWORKER) else None,
        team=_for_team(visit, number) if user.has_role(*RECEIVING) else None,
        drafts=_drafts(visit, number) if is_latest and writes else None,
    )


def _is_reporter(visit: Visit, view: View) -> bool:
    """Says whether it is their own signal. NZa's users see all others as their reporters do."""
    if visit.viewer in AT_NZA:
        return is_reporter(visit.user.organisation, view.dossier, visit.chain.settings.members)
    return view.role is Role.REPORTER


def _digest(signal: Signal) -> str:
    """Hashes a version's content, whatever its SignaalType."""
    return replace(signal, xml=signal.xml.replace(f">{signal.type}<".encode(), b"><", 1)).digest()


def _drafts(visit: Visit, number: int) -> list[Draft]:
    return [
        each for each in drafts.of(visit.chain, visit.user.organisation) if each.number == number
    ]


def _for_team(visit: Visit, number: int) -> dict[str, Any]:
    code = visit.user.organisation
    with visit.chain.transaction(read_only=True) as store:
        found = {
            "handler": store.cases.handlers(code, [number]).get(number),
            "colleagues": cases.colleagues(visit.user, store),
            "notes": store.cases.notes(code, number),
        }
    kept = visit.kept_texts(f"/signals/{number}/notes").get("note", "")
    return found | {"typed": visit.form.get("note") or kept, "new_id": visit.chain.new_id()}


def _for_nza(visit: Visit, opened: Opened) -> dict[str, Any]:
    """Returns what a case worker can do with the latest version."""
    dossier = opened.view.dossier
    choices = casework.assignable(
        dossier, opened.contents[opened.nth], visit.chain.settings.members
    )
    chosen = visit.kept_texts(f"/signals/{dossier.number}/assign")
    return {
        "agencies": sorted(choices - visit.chain.settings.insurers),
        "insurers": sorted(choices & visit.chain.settings.insurers),
        "proposed": {name.removeprefix("to-"): kind for name, kind in chosen.items()}
        or casework.proposed(dossier),
        "to_do": casework.to_do(dossier),
    }


@router.get("/signals/{number}/versions/{nth}/xml")
def version_xml(number: int, nth: int, visit: Reader) -> Response:
    xml = found(lookups.own_version(visit.chain, visit.viewer, number, nth, in_console=True))
    return download(xml.chunks, f"signaal-{number}-versie-{nth}.xml", xml.size)


@router.get("/signals/{number}/versions/{nth}/attachments/{index}")
def attachment(number: int, nth: int, index: int, visit: Reader) -> Response:
    file = found(lookups.attachment(visit.chain, visit.viewer, number, nth, index))
    return download(file.chunks, file.name, file.size)
