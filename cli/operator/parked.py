"""Commands for messages that kept failing: parked list, show, retry and discard."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli import output
from cli.options import Config, Data, Json, Out, configure, require_text
from common.errors import SetupError

if TYPE_CHECKING:
    from workers.runtime.chain import Chain

app = typer.Typer(
    name="parked",
    help="List, show, retry or discard messages that kept failing.",
    no_args_is_help=True,
)

Id = Annotated[str | None, typer.Argument(metavar="ID", help="From `parked list`.")]
All = Annotated[bool, typer.Option("--all", help="Every parked message.")]
Summaries = list[dict[str, Any]]


@app.command("list")
def list_all(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """One line for each parked message."""
    from services.delivery import parked

    _do(parked.find, _line, config, data, as_json)


@app.command()
def show(
    entry_id: Id = None,
    everything: All = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Where and why it failed, and what waits for it. No content."""
    from services.delivery import parked

    which = _one_or_all(entry_id, everything)
    _do(lambda chain: parked.find(chain, which), _details, config, data, as_json)


@app.command()
def retry(
    entry_id: Id = None,
    everything: All = False,
    out: Out = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Give it new tries, once its cause is mended."""
    from services.delivery import parked

    which = _one_or_all(entry_id, everything)
    _do(lambda chain: parked.retry(chain, which), _done("tried again"), config, data, as_json, out)


@app.command()
def discard(
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The sender gets this.")],
    entry_id: Id = None,
    everything: All = False,
    out: Out = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Give it up. Its sender's report turns to undelivered."""
    from services.delivery import parked

    which, why = _one_or_all(entry_id, everything), require_text("--reason", reason)
    _do(
        lambda chain: parked.discard(chain, which, why),
        _done("discarded"),
        config,
        data,
        as_json,
        out,
    )


def _do(
    action: Callable[["Chain"], Summaries],
    describe: Callable[[dict[str, Any]], list[str]],
    config: Path | None,
    data: Path | None,
    as_json: bool,
    out: Path | None = None,
) -> None:
    from cli.session import open_chain

    with open_chain(configure(config, data, quiet=True), out=out) as chain:
        summaries = action(chain)
    for summary in summaries:
        output.print_result(summary, describe(summary), as_json)
    if not summaries and not as_json:
        output.say("Nothing is parked.")


def _one_or_all(entry_id: str | None, everything: bool) -> str | None:
    if (entry_id is not None) == everything:
        raise SetupError("Give either a parked message's id or --all.")
    return entry_id


def _line(summary: dict[str, Any]) -> list[str]:
    return ["{id}  {since}  {queue:12}  {error}".format_map(summary)]


def _details(summary: dict[str, Any]) -> list[str]:
    shown = summary | {
        "signal_numbers": ", ".join(map(str, summary["signal_numbers"])) or "none yet"
    }
    return [*(f"{name.replace('_', ' '):15} {value}" for name, value in shown.items()), ""]


def _done(what: str) -> Callable[[dict[str, Any]], list[str]]:
    return lambda summary: [f"{summary['id']} on {summary['queue']}: {what}"]
