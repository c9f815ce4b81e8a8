"""What has changed for an organisation: how all that it sees differs from what it was told.

As that follows from its views alone, it cannot tell of more, nor miss what was committed late.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from common.domain.notices import Notice
from common.domain.visibility import Role, View


@dataclass(frozen=True, order=True)
class Fact:
    at: datetime
    number: int
    subject: str  # which version, follow-up or notice
    kind: str
    state: str = ""


def facts_in(views: Iterable[View], notices: Iterable[Notice]) -> Iterator[Fact]:
    for view in views:
        number = view.dossier.number
        for each in view.versions:
            is_copy = view.role is Role.RECEIVER
            at = min(c.created_at for c in each.copies.values()) if is_copy else each.created_at
            state = " ".join([each.state, *sorted(each.receivers), "-", *sorted(each.missed)])
            yield Fact(
                at, number, f"{number} {each.version:09} {each.submission_id}", "version", state
            )
        for one in view.follow_ups:
            yield Fact(one.created_at, number, f"{one.submission_id} {one.position}", "follow-up")
    yield from (Fact(each.created_at, each.number, each.id, each.kind) for each in notices)


def news(facts: Iterable[Fact], told: Mapping[str, str]) -> list[Fact]:
    """Returns what is new, oldest first. `told` has the last state of each subject."""
    changed = (each for each in facts if told.get(each.subject) != each.state)
    return sorted(replace(f, kind="routing") if f.subject in told else f for f in changed)
