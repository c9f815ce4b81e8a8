"""What `doctor` says about the link, at either end."""

from collections.abc import Iterator

from common.errors import Outage, SetupError
from common.link.protocol import Status
from services.delivery import link
from services.operations.checks import Check, span
from services.operations.status import LinkStatus
from workers.runtime.chain import Chain


def examine(chain: Chain, now: LinkStatus) -> Iterator[Check]:
    since = "never" if now.silence is None else f"last {span(now.silence)} ago"
    if chain.settings.here.has_register:
        with chain.transaction(read_only=True) as store:
            tokens = [t for t in store.tokens.active() if t.link]
        if not tokens:
            remedy = "Give ZN the output of `signaalketen token create 017 --link`."
            yield Check("link", "There is no working token for the link.", remedy)
        elif now.problem:
            yield Check("link", now.problem, "Upgrade that site, as CHANGELOG.md says.")
        elif now.is_up:
            yield Check("link", f"ZN called {since}.")
        else:
            remedy = (
                "Ask ZN to run `signaalketen doctor`. What is for insurers waits here meanwhile."
            )
            yield Check("link", f"ZN does not call ({since}).", remedy)
        return

    try:
        at_nza = chain.link.ask(Status, "GET", "/status")
    except (Outage, SetupError) as problem:
        yield Check("link", str(problem), "Mend that. Submissions are accepted, and wait here.")
        return
    if now.is_up:
        yield Check("link", f"{chain.link.name} answers.")
    else:
        worker = "serve" if chain.settings.embedded else "worker link --router zn"
        detail = f"{chain.link.name} answers, but our worker does not reach it ({since})."
        yield Check("link", detail, f"Start `signaalketen {worker}`, and read its log.")
    ours, theirs = (here := link.status(chain)).mandates, at_nza.mandates
    if codes := sorted({*here.added_codes} ^ {*at_nza.added_codes}):
        detail = f"Only one of the two sites has {', '.join(codes)}."
        yield Check("link", detail, "Agree on `codes` and `organisations`, or such signals stop.")
    if differing := sorted(code for code in ours | theirs if ours.get(code) != theirs.get(code)):
        detail = f"NZa has another router or other mandates for {', '.join(differing)}."
        yield Check("link", detail, "Agree on `organisations`. NZa refuses by its own settings.")
