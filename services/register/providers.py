"""All signals about one provider, which is known by its identifiers and never by its name."""

from copy import deepcopy
from dataclasses import dataclass
from decimal import Decimal

from common.domain.states import Lifecycle
from common.domain.visibility import CASE_WORKER
from common.standard.message import build
from common.standard.model.parties import name_of
from common.standard.model.summary import summarise
from services.register import browsing, lookups
from services.register.browsing import Row
from workers.runtime.chain import Chain

MOST_SHOWN = 500


@dataclass(frozen=True)
class Provider:
    name: str
    identifiers: list[str]
    rows: list[Row]  # the latest first
    uncounted: dict[int, str]  # withdrawn, or corrected so that it no longer has these identifiers
    left_out: int

    @property
    def counted(self) -> list[Row]:
        return [row for row in self.rows if row.signal_number not in self.uncounted]

    @property
    def reporters(self) -> set[str]:
        return {row.view.dossier.owner for row in self.counted}

    @property
    def amounts(self) -> list[Decimal]:
        return [Decimal(row.amount) for row in self.counted if row.amount]


def of(chain: Chain, number: int, nth: int, index: int) -> Provider | None:
    """Takes a party by its place in a version. Both are counted from 1."""
    with chain.transaction(read_only=True) as store:
        view = lookups.view_of(chain, CASE_WORKER, number, store)
        if view is None or not 1 <= nth <= len(view.versions):
            return None
        tree = next(lookups.contents([(view, view.versions[nth - 1])], store)).parse()
        if (element := dict(enumerate(tree.iter("Betrokkene"), 1)).get(index)) is None:
            return None
        written = summarise(build("Betrokkenen", [deepcopy(element)])).identifiers
        marks: dict[int, set[str | None]] = {} if written else {number: {None}}
        for identifier, sharing in store.search.sharing(written).items():
            outdated = store.search.outdated(identifier, sharing)
            for each in sharing:
                marks.setdefault(each, set()).add(outdated.get(each))
    rows = browsing.rows(chain, CASE_WORKER, sorted(marks, reverse=True)[:MOST_SHOWN])
    rows.sort(key=lambda row: (row.view.dossier.registered_at, row.signal_number), reverse=True)
    uncounted = {n: "corrected" for n, each in marks.items() if each == {"corrected"}}
    uncounted |= {r.signal_number: Lifecycle.WITHDRAWN for r in rows if r.view.dossier.is_withdrawn}
    identifiers = [f"{source} {text}" for (source, _), text in written.items()]
    return Provider(name_of(element), identifiers, rows, uncounted, len(marks) - len(rows))
