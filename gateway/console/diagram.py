"""A signal's path between organisations, laid out as a sequence diagram."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from common.organisations import NZA, ZN
from common.standard.message import OPVOLGING
from workers.browsing import Opened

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


def draw(opened: Opened) -> Diagram:
    arrows = list(_travelled(opened)) if opened.hops else sorted(_told(opened), key=lambda a: a.at)
    arrows = [each for each in arrows if each.source != each.target]
    shown, first = arrows[-_MOST_ARROWS:], [opened.view.versions[0].sender, ZN, NZA]
    met = {code for arrow in shown for code in (arrow.source, arrow.target)}
    lanes = [code for code in dict.fromkeys([*first, *sorted(met)]) if code in met]
    return Diagram(lanes, shown, len(arrows) - len(shown))


def _travelled(opened: Opened) -> Iterator[Arrow]:
    """From the journal, without what was refused."""
    types = {each.submission_id: each.type for each in opened.view.versions}
    answers = {each.submission_id for each in opened.follow_ups}
    for hop in opened.hops:
        if hop.submission_id in answers:
            what = OPVOLGING
        elif hop.submission_id in types:
            what = types[hop.submission_id] if hop.kind == "FS801" else "Routing"
        else:
            continue
        yield Arrow(hop.created_at, hop.source, hop.target, what, hop.state)


def _told(opened: Opened) -> Iterator[Arrow]:
    """From what the API tells a partner, which has no journal."""
    for version in opened.view.versions:
        yield Arrow(version.created_at, version.sender, NZA, version.type)
        yield from (
            Arrow(version.created_at, NZA, code, version.type) for code in version.receivers
        )
    for each in opened.follow_ups:
        yield Arrow(each.created_at, each.sender, NZA, OPVOLGING)
        yield Arrow(each.created_at, NZA, each.addressee, OPVOLGING)
