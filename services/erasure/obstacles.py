"""What keeps a signal from being erased now: a legal hold, or a message that may still have it."""

from functools import cache

from common.domain.dossier import Dossier
from common.domain.erasure import Doubt, Urgency
from common.domain.states import Leg
from common.errors import Refused
from common.store.router.entries import Entry, EntryState, Task, number_subject
from common.store.transaction import Transaction
from services.monitoring.whereabouts import Place, Reading, place_of, waits_for

_MOST_NAMED = 5


class OnHold(Refused):
    """A legal hold keeps it, however long anyone waits."""


def hops_of(dossiers: list[Dossier], store: Transaction) -> dict[int, list[Entry]]:
    """Returns the entries that hold each of these signals, by its number."""
    subjects = {each.number: (each.key, number_subject(each.number)) for each in dossiers}
    found = store.erasure.hops([subject for pair in subjects.values() for subject in pair])
    return {
        number: sorted(found[key] + found[numbered], key=lambda hop: hop.seq)
        for number, (key, numbered) in subjects.items()
    }


class Obstacles:
    """Those of some signals, in one transaction. A message that they share is judged once."""

    def __init__(
        self,
        dossiers: list[Dossier],
        reading: Reading,
        urgency: Urgency,
        protected: dict[str, int],
        store: Transaction,
    ) -> None:
        self._reading, self._urgency, self._protected = reading, urgency, protected
        self._store, self._hops = store, hops_of(dossiers, store)
        self._of_submission = cache(self._load_submission)
        self._judged: dict[str, str | None] = {}

    def require_none(self, dossier: Dossier, refused: set[str]) -> set[str]:
        """Refuses a signal that may not go yet. Returns every submission that may hold it."""
        number, hops = dossier.number, self._hops[dossier.number]
        if dossier.legal_hold is not None:
            raise OnHold(
                f"Signal {number} is under a legal hold ({dossier.legal_hold}). "
                f"`signaalketen legal-hold release {number}` ends that."
            )
        submission_ids = refused | {hop.submission_id for hop in hops}
        submission_ids |= self._store.register.submissions_of(number)  # an import has no hops
        for submission in map(self._store.submissions.get, sorted(submission_ids)):
            if submission.report.is_refused and (other := self._protected.get(submission.id)):
                raise Refused(
                    f"Signal {number} is in the refused submission {submission.id}, which a legal "
                    f"hold on signal {other} keeps. Nothing is erased."
                )
        hops = hops + [hop for each in sorted(submission_ids) for hop in self._of_submission(each)]
        if waiting := [*dict.fromkeys(filter(None, map(self._judge, hops)))]:
            more = f"; and {len(waiting) - _MOST_NAMED} more" * (len(waiting) > _MOST_NAMED)
            force = ", or use `erase --force`, which does not wait for partners"
            raise Refused(
                f"Signal {number} may be in unfinished or uncollected messages, so nothing is "
                f"erased. Try again later{force * (self._urgency is not Urgency.FORCED)}. "
                f"{'; '.join(waiting[:_MOST_NAMED])}{more}."
            )
        return submission_ids

    def places(self, dossier: Dossier) -> list[Place]:
        """Lists the queues on which a signal may be after its erasure, our own steps' too."""
        hops = self._hops[dossier.number]
        inner = {
            hop.queue: place_of(hop, Doubt.NOT_READ)
            for hop in hops
            if hop.task is Task.STEP and hop.state is EntryState.PENDING
        }
        return self._reading.places(hops) + ([] if self._reading.embedded else [*inner.values()])

    def _load_submission(self, submission_id: str) -> list[Entry]:
        """Returns its reports, or all its entries if it may be a refused one that came again."""
        if self._store.submissions.get(submission_id).report.is_decided:
            return self._store.timeline.about([submission_id])
        return self._store.timeline.of_submission(submission_id)

    def _judge(self, hop: Entry) -> str | None:
        if hop.leg is Leg.NOTICE:  # it holds no content
            return None
        # Force takes a signal out of what has passed the register, unless that came just now.
        is_known = hop.submission_id in self._reading.submissions and hop.leg is not Leg.SUBMITTED
        if self._urgency is Urgency.FORCED and (is_known or hop.leg is Leg.REPORT):
            return None
        if hop.id not in self._judged:
            what = waits_for(hop, self._reading, self._store.timeline, self._urgency)
            self._judged[hop.id] = what and f"{hop.kind} {hop.id} waits for {what}"
        return self._judged[hop.id]
