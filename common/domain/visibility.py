"""What someone may see of a signal.

A reporter sees all of it, and so does a case worker. That is the owner, or one who sent a version
for it and still has that mandate. A receiver sees the versions that have arrived for it and its own
follow-ups, and no sign that there is more. Nobody sees a follow-up before it is given.

Of a restricted signal, only its reporter and a privacy officer read the content.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

from common.domain.dossier import Dossier, History, Version
from common.domain.organisations import Organisations, may_act_for, merged_into
from common.domain.routing import as_delivered
from common.domain.states import Lifecycle, SignalState
from common.standard.message import INTREKKING, SLUITING, WIJZIGING, Signal

# A viewer is one of these two, who see the whole register, or an organisation's code.
AT_NZA = CASE_WORKER, PRIVACY_OFFICER = "case worker", "privacy officer"

RESTRICTED, DAMAGED = "restricted", "damaged"


class Role(StrEnum):
    REPORTER = "reporter"
    RECEIVER = "receiver"


@dataclass
class View(History):
    """A history without what its viewer may not see.

    Count its versions from 1 when you show them, as their own numbers would reveal the gaps.
    """

    role: Role
    is_closed: bool = False  # its viewer may not read any of its content for now
    is_damaged: bool = False  # a list found that its content is no longer what was stored

    @property
    def signal_number(self) -> int:
        return self.dossier.number

    @property
    def state(self) -> SignalState:
        return self.dossier.current.state

    @property
    def lifecycle(self) -> Lifecycle:
        return Lifecycle.after(self.dossier.current.type)

    @property
    def states(self) -> list[str]:
        """What a list and an export say of it."""
        is_restricted = self.is_closed or self.dossier.is_restricted
        marks = {RESTRICTED: is_restricted, DAMAGED: self.is_damaged}
        return [*self._filters, *(mark for mark, applies in marks.items() if applies)]

    @property
    def _filters(self) -> list[str]:
        if self.lifecycle is Lifecycle.OPEN:
            return [self.state]
        # The last signal of an ending may be only for the register, while the others went out.
        is_told = self.state is SignalState.REGISTERED and self.is_share(len(self.versions) - 1)
        return [self.lifecycle] if is_told else [self.lifecycle, self.state]

    def is_share(self, nth: int) -> bool:
        """Says whether this version gave some holders their own part of the ending that follows."""
        pair = self.versions[max(nth - 1, 0) : nth + 1]
        sent = {(each.type, each.reference, each.created_at) for each in pair}
        return len(pair) == 2 and len(sent) == 1 and pair[0].ends

    @property
    def next_types(self) -> list[str]:
        """What its reporter can still send. A withdrawal is repeated only for who lacks it."""
        types = [each for each in (WIJZIGING, SLUITING, INTREKKING) if self.lifecycle.allows(each)]
        is_over = self.lifecycle is Lifecycle.WITHDRAWN and not self.dossier.not_yet_told
        return [] if is_over else types

    @property
    def invites_follow_up(self) -> bool:
        return self.lifecycle is not Lifecycle.WITHDRAWN

    def naming(self, nth: int) -> int:
        """Returns which version says who is involved: this one, unless it hides their names."""
        if not self.versions[nth - 1].hides_names:
            return nth
        naming = [n for n in range(1, nth) if not self.versions[n - 1].hides_names]
        # An ending for a holder that was left out has older names than the version before it.
        return max(naming, key=lambda n: (not self.versions[n - 1].ends, n), default=nth)

    @property
    def last_open(self) -> int:
        """The version that a change starts from. An ending has other receivers and remarks."""
        return max((n for n, each in enumerate(self.versions, 1) if not each.ends), default=1)

    def latest_to(self, code: str) -> Version | None:
        """Returns the last version that has arrived for this organisation."""
        theirs = (each for each in reversed(self.versions) if _has_arrived(each, code))
        return next(theirs, None)

    def for_viewer(self, viewer: str) -> "View":
        """Takes out the register's own bookkeeping, unless it is for a case worker.

        That would tell a partner of a legal hold, of versions that it was not sent, and of other
        signals in the same message.
        """
        if viewer in AT_NZA:
            return self
        versions = [
            replace(each, version=nth, digest="", submission_id="", position=0)
            for nth, each in enumerate(self.versions, 1)
        ]
        follow_ups = [replace(f, version=0, submission_id="", position=0) for f in self.follow_ups]
        dossier = replace(
            self.dossier,
            key="",
            first_digest=None,
            legal_hold=None,
            latest=versions[-1],
            reporters=dict.fromkeys(self.dossier.reporters),
            holders={c: replace(h, unread_since=None) for c, h in self.dossier.holders.items()},
        )
        return View(dossier, versions, follow_ups, self.role, self.is_closed)

    def content(self, version: Version, stored: Signal) -> Signal:
        """Returns a version's content as the viewer has it."""
        return as_delivered(version, stored) if self.role is Role.RECEIVER else stored


def reports_for(viewer: str, organisations: Organisations) -> set[str]:
    """Returns the owners for whom this organisation may send."""
    return {code for code in organisations if may_act_for(organisations, viewer, code)}


def is_reporter(viewer: str, dossier: Dossier, organisations: Organisations) -> bool:
    has_sent = dossier.reporters.keys() | {dossier.owner}
    is_one_of_them = bool(has_sent & merged_into(organisations, viewer))
    return is_one_of_them and may_act_for(organisations, viewer, dossier.owner)


def view_of(viewer: str, history: History, organisations: Organisations) -> View | None:
    dossier = history.dossier
    if dossier.latest is None:
        return None
    if viewer in AT_NZA or is_reporter(viewer, dossier, organisations):
        given = [each for each in history.follow_ups if each.given]
        view = View(dossier, history.versions, given, Role.REPORTER)
        return _closed(view) if viewer == CASE_WORKER and dossier.is_frozen else view
    received = as_receiver(viewer, history)
    return _closed(received) if received and dossier.is_restricted else received


def _closed(view: View) -> View:
    """Leaves only that the signal is there, and who has which kind of version."""
    versions = [replace(each, reference="") for each in view.versions]
    dossier = replace(view.dossier, kenmerk="", results={}, latest=versions[-1])
    return View(dossier, versions, [], view.role, is_closed=True)


def as_receiver(code: str, history: History) -> View | None:
    """Returns the signal as it looks from only what has arrived for this organisation."""
    versions = [
        replace(each, state=SignalState.ROUTED, copies={code: replace(copy, missed=False)})
        for each in history.versions
        if _has_arrived(each, code)
        for copy in [each.copies[code]]
    ]
    own = [each for each in history.follow_ups if each.given and each.sender == code]
    # Replayed, as the stored holding would give away a closing that it was not sent.
    if (holding := History(history.dossier, versions, own).holding_of(code)) is None:
        return None
    dossier = replace(
        history.dossier,
        latest=versions[-1],
        holders={code: holding},
        reporters=dict.fromkeys(each.sender for each in versions),
        results={party: each for party, each in history.dossier.results.items() if party == code},
        held_since=None,
        lost_holders=None,
        awaits_officer_since=None,
    )
    return View(dossier, versions, own, Role.RECEIVER)


def _has_arrived(version: Version, code: str) -> bool:
    return code in version.copies and version.copies[code].arrived
