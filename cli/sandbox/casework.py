"""Gives the sandbox's users something of their own to find: cases, notes and people's requests."""

from contextlib import suppress
from datetime import timedelta

from common.domain.requests import RequestKind
from common.domain.roles import CASEWORKER, PARTNER
from common.domain.visibility import CASE_WORKER
from common.store.register.search import Wanted
from services.privacy import requests, restrictions
from services.register import browsing, cases
from workers.runtime.chain import Chain

_NOTE = "De declaraties van het laatste kwartaal zijn opgevraagd."


def play(chain: Chain) -> None:
    _hand_out_cases(chain)
    _record_requests(chain)


def _hand_out_cases(chain: Chain) -> None:
    with chain.transaction() as store:
        users = {each.name: each for each in store.users.all()}
    late, going = (browsing.find(chain, "008", Wanted(state=s), 5) for s in ("overdue", "open"))
    for name, numbers in (
        (PARTNER, [*late[:1], *going[:2]]),
        ("colleague", going[2:]),
        (CASEWORKER, [*browsing.worklist(chain, 0, 1), *cases.of_nza(chain)[:2]]),
    ):
        for number in numbers:
            with suppress(cases.HandedMeanwhile):
                cases.hand(chain, users[name], number, name, None)
                cases.add_note(chain, users[name], number, chain.new_id(), _NOTE)


def _record_requests(chain: Chain) -> None:
    numbers = browsing.find(chain, CASE_WORKER, Wanted(organisation="008", state="closed"), 20)
    asking, disputing, *_ = (row for row in browsing.rows(chain, CASE_WORKER, numbers) if row.names)
    for row, kind, days in (
        (asking, RequestKind.ACCESS, 26),
        (disputing, RequestKind.OBJECTION, 3),
    ):
        came_in, request_id = requests.today(chain) - timedelta(days), chain.new_id()
        requests.record(chain, request_id, kind, came_in, row.names[-1:])
    restrictions.set_restricted(chain, disputing.signal_number, "Verzoek 2", is_restricted=True)
    requests.note_act(chain, request_id, disputing.signal_number)
