"""Erases a signal's content at once and for good, unless a legal hold keeps it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta

from common.domain import legal_holds
from common.domain.dossier import Dossier
from common.domain.notices import NoticeKind
from common.domain.organisations import may_act_for
from common.domain.restriction import Spared
from common.domain.sites import Site
from common.domain.states import Leg, SignalState, SubmissionState
from common.errors import NotYet, Refused
from common.link.protocol import ErasureNotice, Tombstone
from common.logs import log
from common.store.access.audit import Action
from common.store.router.entries import number_subject
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from services.operations.waiting import next_move
from services.privacy import mentions, notices, reasons, removal
from workers.runtime.chain import Chain
from workers.runtime.link import notices as link


@dataclass(frozen=True)
class Copies:
    """Who has the signal besides us."""

    number: int
    owner: str
    holders: list[str]
    senders: list[str]  # those who reported for the owner
    notice_id: str | None = None  # of the notice that asks ZN to erase it too


class Eraser:
    """Erases in one transaction for each call. `erasing` cleans up after them."""

    def __init__(
        self, chain: Chain, action: Action, dry_run: bool, is_repeat: bool = False
    ) -> None:
        """With `is_repeat`, it redoes what a restore has undone, of which all were told."""
        self._chain, self._action, self._dry_run = chain, action, dry_run
        self._tells_holders = chain.settings.here.has_register and not (dry_run or is_repeat)
        self._holds: list[int] = []
        self._kept_by_holds: dict[str, int] = {}
        self.notices: list[str] = []  # the ids of those that ask ZN to do the same

    def signals(
        self,
        refused: Mapping[int, set[str]],
        reason: str,
        given: list[Dossier] | None = None,
        waits: bool = True,
    ) -> dict[int, Copies | Refused]:
        """Erases those of these signals that may go, with the refused submissions given for each.

        Without a register, the dossiers are `given`. Unless it `waits`, a message that has yet to
        reach the register is left to be refused there, and purged after that.
        """
        protected = self._protected()
        with self._chain.transaction(read_only=True) as store:
            known = submissions_of(given or store.register.by_numbers(refused.keys()), store)
        outcomes: dict[int, Copies | Refused] = {}
        with self._chain.transaction(read_only=self._dry_run) as store:
            self._stop_work_on(set().union(*known.values(), *refused.values()), store)
            dossiers = given or store.register.by_numbers(refused.keys())
            obstacles, known = _Obstacles(protected, store), submissions_of(dossiers, store)
            going, by_submission = [], defaultdict(list)
            for dossier in dossiers:
                submission_ids = known[dossier.number] | refused[dossier.number]
                if not waits:
                    submission_ids -= store.timeline.unanswered(submission_ids, besides=())
                try:
                    if self._action == "purged" and dossier.is_restricted:
                        raise Spared(f"Signal {dossier.number} is restricted.")
                    obstacles.require_none(dossier, submission_ids)
                except Refused as refusal:
                    outcomes[dossier.number] = refusal
                    continue
                outcomes[dossier.number] = copies = _copies(dossier)
                going.append(dossier)
                store.audit.record(
                    self._action, [dossier.number], detail=_detail(copies), reason=reason
                )
                for submission_id in sorted(submission_ids):
                    by_submission[submission_id].append(dossier)
                self._tell_zn(dossier, submission_ids, store)
                if self._tells_holders and not dossier.erased_at:
                    notices.send(NoticeKind.ERASED, dossier, store)
            if self._dry_run or not going:
                return outcomes
            for submission_id, theirs in by_submission.items():
                _remove(theirs, store.submissions.get(submission_id), store)
            _forget(going, store)
            store.register.erase(going)
        for dossier in going:
            log.info(self._action, signal_numbers=[dossier.number], holders=sorted(dossier.holders))
        return outcomes

    def what_is_decided(self, dossier: Dossier, refused: set[str]) -> None:
        """At ZN: takes a signal out of all but the submissions that NZa has yet to answer."""
        with self._chain.transaction(read_only=True) as store:
            submission_ids = submissions_of([dossier], store)[dossier.number] | refused
        with self._chain.transaction() as store:
            self._stop_work_on(submission_ids, store)
            for submission in map(store.submissions.get, sorted(submission_ids)):
                if submission.report.is_decided:
                    _remove([dossier], submission, store)
            _forget([dossier], store)

    def refused_content(self, submission_id: str, reason: str) -> None:
        """Erases what was refused in a submission."""
        if number := self._protected().get(submission_id):
            raise legal_holds.OnHold(f"It mentions signal {number}, which is under a legal hold.")
        with self._chain.transaction(read_only=self._dry_run) as store:
            self._stop_work_on({submission_id}, store)
            submission = store.submissions.get(submission_id)
            _require_decided(submission, store)
            report = submission.report
            if self._dry_run or report.state is SubmissionState.ACCEPTED:  # sent again just now
                return
            gone = {
                i for i, each in enumerate(report.signals) if each.state is SignalState.REJECTED
            }
            removal.remove(submission, gone, store)
            store.audit.record(self._action, submission_id=submission_id, reason=reason)
            self._tell_zn(None, {submission_id}, store)
        log.info(self._action, submission_id=submission_id)

    def _tell_zn(
        self, dossier: Dossier | None, submission_ids: set[str], store: Transaction
    ) -> None:
        """Asks ZN to erase it too, and tells ZN no more than an insurer knows already."""
        site = store.site
        if self._dry_run or not (site.is_linked and site.has_register):
            return
        senders = {each: store.submissions.get(each).sender for each in sorted(submission_ids)}
        crossed = [each for each, sender in senders.items() if sender and site.is_across(sender)]
        if dossier is None and not crossed:
            return
        notice = ErasureNotice(signal=dossier and _tombstone(dossier, site), submission_ids=crossed)
        self.notices.append(link.erased(notice, min(submission_ids, default=None), store).id)

    def _stop_work_on(self, submission_ids: set[str], store: Transaction) -> None:
        """Locks what is under way. A worker locks its entries before the register, so we do too."""
        if not self._dry_run:
            store.parking.take_all_unfinished(submission_ids)

    def _protected(self) -> dict[str, int]:
        """Returns the refused submissions that the legal holds of this moment keep."""
        with self._chain.transaction(read_only=True) as store:
            holds = store.erasure.under_legal_hold()
        if holds != self._holds:
            self._holds, self._kept_by_holds = holds, under_hold(self._chain)
        return self._kept_by_holds


class _Obstacles:
    """What keeps signals from being erased now. A submission that they share is judged once."""

    def __init__(self, protected: dict[str, int], store: Transaction) -> None:
        self._protected, self._store = protected, store
        store.lock()
        self._holds = set(store.erasure.under_legal_hold())
        self._cleared: set[str] = set()

    def require_none(self, dossier: Dossier, submission_ids: set[str]) -> None:
        legal_holds.require_none(dossier)
        self._store.submissions.expect(submission_ids)
        for submission_id in sorted(submission_ids - self._cleared):
            submission = self._store.submissions.get(submission_id)
            _require_decided(submission, self._store)
            if self._store.content.original(submission_id) or submission.report.is_refused:
                mentioned = {*submission.report.numbers, self._protected.get(submission_id, 0)}
                legal_holds.require_original_free(dossier, submission_id, mentioned & self._holds)
            self._cleared.add(submission_id)


@contextmanager
def erasing(chain: Chain, action: Action = "erased", dry_run: bool = False) -> Iterator[Eraser]:
    """Yields an Eraser. Afterwards it wipes SQLite's free pages."""
    yield Eraser(chain, action, dry_run)
    if not dry_run:
        chain.database.scrub()


