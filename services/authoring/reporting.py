"""What a reporter asks of the register to write its next message, or to repeat an earlier one."""

from dataclasses import dataclass

from lxml import etree

from common.domain import registration, senders, visibility
from common.domain.disclosure import Detail
from common.domain.organisations import may_act_for
from common.domain.visibility import Role, View
from common.standard.message import INTREKKING, Signal, key_of
from common.standard.model.schema import Element
from common.store.register.dossiers import HIGHEST_NUMBER
from common.store.register.search import Wanted
from services.register import lookups
from services.register.remote import at_register
from workers.runtime import resending
from workers.runtime.chain import Chain

_SEARCHED_FOR_A_CONTACT = 20


@dataclass(frozen=True)
class Basis:
    """What a change, a closing or a withdrawal starts from."""

    view: View
    last_had: dict[str, int]  # each holder's last version
    contents: dict[int, Signal]  # of those, of the current one, and of what a change starts from
    details: dict[str, Detail]  # of the parties in all versions
    not_had: dict[str, set[str]]  # which of those no version has told a holder

    @property
    def nth(self) -> int:
        return len(self.view.versions)

    @property
    def latest(self) -> Signal:
        return self.contents[self.nth]

    @property
    def has_one_status(self) -> bool:
        """Says whether every holder has the status of the latest version."""
        had = (self.contents[nth].tree for nth in {self.nth, *self.last_had.values()})
        return len({tuple(each.xpath("Status//text()")) for each in had}) == 1

    def to_change(self) -> Element:
        """Returns what a change starts from. Parties that were hidden can be shown again."""
        nth, naming = self.view.last_open, self.view.naming(self.view.last_open)
        tree = self.contents[nth].parse()
        tree.extend(self.contents[naming].parse().findall("Betrokkenen") if naming != nth else ())
        return tree


@at_register
def basis(chain: Chain, viewer: str, number: int) -> Basis | None:
    with chain.transaction(read_only=True) as store:
        view = lookups.view_of(chain, viewer, number, store)
        if view is None or view.role is not Role.REPORTER:
            return None
        last_had = {
            code: nth
            for nth, version in enumerate(view.versions, 1)
            for code, copy in version.copies.items()
            if copy.makes_holder
        }
        wanted = sorted(
            {*last_had.values(), len(view.versions), view.last_open, view.naming(view.last_open)}
        )
        contents = lookups.contents([(view, view.versions[nth - 1]) for nth in wanted], store)
        details = dict(store.register.details(view.dossier))
        found = Basis(
            view.for_viewer(viewer),
            last_had,
            dict(zip(wanted, contents, strict=True)),
            details,
            {c: registration.not_had(c, details, view.dossier, store.register) for c in last_had},
        )
    chain.audit("viewed", [number], f"version {', '.join(map(str, wanted))}")
    return found


@at_register
def key_in_use(chain: Chain, viewer: str, owner: str, kenmerk: str) -> tuple[int, bool] | None:
    """Returns the number of the signal that has this key, and whether that can still change."""
    if not may_act_for(chain.settings.members, viewer, owner):
        return None
    with chain.transaction(read_only=True) as store:
        dossier = store.register.by_key(key_of(owner, kenmerk))
    if dossier is None:
        return None
    return dossier.number, bool(dossier.latest and dossier.latest.type != INTREKKING)


@at_register
def last_contact(chain: Chain, viewer: str, submission_id: str | None) -> str | None:
    """Returns the Contactpersoon in that submission, or else in the viewer's latest signal."""
    members, own = chain.settings.members, Wanted(role=Role.REPORTER)
    with chain.transaction(read_only=True) as store:
        scope = lookups.scope_of(chain, viewer)
        newest = store.search.numbers(scope, own, HIGHEST_NUMBER, _SEARCHED_FOR_A_CONTACT)
        versions = store.register.versions_of(submission_id or "")
        for history in store.register.histories(store.register.by_numbers(newest)):
            versions += reversed(history.versions)
        usable = (
            version
            for version in versions
            if version.sender == viewer and not version.ends
            if (dossier := store.register.by_number(version.number))
            if dossier.owner in visibility.reports_for(viewer, members)
        )
        if (found := next(usable, None)) is None:
            return None
        (contact,) = store.register.content(found).parse().iterfind("Contactpersoon")
    chain.audit("viewed", [found.number], "contact")
    return etree.tostring(contact, encoding="unicode")


@at_register
def send_again(chain: Chain, viewer: str, submission_id: str) -> list[int]:
    """Gives a submission to those who missed it, as its bytes would. Returns what it sent."""
    with chain.transaction() as store:
        submission = store.submissions.find(submission_id, viewer)
        message, _ = store.journal.as_submitted(submission_id)
        if submission is None or message is None:
            return []
        if not senders.may_still_send(message, viewer, chain.settings.members):
            return []
        if sent := resending.send_again(submission, message, store, chain.settings):
            store.audit.record("sent-again", sent, submission_id=submission_id)
    return sent
