"""Enters a batch in the register: all of it, or nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from common.domain import archive, registration, routing
from common.domain.archive import Filed, Once
from common.domain.dossier import Dossier, FollowUp, History, Receivers, Version
from common.domain.organisations import NZA, may_act_for, today
from common.domain.registration import Source
from common.domain.report import Report, SignalReport
from common.domain.states import Lifecycle, SignalState, SubmissionState
from common.logs import log
from common.standard.findings import error
from common.standard.message import NIEUW, OPVOLGING, RECEIPT_TYPES, Envelope, key_of
from common.standard.model.times import stamp
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from services.register.import_files import Batch, Case, at, registered_at
from workers.runtime import reports
from workers.runtime.chain import Chain

_REGISTER = "the register"
_COUNTED = ("signals", "versions", "follow_ups")


@dataclass
class Imported:
    signals: int = 0  # new ones
    versions: int = 0
    follow_ups: int = 0
    known: int = 0  # versions and follow-ups that the register had already
    erased: list[int] = field(default_factory=list)  # and so left out
    next_number: int = 0


@dataclass
class _Progress:
    outcome: Imported
    changed: set[int] = field(default_factory=set)
    first_file: dict[int, str] = field(default_factory=dict)  # of the signals that are new


class _TakeBack(Exception):
    """Ends the transaction without a trace."""


def enter(chain: Chain, batch: Batch, dry_run: bool) -> Imported:
    """Stores the batch, unless it has faults by then, or this is a dry run."""
    batch.number_the_rest()
    with suppress(_TakeBack), chain.transaction() as store:
        chain.high_water.require(store.register.next_number(), store.register.given_out())
        store.allow_silence()
        store.lock()
        progress = _Progress(Imported(next_number=store.register.next_number()))
        for cases in batch.portions():
            with store.part() as part:
                part.content.offer(batch.scratch.files)
                _Import(batch, part, progress).run(cases)
        outcome = progress.outcome
        if dry_run or batch.faults:
            raise _TakeBack
        store.register.skip_to(outcome.next_number)
        if progress.changed:
            counts = " ".join(f"{name}={getattr(outcome, name)}" for name in _COUNTED)
            store.audit.record("imported", progress.changed, detail=counts)
    if not dry_run and not batch.faults:
        chain.high_water.raise_to(outcome.next_number)
        log.info("imported", signals=outcome.signals, next_number=outcome.next_number)
    return outcome


class _Import:
    """Enters one portion of the batch."""

    def __init__(self, batch: Batch, store: Transaction, progress: _Progress) -> None:
        self._batch, self._store, self._register = batch, store, store.register
        self._members = store.site.organisations
        self._outcome, self._changed = progress.outcome, progress.changed
        self._first_file = progress.first_file

    def run(self, cases: dict[int, Case]) -> None:
        register = self._register
        register.expect(each.signal for case in cases.values() for each in case.versions[:1])
        known = {
            each.dossier.number: each for each in register.histories(register.by_numbers(cases))
        }
        for number, case in sorted(cases.items()):
            if history := known.get(number) or self._open(number, case):
                case = self._fitting(case, history.dossier)
                if history.dossier.erased_at:
                    self._outcome.erased.append(number)
                else:
                    self._replay(case, history)
        self._outcome.next_number = max(self._outcome.next_number, max(cases, default=0) + 1)

    def _refuse(self, filed: Filed, code: str, name: str, id: str, /, **parameters: str) -> None:
        """Notes a fault at the element of FraudeID that has this name."""
        self._batch.refuse(filed, error(code, at(filed, name), id, **parameters))

    def _open(self, number: int, case: Case) -> History | None:
        if not case.versions:
            for each in (*case.follow_ups, *case.receipts):
                self._refuse(
                    each,
                    "UNKNOWN_SIGNAL",
                    "SignaalNummer",
                    "import-unknown-signal",
                    number=str(number),
                )
            return None
        first = min(case.versions, key=lambda each: each.sent)
        if other := self._register.by_key(first.signal.key):
            where = self._first_file.get(other.number, _REGISTER)
            for each in case.versions:
                self._refuse(
                    each,
                    "CONFLICT",
                    "InternKenmerk",
                    "import-key-in-use",
                    number=str(other.number),
                    where=where,
                )
            return None
        self._first_file[number] = first.file
        self._outcome.signals += 1
        return History(
            self._register.adopt(number, first.signal, registered_at(first) or ""), [], []
        )

    def _fitting(self, case: Case, dossier: Dossier) -> Case:
        """Refuses the files in which this number means another signal, and returns the rest."""

        def fits(each: Filed) -> bool:
            key = key_of(each.signal.owner or dossier.owner, each.signal.kenmerk)
            is_version = each.signal.type not in (OPVOLGING, *RECEIPT_TYPES)
            if key == dossier.key and (
                not is_version or registered_at(each) == dossier.registered_at
            ):
                return True
            where = self._first_file.get(dossier.number, _REGISTER)
            self._refuse(
                each,
                "CONFLICT",
                "SignaalNummer",
                "import-number-in-use",
                number=str(dossier.number),
                where=where,
            )
            return False

        return Case(
            *([*filter(fits, each)] for each in (case.versions, case.follow_ups, case.receipts))
        )

    def _replay(self, case: Case, history: History) -> None:
        versions = self._new_ones(case.versions, history.versions, history, case.receipts)
        answers = [
            once
            for sender in dict.fromkeys(each.envelope.sender for each in case.follow_ups)
            for once in self._new_ones(
                [each for each in case.follow_ups if each.envelope.sender == sender],
                [each for each in history.follow_ups if each.sender == sender],
                history,
            )
        ]
        for version in (*versions, None):
            due = [
                each for each in answers if version is None or each.first.sent < version.first.sent
            ]
            for answer in due:
                if answer.first.envelope.sender in history.dossier.holders:
                    answers.remove(answer)
                    self._add_follow_up(answer, history)
            if version:
                self._add_version(version, history)
        for each in (answer.first for answer in answers):
            sender = each.envelope.sender
            self._refuse(
                each,
                "UNKNOWN_SIGNAL",
                "SignaalNummer",
                "import-no-holder",
                number=str(history.dossier.number),
                sender=sender,
            )

    def _new_ones(
        self,
        files: list[Filed],
        stored: Sequence[Version | FollowUp],
        history: History,
        receipts: Sequence[Filed] = (),
    ) -> list[Once]:
        """Returns what the register lacks. Earlier runs' copies count, so many runs act as one."""
        number, earlier = str(history.dossier.number), [*self._copies_of(stored)]
        had = defaultdict(list)
        for each in earlier:
            had[each.hop, each.sent].append(each)
        again = {
            id(each): same.stored
            for each in files
            for same in had[each.hop, each.sent]
            if archive.has_content_of(each, same)
        }
        fresh = [each for each in files if id(each) not in again]
        found, doubtful = archive.once_each([*earlier, *fresh], self._members)
        archive.credit(receipts, found)
        for each in doubtful:
            self._refuse(each, "CONFLICT", "SignaalType", "import-ambiguous", number=number)
        end = max((nth + 1 for nth, once in enumerate(found) if once.stored), default=0)
        for once in found[:end]:  # a history only grows at its end
            if not self._add_copies(once, history.dossier):
                filed = next((each for each in once.copies if not each.stored), None) or receipts[0]
                self._refuse(filed, "CONFLICT", "SignaalType", "import-too-old", number=number)
        copied = (once.stored for once in found[:end] if not all(c.stored for c in once.copies))
        self._outcome.known += len({*map(id, again.values()), *map(id, copied)})
        return found[end:]

    def _copies_of(self, stored: Sequence[Version | FollowUp]) -> Iterator[Filed]:
        self._store.submissions.expect(each.submission_id for each in stored)
        for each, signal in zip(stored, self._register.contents(stored), strict=True):
            filed = self._store.submissions.get(each.submission_id).filed
            reference = each.reference if isinstance(each, Version) else ""
            for router, receiver, sent in filed or [("", "", stamp(each.created_at))]:
                envelope = Envelope(each.sender, router, receiver, reference, sent)
                yield Filed(signal, envelope, _REGISTER, {}, each)

    def _add_copies(self, once: Once, dossier: Dossier) -> bool:
        """Notes further copies of what the register has. Returns whether it could."""
        if (stored := once.stored) is None:
            return False
        submission = self._store.submissions.get(stored.submission_id)
        if submission.filed is None:  # it came through the chain, which knows who got it
            return True
        submission.filed = _hops_of(once)
        self._store.submissions.save(submission)
        if isinstance(stored, Version) and (more := once.assigned.keys() - stored.copies.keys()):
            if stored is not dossier.latest:
                return False
            _hand_to({code: once.assigned[code] for code in sorted(more)}, dossier)
            reports.follow(stored, self._store)
            self._changed.add(dossier.number)
        return True

    def _add_version(self, once: Once, history: History) -> None:
        dossier, filed, signal = history.dossier, once.first, once.first.signal
        if dossier.latest and not Lifecycle.after(dossier.latest.type).allows(signal.type):
            self._refuse(
                filed,
                "WITHDRAWN",
                "SignaalType",
                "import-after-withdrawal",
                number=str(dossier.number),
            )
            return
        if dossier.latest and signal.type == NIEUW:
            self._refuse(
                filed, "CONFLICT", "SignaalType", "import-second-nieuw", number=str(dossier.number)
            )
        if not may_act_for(self._members, sender := filed.envelope.sender, dossier.owner):
            self._refuse(
                filed,
                "SENDER",
                "AanleverOrganisatieID",
                "no-mandate",
                sender=sender,
                owner=dossier.owner,
            )
        state, receivers = archive.who_got(once, dossier)
        source = Source(filed.envelope, self._store.new_id(), 0, filed.moment)
        version = registration.next_version(dossier, signal.type, filed.digest, state, source)
        own_time = None if filed.is_from_nza() else filed.envelope.sent
        sent = registration.unless_in_future(own_time, self._store.now)
        if superseded := dossier.add_version(version, signal, sent):
            self._store.submissions.save(reports.follow(superseded, self._store))
        if receivers:
            _hand_to(receivers, dossier)
        history.versions.append(version)
        self._register.add_version(version, signal)
        self._add_report(
            version.submission_id, once, SignalReport.of(signal, version.state, dossier, receivers)
        )
        self._outcome.versions += 1

    def _add_follow_up(self, once: Once, history: History) -> None:
        dossier, filed, addressee = history.dossier, once.first, once.first.envelope.receiver
        if not routing.may_get_follow_up(today(self._members, addressee), dossier, self._members):
            self._refuse(filed, "ROUTE", "SignaalNummer", "import-to-stranger", receiver=addressee)
        source = Source(filed.envelope, self._store.new_id(), 0, filed.moment)
        follow_up = registration.next_follow_up(dossier, source)
        history.follow_ups.append(follow_up)
        self._register.add_follow_up(follow_up, filed.signal)
        history.give([(follow_up, filed.signal)])
        self._add_report(
            follow_up.submission_id,
            once,
            SignalReport.of(filed.signal, SignalState.ROUTED, dossier, [addressee]),
        )
        self._outcome.follow_ups += 1

    def _add_report(self, submission_id: str, once: Once, reported: SignalReport) -> None:
        """Gives it a submission, by which its content is kept and NZa's decisions reported."""
        report, filed = Report(submission_id, SubmissionState.ACCEPTED, [], [reported]), once.first
        submission = Submission(
            report, filed.envelope.sender, None, filed.moment, filed.envelope.sent, [{}]
        )
        submission.filed = _hops_of(once)
        self._store.submissions.add(submission)
        self._changed.add(reported.number or 0)


def _hops_of(once: Once) -> list[tuple[str, str, str]]:
    return [(*each.hop, each.envelope.sent) for each in once.copies]


def _hand_to(receivers: Receivers, dossier: Dossier) -> None:
    """Makes them holders of the current version, which they got long ago."""
    version = dossier.current
    dossier.route(receivers, version.created_at)
    version.copies = {code: replace(each, arrived=True) for code, each in version.copies.items()}
    if (nza := dossier.holders.get(NZA)) and not nza.owed_since:  # history is no news
        dossier.holders[NZA] = replace(nza, unread_since=None)
