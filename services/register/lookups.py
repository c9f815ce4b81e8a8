"""Looks signals up, within what `common/domain/visibility.py` lets the viewer see.

Each look is audited before anything is shown.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from common.domain import visibility
from common.domain.dossier import Dossier, FollowUp, Version
from common.domain.organisations import NZA, ZN, merged_into
from common.domain.visibility import AT_NZA, PRIVACY_OFFICER, View
from common.errors import Refused, Restricted
from common.standard import json_form
from common.standard.message import Envelope, Message, Signal, key_of
from common.standard.model.profile import Kind
from common.standard.model.times import stamp
from common.standard.parsing import attachments
from common.standard.partner_schemas import forms
from common.store.register.search import Scope
from common.store.transaction import Transaction
from services.register.remote import Download, at_register
from workers.runtime.chain import Chain

Answers = list[tuple[FollowUp, Signal]]


@at_register
def signals(chain: Chain, viewer: str, kenmerk: str | None, before: int, limit: int) -> list[View]:
    """Lists the signals that an organisation reported or was sent, newest first."""
    members = chain.settings.members
    with chain.transaction(read_only=True) as store:
        if kenmerk is None:
            numbers = store.search.newest(scope_of(chain, viewer), before, limit)
            dossiers = store.register.by_numbers(numbers)
        else:
            found = (store.register.by_key(key_of(owner, kenmerk)) for owner in members)
            dossiers = [each for each in found if each and each.number < before]
        seen = views_of(chain, viewer, dossiers, store)
    seen = [view for view in seen if kenmerk is None or not view.is_closed]
    seen = sorted(seen, key=lambda view: -view.dossier.number)[:limit]
    if seen:
        chain.audit("listed", [view.dossier.number for view in seen])
    return [view.for_viewer(viewer) for view in seen]


@at_register
def signal(chain: Chain, viewer: str, number: int) -> tuple[View, Answers] | None:
    """Returns a signal's history, with the content of its follow-ups."""
    with chain.transaction(read_only=True) as store:
        if (view := view_of(chain, viewer, number, store)) is None:
            return None
        found = answers(viewer, view, store)
    chain.audit("viewed", [number], "history")
    return view.for_viewer(viewer), found


def own_version(
    chain: Chain,
    viewer: str,
    number: int,
    nth: int,
    in_console: bool = False,
    as_json: bool = False,
) -> Download | None:
    """Returns a version in the form that the viewer has by this site's settings."""
    member = chain.settings.members[NZA if viewer in AT_NZA else viewer]
    form = json_form.FORM if as_json else member.stored_form(Kind.FS801)
    return version(chain, viewer, number, nth, in_console, form)


@at_register
def version(
    chain: Chain,
    viewer: str,
    number: int,
    nth: int,
    in_console: bool = False,
    form: str | None = None,
) -> Download | None:
    """Returns a version as an FS801 to the viewer."""
    if (found := _version(chain, viewer, number, nth)) is None:
        return None
    chosen, content = found
    chain.audit("viewed", [number], f"version {chosen.version}" + (" as XML" if in_console else ""))
    to = NZA if viewer in AT_NZA else viewer
    # A Nieuw with a number is valid only if router and receiver differ (CD001).
    router = ZN if to == NZA else chain.settings.members[to].router
    envelope = Envelope(chosen.sender, router, to, chosen.reference, stamp(chosen.created_at))
    body = Message(Kind.FS801, chain.settings.fs801_namespace, envelope, (content,)).to_bytes()
    body = forms.written(body, form)
    with chain.transaction(read_only=True) as store:
        return Download(store.content.expanded_size(body), attachments.expand(body, chain.read))


@at_register
def attachment(chain: Chain, viewer: str, number: int, nth: int, index: int) -> Download | None:
    """Returns an attachment of a version. They are counted from 1."""
    if (found := _version(chain, viewer, number, nth)) is None:
        return None
    chosen, content = found
    bijlage = dict(enumerate(content.parse().iter("Bijlage"), 1)).get(index)
    if bijlage is None or (size := size_of(chain, sha256 := bijlage.findtext("Data", ""))) is None:
        return None
    chain.audit("viewed", [number], f"version {chosen.version} attachment {index}")
    return Download(size, chain.read(sha256), bijlage.findtext("DocumentNaam", ""))


@at_register
def receipts(chain: Chain, viewer: str, submission_id: str) -> list[Signal]:
    """Returns what NZa's receipts said about the signals of one of the viewer's submissions."""
    with chain.transaction(read_only=True) as store:
        rendered = store.journal.bodies(store.mailbox.receipts(viewer, submission_id))
        found = [each for _, body in rendered if body for each in Message.from_bytes(body).signals]
    if found and chain.actor.is_over_link:  # otherwise this trail has the view of the report
        with chain.transaction() as store:
            numbers = (each.number for each in found)
            store.audit.record("viewed", numbers, submission_id=submission_id, detail="report")
    return found


def living(number: int, store: Transaction) -> Dossier:
    if (dossier := store.register.by_number(number)) is None:
        raise Refused(f"The register has no signal {number}.")
    return dossier


def size_of(chain: Chain, sha256: str) -> int | None:
    """Returns the size of an attachment, or None if we do not have it."""
    with chain.transaction(read_only=True) as store:
        return store.content.sizes([sha256]).get(sha256)


def _version(chain: Chain, viewer: str, number: int, nth: int) -> tuple[Version, Signal] | None:
    with chain.transaction(read_only=True) as store:
        view = view_of(chain, viewer, number, store)
        if view is None or not 1 <= nth <= len(view.versions):
            return None
        chosen = view.versions[nth - 1]
        return chosen, next(contents([(view, chosen)], store))


def scope_of(chain: Chain, viewer: str) -> Scope:
    if viewer in AT_NZA:
        return Scope(due(chain), reads_restricted=viewer == PRIVACY_OFFICER)
    itself = merged_into(members := chain.settings.members, viewer)
    return Scope(due(chain), viewer, itself, visibility.reports_for(viewer, members) - itself)


def due(chain: Chain) -> datetime:
    """Returns the time before which a request for a follow-up is overdue."""
    return chain.clock() - timedelta(days=chain.settings.follow_up_days)


def view_of(chain: Chain, viewer: str, number: int, store: Transaction) -> View | None:
    dossier = store.register.by_number(number)
    return next(iter(views_of(chain, viewer, [dossier], store)), None) if dossier else None


def views_of(chain: Chain, viewer: str, dossiers: list[Dossier], store: Transaction) -> list[View]:
    histories, members = store.register.histories(dossiers), chain.settings.members
    return [view for each in histories if (view := visibility.view_of(viewer, each, members))]


def answers(viewer: str, view: View, store: Transaction) -> Answers:
    found = store.register.contents(view.follow_ups)
    return [*zip(view.for_viewer(viewer).follow_ups, found, strict=True)]


def contents(wanted: list[tuple[View, Version]], store: Transaction) -> Iterator[Signal]:
    """Loads versions for their viewers."""
    if any(view.is_closed for view, _ in wanted):
        raise Restricted
    stored = store.register.contents([version for _, version in wanted])
    for (view, version), content in zip(wanted, stored, strict=True):
        yield view.content(version, content)
