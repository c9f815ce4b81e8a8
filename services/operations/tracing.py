"""Where a signal or a submission has been, and what it waits for. It reads no content."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from common.domain.dossier import Dossier
from common.domain.states import SignalState
from common.errors import Refused
from common.standard.message import key_of
from common.standard.model.times import stamp
from common.store.router.entries import Entry, EntryState, Task, number_subject
from common.store.router.labels import number_label
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from services.operations.waiting import next_move
from workers.runtime.chain import Chain

_MOST_SUBMISSIONS = 100  # a partner may give all its messages the same reference


@dataclass
class Trace:
    state: str
    sender: str | None  # a signal's owner
    hops: list[Entry]
    number: int | None = None
    legal_hold: bool = False
    submission_id: str | None = None
    received_at: str | None = None
    codes: list[str] = field(default_factory=list)  # of a submission's findings
    numbers: list[int] = field(default_factory=list)  # of a submission's signals
    waits_for: list[str] = field(default_factory=list)


def trace(
    chain: Chain, wanted: str, by_kenmerk: bool = False, by_reference: bool = False
) -> list[dict[str, Any]]:
    """Traces a number or an id, or else what a partner quotes, which several may have used."""
    with chain.transaction(read_only=True) as store:
        found = [] if by_kenmerk or by_reference else list(_by_number_or_id(wanted, store))
        if not found:
            found += _by_kenmerk(wanted, chain, store) if by_kenmerk or not by_reference else ()
            found += _by_label(wanted, store) if by_reference or not by_kenmerk else ()
        if not found:
            raise Refused(
                "No signal or submission has this number, id, InternKenmerk, message_id or "
                "AfzenderReferentieNummer. An InternKenmerk finds no file that was refused whole."
            )
        return [_described(each, store) for each in found]


def _by_number_or_id(wanted: str, store: Transaction) -> Iterator[Trace]:
    if not (wanted.isascii() and wanted.isalnum()):
        return
    if submission := store.submissions.of_anyone(wanted.lower()):
        yield _of_submission(submission, store)
    number = int(wanted) if wanted.isdigit() and len(wanted) < 20 else 0
    if dossier := store.register.even_if_erased(number):
        yield _of_signal(dossier, store)
    elif not store.site.has_register:
        yield from _by_label(number_label(number), store)


def _by_kenmerk(kenmerk: str, chain: Chain, store: Transaction) -> Iterator[Trace]:
    for owner in chain.settings.members:
        if dossier := store.register.by_key(key := key_of(owner, kenmerk)):
            yield _of_signal(dossier, store)
        elif hops := store.timeline.about([key]):
            state = "under way" if any(hop.unfinished for hop in hops) else "not registered"
            state = state if store.site.has_register or state == "under way" else "passed on"
            yield Trace(state, owner, hops)


def _by_label(label: str, store: Transaction) -> Iterator[Trace]:
    store.submissions.expect(ids := store.labels.find(label, _MOST_SUBMISSIONS))
    return (_of_submission(store.submissions.get(each), store) for each in ids)


def _of_submission(submission: Submission, store: Transaction) -> Trace:
    report = submission.report
    held = [each for each in report.signals if each.state is SignalState.HELD]
    return Trace(
        report.state,
        submission.sender,
        store.timeline.of_submission(submission.id),
        submission_id=submission.id,
        received_at=stamp(submission.received_at),
        codes=sorted({each.code for each in report.all_findings}),
        numbers=report.numbers,
        waits_for=[
            f"NZa to {'release' if each.why_it_waits else 'assign or decline'} signal {each.number}"
            for each in held
        ],
    )


def _of_signal(dossier: Dossier, store: Transaction) -> Trace:
    hops = store.timeline.about([dossier.key, number_subject(dossier.number)])
    found = Trace("erased", dossier.owner, hops, dossier.number, dossier.legal_hold is not None)
    if latest := dossier.latest:
        found.state = latest.state
        if dossier.is_frozen:
            found.waits_for.append("NZa's privacy officer: see `signaalketen restrict list`")
        elif latest.state is SignalState.HELD:
            found.waits_for.append("NZa to assign or decline it")
        found.waits_for += [f"a follow-up from {code}" for code in sorted(dossier.awaited())]
    elif not dossier.erased_at:
        found.state, found.waits_for = "lost in a restore", ["its sender to send it again"]
    return found


def _described(found: Trace, store: Transaction) -> dict[str, Any]:
    hops = [
        {
            "at": stamp(hop.created_at),
            "finished_at": hop.finished_at and stamp(hop.finished_at),
            "queue": hop.queue,
            "kind": hop.kind,
            "from": hop.source,
            "to": hop.target,
            "addressee": hop.addressee,
            "state": hop.state,
            "waits_for": next_move(hop, store.timeline) if hop.unfinished else None,
            "submission_id": hop.submission_id,
            "message_id": hop.id,
        }
        for hop in found.hops
    ]
    waiting = [each["waits_for"] for each in hops if each["waits_for"]] + found.waits_for
    return vars(found) | {
        "hops": hops,
        "waits_for": list(dict.fromkeys(waiting)),
        "elsewhere": _elsewhere(found.hops, store),
    }


def _elsewhere(hops: list[Entry], store: Transaction) -> str | None:
    """Says what the other site has of it."""
    crossed = [hop for hop in hops if hop.task is Task.LINK and hop.leg.is_xml]
    crossed = [hop for hop in crossed if hop.state is EntryState.DONE or hop.handed_over_at]
    if not crossed:
        return None
    if not store.site.has_register:
        return "It is with NZa. A trace there shows where it went on to."
    codes = ", ".join(sorted({hop.addressee or "" for hop in crossed}))
    return f"What is for {codes} is with ZN. A trace there shows whether it was delivered."
