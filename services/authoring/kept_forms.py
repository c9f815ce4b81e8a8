"""Keeps what a user had typed in a form, when it leaves that page or its login has ended.

It is stored as a draft, so an erasure and the search for a person reach it.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable

from common.standard.message import Signal, build
from common.store.access.users import User
from common.store.router.drafts import Draft, DraftState
from workers.runtime.chain import Chain


def keep(
    chain: Chain, user: User, action: str, number: int | None, typed: Iterable[tuple[str, str]]
) -> None:
    """Keeps the fields of the form that posts to `action`, and is about signal `number`."""
    xml = Signal.of(build("Form", [build(name, text) for name, text in typed if text])).xml
    with chain.transaction() as store:
        before = store.drafts.find(kept_id := _id(user, action))
        if before and before.state == DraftState.ERASED:
            return
        about = (kept_id, user.organisation, "form", DraftState.KEPT, "", "")
        kept = Draft(*about, user.name, store.now, xml, number)
        store.drafts.save(kept) if before else store.drafts.add(kept)


def find(chain: Chain, user: User, action: str) -> dict[str, list[str]]:
    with chain.transaction(read_only=True) as store:
        kept = store.drafts.find(_id(user, action))
    typed = defaultdict(list)
    for field in Signal(kept.content).parse() if kept and kept.content else ():
        typed[str(field.tag)].append(field.text or "")
    return dict(typed)


def drop(chain: Chain, user: User, action: str) -> None:
    if find(chain, user, action):
        with chain.transaction() as store:
            store.drafts.remove([_id(user, action)])


def _id(user: User, action: str) -> str:
    return hashlib.sha256(f"{user.name} {action}".encode()).hexdigest()[:32]
