"""Erases a signal's content for good, unless it is still on its way or under a legal hold."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from common.domain.dossier import Dossier
from common.domain.erasure import Urgency
from common.domain.organisations import may_act_for
from common.domain.sites import Site
from common.domain.states import Leg, SignalState, SubmissionState
from common.errors import Refused, SetupError
from common.link.protocol import ErasureNotice, Tombstone
from common.logs import log
from common.store.access.audit import Action
from common.store.router.files import Staging, locked
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from services.erasure import mentions, recall, redaction
from services.erasure.obstacles import Obstacles, OnHold, hops_of
from services.monitoring.whereabouts import Place, Reading, next_move
from workers.runtime import reports
from workers.runtime.chain import Chain
from workers.runtime.link import notices


@dataclass(frozen=True)
class Copies:
    """Who has the signal besides us."""

    number: int
    owner: str
    holders: list[str]
    senders: list[str]  # those who reported for the owner
    may_remain: list[Place]
    notice_id: str | None = None  # of the notice that asks ZN to erase it too


class Eraser:
    """Erases in one transaction for each call. `erasing` cleans up after them."""

    def __init__(self, chain: Chain, staging: Staging, urgency: Urgency, dry_run: bool) -> None:
        self._chain, self._staging, self._dry_run = chain, staging, dry_run
        self._urgency, self._forced = urgency, urgency is Urgency.FORCED
        self._action: Action = "purged" if urgency is Urgency.ROUTINE else "erased"
        self._holds: list[int] = []
        self._kept_by_holds: dict[str, int] = {}
        self.notices: list[str] = []  # the ids of those that ask ZN to do the same

    def signals(
        self, refused: Mapping[int, set[str]], reason: str, given: list[Dossier] | None = None
    ) -> dict[int, Copies | Refused]:
        """Erases those of these signals that may go, with the refused submissions given for each.

        A message that has several of them is rewritten once. Without a register, the dossiers
        are `given`.
        """
        protected = self._protected()
        with self._chain.transaction(read_only=True) as store:
            by_number = hops_of(given or store.register.by_numbers(refused.keys()), store)
        known = [hop for hops in by_number.values() for hop in hops]
        reading = Reading(self._chain, known)
        outcomes: dict[int, Copies | Refused] = {}
        with self._chain.transaction(read_only=self._dry_run) as store:
            self._lock({hop.submission_id for hop in known}, store)
            dossiers = given or store.register.by_numbers(refused.keys())
            obstacles = Obstacles(dossiers, reading, self._urgency, protected, store)
            going, by_submission = [], defaultdict(list)
            for dossier in dossiers:
                try:
                    submission_ids = obstacles.require_none(dossier, refused[dossier.number])
                except Refused as refusal:
                    outcomes[dossier.number] = refusal
                    continue
                outcomes[dossier.number] = copies = _copies(dossier, obstacles.places(dossier))
                going.append(dossier)
                store.audit.record(
                    self._action, [dossier.number], detail=self._detail(copies), reason=reason
                )
                for submission_id in submission_ids:
                    by_submission[submission_id].append(dossier)
                self._tell_zn(dossier, submission_ids, store)
            if self._dry_run or not going:
                return outcomes
            for submission_id, theirs in by_submission.items():
                self._remove(theirs, store.submissions.get(submission_id), store)
            numbers = [dossier.number for dossier in going]
            store.drafts.erase(numbers, [dossier.key for dossier in going if dossier.key])
            self._staging.release(store.drafts.release_files())
            store.notifications.forget(numbers)
            store.register.erase(going)
        for dossier in going:
            log.info(self._action, signal_numbers=[dossier.number], holders=sorted(dossier.holders))
        return outcomes

    def signal_at_zn(self, dossier: Dossier, submission_ids: set[str], reason: str) -> None:
        (outcome,) = self.signals({dossier.number: submission_ids}, reason, [dossier]).values()
        if isinstance(outcome, Refused):
            raise outcome

    def refused_content(self, submission_id: str, reason: str) -> None:
        """Erases what was refused in a submission."""
        if number := self._protected().get(submission_id):
            raise OnHold(f"It mentions signal {number}, which is under a legal hold.")
        with self._chain.transaction(read_only=self._dry_run) as store:
            self._lock({submission_id}, store)
            submission = store.submissions.get(submission_id)
            report = submission.report
            for hop in store.timeline.of_submission(submission_id):
                # Later hops carry only what was accepted.
                matters = not self._forced if hop.leg is Leg.REPORT else not report.is_decided
                if hop.unfinished and matters:
                    waits = next_move(hop, store.timeline)
                    raise Refused(f"Submission {submission_id} waits for {waits}.")
            if self._dry_run or report.state is SubmissionState.ACCEPTED:  # sent again just now
                return
            gone = {
                i for i, each in enumerate(report.signals) if each.state is SignalState.REJECTED
            }
            self._redact(submission, gone, store)
            store.audit.record(self._action, submission_id=submission_id, reason=reason)
            self._tell_zn(None, {submission_id}, store)
        log.info(self._action, submission_id=submission_id)

    def _remove(self, dossiers: list[Dossier], submission: Submission, store: Transaction) -> None:
        numbers, members = {dossier.number for dossier in dossiers}, self._chain.settings.members
        is_missed = self._forced and recall.recall(submission, numbers, members, store)
        gone = redaction.positions_of(dossiers, submission, store)
        # ZN cannot always tell where in a refused part it stood, as it keeps only the original.
        in_doubt = (
            not store.site.has_register and submission.report.state is SubmissionState.PARTIAL
        )
        if gone or submission.report.is_refused or in_doubt:
            self._redact(submission, gone, store)
        if is_missed:
            reports.announce(submission, store)

    def _redact(self, submission: Submission, gone: set[int], store: Transaction) -> None:
        self._staging.release(redaction.redact(submission, gone, store))
        if self._forced:
            recall.renew_reports(submission, store)

    def _tell_zn(
        self, dossier: Dossier | None, submission_ids: set[str], store: Transaction
    ) -> None:
        """Asks ZN to erase it too, and tells ZN no more than an insurer knows already."""
        site = store.site
        if self._dry_run or not (site.is_linked and site.has_register and submission_ids):
            return
        senders = {each: store.submissions.get(each).sender for each in sorted(submission_ids)}
        crossed = [each for each, sender in senders.items() if sender and site.is_across(sender)]
        if dossier is None and not crossed:
            return
        signal = dossier and _tombstone(dossier, site)
        notice = ErasureNotice(signal=signal, submission_ids=crossed, forced=self._forced)
        self.notices.append(notices.erased(notice, min(submission_ids), store).id)

    def _lock(self, submission_ids: set[str], store: Transaction) -> None:
        """Stops what is under way. A worker locks its entries before the register, so we do too."""
        for submission_id in sorted(submission_ids) if self._forced and not self._dry_run else ():
            list(store.parking.take_unfinished(submission_id))

    def _protected(self) -> dict[str, int]:
        """Returns the refused submissions that the legal holds of this moment keep."""
        with self._chain.transaction(read_only=True) as store:
            holds = store.erasure.under_legal_hold()
        if holds != self._holds:
            self._holds, self._kept_by_holds = holds, under_hold(self._chain)
        return self._kept_by_holds

    def _detail(self, copies: Copies) -> str:
        holders, senders = (" ".join(c) or "none" for c in (copies.holders, copies.senders))
        queues = " ".join(place["queue"] for place in copies.may_remain)
        doubts = "; forced" * self._forced + f"; may remain on {queues}" * bool(queues)
        return f"holders {holders}; senders {senders}{doubts}"


@contextmanager
def erasing(chain: Chain, urgency: Urgency, dry_run: bool) -> Iterator[Eraser]:
    """Yields an Eraser. Afterwards it deletes the released files, and wipes SQLite's free pages."""
    with locked(chain.files.folder):  # a backup that is under way still needs them
        _require_own_folder(chain)
        with Staging(chain.files) as staging:
            yield Eraser(chain, staging, urgency, dry_run)
        if not dry_run:
            chain.tidy(wait=True)
            chain.database.scrub()


