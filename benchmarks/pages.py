"""How long each page of the console takes with 10,000 signals in the register.

python -m benchmarks.pages [embedded] [servers]
"""

import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks import filling
from benchmarks.measuring import spread
from cli.sandbox import history
from common import logs
from common.settings import Settings
from tests.support import servers as own_servers
from tests.support.console import Visitor
from tests.support.drafting import DraftForm
from tests.support.gateway import Gateway
from tests.support.stack import SETTINGS, Stack
from workers.runtime.chain import Chain

SIGNALS, DISTINCT, TIMES = 10_000, 500, 9
_SEARCHES = ("", "q=zoe", "q=nergens+te+vinden", "q=412", "q=00002103", "state=withdrawn")
_SEARCHES += (
    "state=undelivered",
    "state=overdue",
    "organisation=002",
    "since=2001-01-01&until=2002-01-01",
)
_SEARCHES += ("q=fictief", "q=fictief&state=undelivered", "page=20", "result=02", "care=21")
_OVERVIEWS = ("", "organisation=005", "since=2001-01-01", "organisation=008&since=2001-01-01")


def measure(folder, settings):
    urls = {name: value for name, value in settings.items() if name != "organisations"}
    chain = Chain.open(Settings(**urls))
    chain.migrate()
    history.play(chain, DISTINCT)
    filling.multiply(chain, SIGNALS // DISTINCT)
    with closing(Gateway(folder, settings)) as gateway:
        partner, searches = Visitor(gateway, "partner", "008"), [f"/signals?{q}" for q in _SEARCHES]
        theirs = f"/signals/{partner.numbers('/inbox')[0]}"
        report = partner.page("/upload").xpath("//td/a/@href")[0]
        own = partner.numbers("/signals", role="reporter", state="open")[0]
        forms = [
            DraftForm.next(partner, kind, own).press("save").path
            for kind in ("Wijziging", "Sluiting")
        ]
        searches += ["/account"]
        pages = {
            Visitor(gateway, "caseworker"): [
                "/worklist",
                *(f"/overview?{each}" for each in _OVERVIEWS),
                "/signals/412",
                *searches,
            ],
            partner: [
                *("/inbox", "/submissions", report, theirs, f"{theirs}/follow-up", "/drafts"),
                *forms,
                f"{forms[0]}/preview",
                *searches,
            ],
            Visitor(gateway, "operator"): [
                "/flow",
                "/parked",
                "/audit",
                "/audit?signal=412",
                "/audit?actor=niemand",
                "/audit?action=erased",
            ],
        }
        slowest = 0
        for visitor, paths in pages.items():
            for path in paths:
                spans = []
                for _ in range(TIMES):
                    started = time.perf_counter()
                    assert visitor.http.get(path).status_code == 200
                    spans.append((time.perf_counter() - started) * 1000)
                slowest = max(slowest, statistics.median(spans))
                print(f"{visitor.name[:-1]:11} {path[:50]:50} {spread(spans)} ms", flush=True)
        for which in ("first", "next"):
            started = time.perf_counter()
            gateway.get("008", "/v1/changes", limit=1)
            print(f"The feed's {which} page: {(time.perf_counter() - started) * 1000:.0f} ms")
        print(f"The slowest median (at most 200): {slowest:.0f} ms")


if __name__ == "__main__":
    logs.configure("error", "json")
    for mode in sys.argv[1:] or ["embedded", "servers"]:
        print(mode)
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
            settings = SETTINGS | {"data": folder / "data"}
            if mode == "servers":
                stack = Stack(cleanup.enter_context(own_servers.started()), folder)
                stack.migrate()
                settings = stack.settings
            measure(folder, settings)
