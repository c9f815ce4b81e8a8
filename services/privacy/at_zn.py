"""Takes an erasure across the link: NZa's notice, ZN's part of the work, and its confirmation."""

import time
from collections.abc import Sequence

from common.domain.dossier import Dossier
from common.domain.holding import Holding
from common.errors import Refused
from common.link.frames import Arrived
from common.link.protocol import ErasureNotice, ReportNotice
from common.store.router.entries import EntryState
from services.privacy import mentions
from services.privacy.eraser import erasing
from workers.runtime.chain import Chain

_REASON = "Erased at NZa"
_PATIENCE = 5  # seconds


def take_erasures(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    for each in batch:
        _erase(chain, ErasureNotice.model_validate_json(each.body.open().read()))
    return []


def _erase(chain: Chain, notice: ErasureNotice) -> None:
    """At ZN: erases what NZa has erased. Raises `NotYet` while NZa has yet to answer it."""
    with chain.transaction() as store:
        store.content.release_passed_on()  # now, as that may have a refused signal that names it
        if notice.signal:
            store.link.note_erased(notice.signal.number)
        known = {each for each in notice.submission_ids if store.submissions.of_anyone(each)}
    if signal := notice.signal:
        holders = dict.fromkeys(signal.holders, Holding(""))
        dossier = Dossier(signal.number, signal.key, signal.owner, "", "", holders=holders)
        garbled = {signal.garbled_key: [dossier]} if signal.garbled_key else {}
        known |= mentions.refused_about(chain, [dossier], garbled=garbled)[dossier.number]
    with erasing(chain) as eraser:
        if signal:
            (outcome,) = eraser.signals({signal.number: known}, _REASON, [dossier]).values()
            if isinstance(outcome, Refused):
                eraser.what_is_decided(dossier, known)
                raise outcome
        else:
            for submission_id in sorted(known):
                eraser.refused_content(submission_id, _REASON)


def has_confirmed(chain: Chain, notice_id: str) -> bool:
    """At NZa: gives ZN a moment, and says whether it has done its part of an erasure."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        with chain.transaction(read_only=True) as store:
            notice = store.link.find(notice_id)
        if (
            is_done := bool(notice and notice.state is EntryState.DONE)
        ) or time.monotonic() > deadline:
            return is_done
        time.sleep(0.1)
