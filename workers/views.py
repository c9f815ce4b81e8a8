"""What an organisation may see of the register.

A reporter (the owner, or one with a mandate for it) sees all of its signal. A receiver sees the
versions that it was sent and its own follow-ups, and no sign that there is more.
"""

from dataclasses import dataclass, replace
from typing import Literal

from common.organisations import NZA, ZN, may_act_for
from common.standard.message import INTREKKING, SLUITING, Envelope, Message, key_of
from common.standard.profile import Kind
from common.standard.times import stamp
from common.store.register import Dossier, FollowUp, Version
from workers.chain import Chain


@dataclass(frozen=True)
class View:
    dossier: Dossier
    role: Literal["reporter", "receiver"]
    versions: list[Version]  # callers count them from 1: their own numbers would show the gaps

    @property
    def lifecycle(self) -> str:
        return {INTREKKING: "withdrawn", SLUITING: "closed"}.get(self.versions[-1].type, "open")


def signals(chain: Chain, viewer: str, kenmerk: str | None, before: int, limit: int) -> list[View]:
    """Newest first."""
    members = chain.settings.members
    with chain.store(read_only=True) as store:
        if kenmerk is None:
            owners = {code for code in members if may_act_for(members, viewer, code)}
            dossiers = store.register.newest(owners, viewer, before, limit)
        else:
            found = (store.register.by_key(key_of(owner, kenmerk)) for owner in members)
            dossiers = [each for each in found if each and each.number < before]
    views = [view for each in dossiers if (view := _view(chain, viewer, each))]
    views = sorted(views, key=lambda view: -view.dossier.number)[:limit]
    if views:
        chain.audit("listed", [view.dossier.number for view in views])
    return views


def signal(chain: Chain, viewer: str, number: int) -> tuple[View, list[FollowUp]] | None:
    with chain.store(read_only=True) as store:
        view = _view(chain, viewer, store.register.by_number(number))
        if view is None:
            return None
        follow_ups = store.register.follow_ups(number)
    chain.audit("viewed", [number], "history")
    return view, [each for each in follow_ups if view.role == "reporter" or each.sender == viewer]


def version(chain: Chain, viewer: str, number: int, nth: int) -> Message | None:
    """As an FS801 addressed to the viewer."""
    with chain.store(read_only=True) as store:
        view = _view(chain, viewer, store.register.by_number(number))
        if view is None or not 1 <= nth <= len(view.versions):
            return None
        chosen = view.versions[nth - 1]
        content = store.register.content(chosen)
    chain.audit("viewed", [number], f"version {chosen.version}")
    if view.role == "receiver" and content.leaves_receivers_to_nza():
        content = content.addressed_to(chosen.receivers)
    # A Nieuw with a number is valid only if router and receiver differ (CD001).
    router = ZN if viewer == NZA else chain.settings.members[viewer].router
    envelope = Envelope(chosen.sender, router, viewer, chosen.reference, stamp(chosen.created_at))
    return Message(Kind.FS801, chain.settings.fs801_namespace, envelope, (content,))


def _view(chain: Chain, viewer: str, dossier: Dossier | None) -> View | None:
    if dossier is None or dossier.erased_at:
        return None
    if may_act_for(chain.settings.members, viewer, dossier.owner):
        return View(dossier, "reporter", dossier.versions)
    theirs = [
        replace(each, state="routed", receivers={viewer: each.receivers[viewer]})
        for each in dossier.versions
        if viewer in each.receivers
    ]
    return View(replace(dossier, versions=theirs), "receiver", theirs) if theirs else None