def erase(chain: Chain, number: int, reason: str, dry_run: bool = False) -> Copies:
    """Erases a signal. Repeating it is safe, and erases what was sent about it since."""
    with chain.transaction(read_only=True) as store:
        dossier = find(number, store)
        reason = reasons.without_names(reason, dossier, store)
    refused = mentions.refused_about(chain, [dossier])
    with erasing(chain, dry_run=dry_run) as eraser:
        outcome = eraser.signals({number: refused[number]}, reason)[number]
        if isinstance(outcome, Refused):
            raise outcome
        return replace(outcome, notice_id=next(iter(eraser.notices), None))


def erase_refused(
    chain: Chain, submission_id: str, reason: str, dry_run: bool = False
) -> str | None:
    """Erases what was refused in a submission, ahead of its retention. Returns ZN's notice."""
    with chain.transaction(read_only=True) as store:
        submission = store.submissions.of_anyone(submission_id)
    if submission is None:
        raise Refused(f"There is no submission {submission_id}.")
    if submission.report.state is SubmissionState.ACCEPTED:
        raise Refused("Nothing in this submission was refused. Erase its signals by number.")
    with erasing(chain, dry_run=dry_run) as eraser:
        eraser.refused_content(submission_id, reason)
    return next(iter(eraser.notices), None)


