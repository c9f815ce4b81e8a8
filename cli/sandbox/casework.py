"""Gives the sandbox's users something of their own to find: a request, and a restricted signal."""

from datetime import timedelta

from common.domain.requests import RequestKind
from common.domain.visibility import CASE_WORKER
from common.store.register.search import Wanted
from services.privacy import requests, restrictions
from services.register import browsing
from workers.runtime.chain import Chain


def play(chain: Chain) -> None:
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
