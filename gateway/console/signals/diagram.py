"""A signal's path between organisations, laid out as a sequence diagram."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from operator import itemgetter

from common.domain.organisations import NZA, ZN, Organisations
from common.standard.message import OPVOLGING
from services.register.browsing import Opened

_MOST_ARROWS = 120


@dataclass(frozen=True)
class Arrow:
    at: datetime
    source: str
    target: str
    what: str  # a SignaalType
    state: str = "done"


@dataclass(frozen=True)
class Diagram:
    lanes: list[str]
    arrows: list[Arrow]
    left_out: int


def draw(opened: Opened, members: Organisations) -> Diagram:
    found = _travelled(opened) if opened.hops else _told(opened, members)
    arrows = [each for each in found if each.source != each.target]
    shown, first = arrows[-_MOST_ARROWS:], [opened.view.versions[0].sender, ZN, NZA]
    met = {code for arrow in shown for code in (arrow.source, arrow.target)}
    lanes = [code for code in dict.fromkeys([*first, *sorted(met)]) if code in met]
    return Diagram(lanes, shown, len(arrows) - len(shown))


def _travelled(opened: Opened) -> Iterator[Arrow]:
    """Draws from the journal, without what was refused."""
    types = {each.submission_id: each.type for each in opened.view.versions}
    answers = {each.submission_id for each in opened.view.follow_ups}
    for hop in opened.hops:
        if hop.submission_id in answers:
            what = OPVOLGING
        elif hop.submission_id in types:
            what = types[hop.submission_id] if hop.kind == "FS801" else "Routing"
        else:
            continue
        yield Arrow(hop.created_at, hop.source, hop.target, what, hop.state)


def _told(opened: Opened, members: Organisations) -> Iterator[Arrow]:
    """Draws from what the API tells a partner, which has no journal."""
    routers = {code: each.router for code, each in members.items()}
    sent = [(v.created_at, v.sender, [*v.receivers], v.type) for v in opened.view.versions]
    sent += [(f.created_at, f.sender, [f.addressee], OPVOLGING) for f in opened.view.follow_ups]
    for at, sender, receivers, what in sorted(sent, key=itemgetter(0)):
        ways = [(sender, routers.get(sender, NZA), NZA)]
        ways += [(NZA, routers.get(code, NZA), code) for code in receivers]
        yield from (Arrow(at, *hop, what) for way in ways for hop in pairwise(way))
