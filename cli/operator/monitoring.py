"""An operator's commands that change nothing: trace, doctor and metrics."""

import signal
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli import output
from cli.options import (
    Config,
    Data,
    Host,
    Json,
    Now,
    configure,
    parse_now,
    require_text,
)
from common.errors import SetupError

if TYPE_CHECKING:
    from services.operations.checks import Check


def trace(
    wanted: Annotated[
        str,
        typer.Argument(
            metavar="WHAT",
            help="A number, submission id, InternKenmerk, message_id or AfzenderReferentieNummer.",
        ),
    ],
    by_kenmerk: Annotated[
        bool,
        typer.Option("--kenmerk", help="It is an InternKenmerk, even if it looks like a number."),
    ] = False,
    by_reference: Annotated[
        bool,
        typer.Option("--reference", help="The same, for a message_id or AfzenderReferentieNummer."),
    ] = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show every hop of a signal, and what it waits for. No content."""
    from cli.session import reach_chain
    from services.operations import tracing

    with reach_chain(configure(config, data, quiet=True)) as chain:
        wanted = require_text("What to trace", wanted)
        traces = tracing.trace(chain, wanted, by_kenmerk, by_reference)
    for each in traces:
        output.print_result(each, _trace_lines(each), as_json)


def _trace_lines(found: dict[str, Any]) -> Iterator[str]:
    what = f"Signal {found['number']}" if found["number"] else "A signal without a number"
    what = f"Submission {found['submission_id']}" if found["submission_id"] else what
    yield f"{what} of {found['sender'] or 'an unknown sender'}: {found['state']}"
    if found["received_at"]:
        codes = ", ".join(found["codes"]) or "none"
        yield f"It came in at {found['received_at']}. Findings: {codes}."
    if found["numbers"]:
        yield f"Its signals: {', '.join(map(str, found['numbers']))}."
    if found["legal_hold"]:
        yield "It is under a legal hold."
    submission_id = found["submission_id"]
    for hop in found["hops"]:
        if hop["submission_id"] != submission_id:
            yield f"  submission {(submission_id := hop['submission_id'])}"
        way = hop["from"] + (f" > {hop['to']}" if hop["to"] != hop["from"] else "")
        state = f"{hop['state']} {hop['finished_at'] or hop['message_id']}"
        yield f"    {hop['at']}  {hop['kind']:6}  {way:9}  {hop['queue']:12}  {state}"
    yield from (f"It waits for {what}." for what in found["waits_for"])
    if found["elsewhere"]:
        yield found["elsewhere"]
    if not found["waits_for"]:
        yield "It waits for nothing here." if found["elsewhere"] else "It waits for nothing."


def doctor(
    data: Data = None, now: Now = None, as_json: Json = False, config: Config = None
) -> None:
    """Check the installation, and say how to mend what is wrong."""
    wrong = False
    for check in _checks(config, data, now):
        wrong = wrong or check.remedy is not None
        verdict = "WRONG" if check.remedy else "note" if check.note else "ok"
        lines = [f"{verdict:5}  {check.check:9}  {check.detail}"]
        lines += [f"{'':18}{check.remedy}"] if check.remedy else []
        output.print_result({"ok": check.remedy is None} | vars(check), lines, as_json)
    raise typer.Exit(int(wrong))


def _checks(config: Path | None, data: Path | None, now: str | None) -> Iterator["Check"]:
    from cli.session import NoRegister, require_register
    from common.store.database import Unsuitable
    from services.operations.checks import Check
    from services.operations.doctor import examine
    from workers.runtime.chain import Chain

    moment, remedy = parse_now(now), "Correct that, and run this again."
    try:
        settings = configure(config, data, quiet=True)
        require_register(settings)
        chain = Chain.open(settings, moment)
    except NoRegister:
        raise
    except Unsuitable as problem:
        yield Check("database", str(problem), "Do that, and run this again.")
        return
    except SetupError as problem:
        yield Check("settings", str(problem), remedy)
        return
    with closing(chain.database):
        yield from examine(chain)


def metrics(
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="Serve them, until Ctrl-C.")
    ] = None,
    host: Host = None,
    data: Data = None,
    config: Config = None,
) -> None:
    """Print the Prometheus metrics, or serve them."""
    import prometheus_client

    from cli.session import require_key, require_register
    from common.logs import log
    from services.operations.metrics import registry
    from workers.runtime.chain import Chain

    settings = configure(config, data, quiet=port is None)
    require_register(settings)
    require_key(chain := Chain.open(settings))
    found, host = registry(chain), host or "127.0.0.1"
    if port is None:
        typer.echo(prometheus_client.generate_latest(found), nl=False)
        return
    signal.pthread_sigmask(signal.SIG_BLOCK, stops := {signal.SIGINT, signal.SIGTERM})
    try:
        server, _ = prometheus_client.start_http_server(port, host, found)
    except OSError as problem:
        raise SetupError(f"Cannot listen on {host}:{port}: {problem.strerror}.") from None
    log.info("ready", url=f"http://{host}:{server.server_port}/metrics")
    signal.sigwait(stops)
    log.info("stopped")
