"""The register in figures. Each is the length of a list that `browsing.find` gives."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import datetime

from common.domain.states import Lifecycle, SignalState
from common.domain.visibility import CASE_WORKER
from common.store.register.search import OVERDUE, Wanted
from services.register import lookups
from workers.runtime.chain import Chain


@dataclass(frozen=True)
class Figures:
    held: int
    withdrawn: int
    overdue: int  # signals with at least one late follow-up
    late: list[tuple[str, int, datetime]]  # by receiver, with its oldest
    months: Counter[str]
    care: Counter[str]
    incidents: Counter[str]
    results: Counter[str]  # signals for which at least one party has that result
    parties: dict[str, Counter[str]]  # for each result, who gives it


def of(chain: Chain, wanted: Wanted) -> Figures:
    scope = lookups.scope_of(chain, CASE_WORKER)
    with chain.transaction(read_only=True) as store:
        months, care, incidents, outcomes = store.search.tallies(
            ("month", "care", "incidents", "outcome"), scope, wanted
        )
        held, withdrawn, overdue = (
            store.search.count(scope, replace(wanted, state=each))
            for each in (SignalState.HELD, Lifecycle.WITHDRAWN, OVERDUE)
        )
        late = sorted(store.search.late(scope, wanted), key=lambda row: (-row[1], row[0]))
    results, parties = Counter[str](), defaultdict[str, Counter[str]](Counter)
    for outcome, count in outcomes.items():
        pairs = [each.split(":") for each in outcome.split()]
        results.update({result: count for _, result in pairs})
        for party, result in pairs:
            parties[result][party] += count
    return Figures(
        held,
        withdrawn,
        overdue,
        late,
        months,
        _by_code(care),
        _by_code(incidents),
        results,
        parties,
    )


def _by_code(by_combination: Counter[str]) -> Counter[str]:
    counts = Counter[str]()
    for codes, count in by_combination.items():
        counts.update(dict.fromkeys(codes.split(), count))
    return counts
