"""ZN's part of an erasure or a restriction, of which NZa tells it over the link."""

import time
from collections.abc import Sequence

from common.domain.dossier import Dossier
from common.domain.holding import Holding
from common.errors import Refused
from common.link.frames import Arrived
from common.link.protocol import ErasureNotice, ReportNotice, RightsNotice
from common.store.access.audit import Action
from common.store.router.entries import EntryState
from services.privacy import mentions, notices, redacting
from services.privacy.eraser import erasing
from workers.runtime import withholding
from workers.runtime.chain import Chain
from workers.runtime.link import notices as link
from workers.runtime.link.door import Takers

_REASON = "Erased at NZa"
_PATIENCE = 5  # seconds


def take_erasures(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    for each in batch:
        _erase(chain, ErasureNotice.model_validate_json(each.body.open().read()))
    return []


def take_rights(chain: Chain, batch: Sequence[Arrived]) -> list[ReportNotice]:
    for each in batch:
        rights = RightsNotice.model_validate_json(each.body.open().read())
        if not rights.is_erased:
            _follow_redactions(chain, rights)
            _follow_restriction(chain, rights)
        _take_notices(chain, rights)
    return []


TAKERS: Takers = {ErasureNotice.kind: take_erasures, RightsNotice.kind: take_rights}


def _follow_redactions(chain: Chain, rights: RightsNotice) -> None:
    with chain.transaction() as store:
        known = store.redactions.of(number := rights.number)
        store.redactions.lift([each for each in known if each not in rights.redactions])
    if not (new := [each for each in rights.redactions if each not in known]):
        return
    holders = dict.fromkeys((each.organisation for each in rights.notices), Holding(""))
    dossier = Dossier(number, rights.key, rights.owner, "", "", holders=holders)
    refused = mentions.refused_about(chain, [dossier])[number]
    with chain.transaction() as store:
        withholding.lock(number, rights.key, store)
        store.content.release_passed_on()
        redacting.apply(new, dossier, refused, store)
        for each in new:
            store.redactions.put(number, each, concerns_zn=True)
            action: Action = "party-erased" if each.parties else "attachment-erased"
            store.audit.record(action, [number], reason=_REASON)
    chain.database.scrub()


def _follow_restriction(chain: Chain, rights: RightsNotice) -> None:
    with chain.transaction() as store:
        under_way = withholding.lock(number := rights.number, rights.key, store)
        if rights.is_restricted != bool(store.restrictions.among([number])):
            store.restrictions.put(number, rights.is_restricted)
            store.audit.record("restricted" if rights.is_restricted else "released", [number])
        if rights.is_restricted:
            withholding.withhold(under_way, store)
        else:
            withholding.release(number, under_way, rights.is_withdrawn, store)


def _take_notices(chain: Chain, rights: RightsNotice) -> None:
    """Keeps the new ones, and has the two sites agree on which are confirmed."""
    with chain.transaction() as store:
        store.lock()
        known = {each.id: each for each in store.notices.about([rights.number])}
        notices.keep([each for each in rights.notices if each.id not in known], store)
        for theirs in (each for each in rights.notices if each.id in known):
            if theirs.confirmed_at:
                store.notices.confirm(theirs.id)
            elif known[theirs.id].confirmed_at:  # NZa may have lost that in a restore
                link.confirmed(theirs.id, store)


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