def find(number: int, store: Transaction) -> Dossier:
    dossier = store.register.even_if_erased(number)
    if dossier is None:
        raise Refused(f"The register has no signal {number}.")
    return dossier


def under_hold(
    chain: Chain, among: list[str] | None = None, numbers: Collection[int] | None = None
) -> dict[str, int]:
    """Finds the refused submissions about these signals, or about those under a legal hold."""
    with chain.transaction(read_only=True) as store:
        kept = store.erasure.under_legal_hold() if numbers is None else numbers
        dossiers = store.register.by_numbers(kept)
    about = mentions.refused_about(chain, dossiers, among)
    return {submission_id: number for number, ids in about.items() for submission_id in ids}


def submissions_of(dossiers: list[Dossier], store: Transaction) -> dict[int, set[str]]:
    """Returns by its number the submissions that have or had each of these signals."""
    subjects = {each.number: (each.key, number_subject(each.number)) for each in dossiers}
    found = store.erasure.submissions_about([one for two in subjects.values() for one in two])
    return {number: found[key] | found[numbered] for number, (key, numbered) in subjects.items()}


def _require_decided(submission: Submission, store: Transaction) -> None:
    """Refuses while it is on its way to the register, which must say what became of each signal."""
    for hop in store.timeline.of_submission(submission.id):
        if hop.unfinished and hop.leg is Leg.SUBMITTED:
            raise NotYet(
                f"Submission {submission.id} has yet to reach the register, so nothing is erased. "
                f"It waits for {next_move(hop, store.timeline)}."
            )


def _remove(dossiers: list[Dossier], submission: Submission, store: Transaction) -> None:
    gone, report = removal.positions_of(dossiers, submission, store), submission.report
    # ZN cannot always tell where in a refused part it stood, as it keeps only the original.
    is_in_doubt = not store.site.has_register and report.state is SubmissionState.PARTIAL
    if gone or report.is_refused or is_in_doubt:
        removal.remove(submission, gone, store)


def _forget(dossiers: list[Dossier], store: Transaction) -> None:
    """Deletes what people have written or decided about these signals."""
    numbers = [dossier.number for dossier in dossiers]
    store.drafts.erase(numbers, [dossier.key for dossier in dossiers if dossier.key])
    store.notifications.forget(numbers)
    store.restrictions.erase(numbers)
    store.redactions.erase(numbers)
    store.notices.erase_texts(numbers)
    store.cases.erase(numbers)
    store.requests.forget_reviews(numbers)


def _copies(dossier: Dossier) -> Copies:
    senders = sorted(dossier.reporters.keys() - {dossier.owner})
    return Copies(dossier.number, dossier.owner, dossier.all_holders, senders)


def _detail(copies: Copies) -> str:
    holders, senders = (" ".join(codes) or "none" for codes in (copies.holders, copies.senders))
    return f"holders {holders}; senders {senders}"


def _tombstone(dossier: Dossier, site: Site) -> Tombstone:
    holders = sorted(site.across & {*dossier.all_holders})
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


def backups_expire(chain: Chain, number: int | None) -> date | None:
    """Returns the day on which the last backup that may have an erased signal is removed."""
    with chain.transaction(read_only=True) as store:
        until = find(number, store).erased_at if number else None
        # A backup's own trail does not have it, so a restore stands for the one that it used.
        times = [store.audit.last(each, until) for each in ("backed-up", "restored")]
    last = max(filter(None, times), default=None)
    return last and (last + timedelta(days=chain.settings.keep_backups_days)).date()
