"""Commands that put signals through the chain: run, assign and decline."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.options import (
    OUT,
    Config,
    Data,
    Json,
    Now,
    Number,
    Out,
    Paths,
    configure,
    open_with_progress,
    parse_now,
    parse_receiver,
    require_text,
    xml_files,
)

if TYPE_CHECKING:
    from common.domain.report import Report

Trace = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write each message between two organisations.")
]


def run(
    paths: Paths,
    out: Annotated[Path, OUT],
    data: Data = None,
    trace: Trace = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Put files through the whole chain, embedded."""
    from cli.session import Outlet, require_embedded, require_nza
    from workers.runtime import embedded

    settings = configure(config, data, quiet=True)
    require_embedded(settings)
    require_nza(settings, "`run`")
    files, refused = xml_files(paths), False
    with embedded.opened(settings, parse_now(now)) as chain:
        outlet = Outlet(chain, out, trace)
        for path in files:
            with open_with_progress(path, "Reading and routing") as stream:
                report = outlet.steps.submit(stream)
                outlet.drain()
            refused = refused or report["state"] != "accepted"
            if as_json:
                output.print_json(report | {"file": str(path)})
            else:
                output.print_report(path, report)
        if not as_json:
            written = output.count(len(outlet.deliveries), "new delivery", "new deliveries")
            output.say(f"{written} in {out}")
        outlet.check_parked()
    raise typer.Exit(1 if refused else 0)


def assign(
    number: Number,
    receivers: Annotated[
        list[str], typer.Argument(metavar="ORG:TYPE", help="As in 004:Informatie 005:Opvolging.")
    ],
    out: Out = None,
    data: Data = None,
    trace: Trace = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """As NZa, route a held signal to receivers."""
    from cli.session import open_chain, require_nza
    from services.register import casework

    settings = configure(config, data, quiet=True)
    require_nza(settings, "`assign`")
    named = [parse_receiver(each) for each in receivers]
    with open_chain(settings, parse_now(now), out, trace) as chain:
        report = casework.assign(chain, number, named)
    _print(report, number, as_json)
    if settings.embedded and out is None and not as_json:
        output.say("The deliveries wait for the next command that has --out.")


def decline(
    number: Number,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The sender gets this.")],
    data: Data = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """As NZa, route a held signal to nobody."""
    from cli.session import open_chain, require_nza
    from services.register import casework

    settings = configure(config, data, quiet=True)
    require_nza(settings, "`decline`")
    reason = require_text("--reason", reason)
    with open_chain(settings, parse_now(now)) as chain:
        report = casework.decline(chain, number, reason)
    _print(report, number, as_json)


def _print(report: "Report", number: int, as_json: bool) -> None:
    if as_json:
        output.print_json(report.as_json())
    else:
        theirs = [signal.as_json() for signal in report.signals if signal.number == number]
        output.say(output.describe_signal(theirs[-1]))