def erase(
    chain: Chain, number: int, reason: str, dry_run: bool = False, force: bool = False
) -> Copies:
    """Erases a signal. Repeating it is safe, and erases what was sent about it since."""
    with chain.transaction(read_only=True) as store:
        dossier = find(number, store)
    refused = mentions.refused_about(chain, [dossier])
    with erasing(chain, Urgency.FORCED if force else Urgency.REQUEST, dry_run) as eraser:
        outcome = eraser.signals({number: refused[number]}, reason)[number]
        if isinstance(outcome, Refused):
            raise outcome
        return replace(outcome, notice_id=next(iter(eraser.notices), None))


def erase_refused(
    chain: Chain, submission_id: str, reason: str, dry_run: bool = False, force: bool = False
) -> str | None:
    """Erases what was refused in a submission, ahead of its retention. Returns ZN's notice."""
    with chain.transaction(read_only=True) as store:
        submission = store.submissions.of_anyone(submission_id)
    if submission is None:
        raise Refused(f"There is no submission {submission_id}.")
    if submission.report.state is SubmissionState.ACCEPTED:
        raise Refused("Nothing in this submission was refused. Erase its signals by number.")
    with erasing(chain, Urgency.FORCED if force else Urgency.REQUEST, dry_run) as eraser:
        eraser.refused_content(submission_id, reason)
    return next(iter(eraser.notices), None)


def find(number: int, store: Transaction) -> Dossier:
    dossier = store.register.even_if_erased(number)
    if dossier is None:
        raise Refused(f"The register has no signal {number}.")
    return dossier


def under_hold(chain: Chain, among: list[str] | None = None) -> dict[str, int]:
    """Finds the refused submissions about signals under a legal hold."""
    with chain.transaction(read_only=True) as store:
        dossiers = store.register.by_numbers(store.erasure.under_legal_hold())
    about = mentions.refused_about(chain, dossiers, among)
    return {submission_id: number for number, ids in about.items() for submission_id in ids}


def _require_own_folder(chain: Chain) -> None:
    """Refuses another data folder, in which the rows would go and the files would stay."""
    with chain.transaction(read_only=True) as store:
        newest = store.submissions.newest_files(1)
    for path in map(chain.files.path, newest):
        if not path.exists():
            raise SetupError(
                f"Nothing is erased, as the newest file, {path}, is not there. Name the chain's "
                "data folder with --data. If that file is lost, create an empty one in its place."
            )


def _copies(dossier: Dossier, may_remain: list[Place]) -> Copies:
    senders = sorted(dossier.reporters.keys() - {dossier.owner})
    return Copies(dossier.number, dossier.owner, sorted(dossier.holders), senders, may_remain)


def _tombstone(dossier: Dossier, site: Site) -> Tombstone:
    holders = sorted(site.across & dossier.holders.keys())
    may_report = (may_act_for(site.organisations, code, dossier.owner) for code in site.across)
    if not holders and not any(may_report):
        return Tombstone(number=dossier.number)
    return Tombstone(
        number=dossier.number,
        key=dossier.key,
        garbled_key=mentions.garbled_key(dossier.kenmerk),
        owner=dossier.owner,
        holders=holders,
    )
