"""Commands for the audit trail: audit list, checkpoint and verify."""

import io
import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli import output
from cli.options import Config, Data, Json, configure, parse_time, require_text
from common.errors import SetupError

if TYPE_CHECKING:
    from common.store.access.seals import Checkpoint

app = typer.Typer(
    name="audit",
    help="List who did what, and prove that nobody changed that.",
    no_args_is_help=True,
)
Time = Annotated[
    str | None, typer.Option(metavar="TIME", help="2030-01-02T10:03Z, or a whole day.")
]
_FAULTS = {
    "changed": "Event {} was changed after it was sealed, or one just before it was removed.",
    "removed": "Event {} was removed after it was sealed.",
    "added": "Event {} was added among those that were sealed already.",
    "cut-short": "The trail is cut short: a checkpoint vouches for event {} and later ones.",
    "sealed-anew": "The trail up to event {} is not the one that a checkpoint vouches for.",
}


@app.command()
def checkpoint(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """Seal the trail so far, and print one line to keep elsewhere."""
    from cli.session import reach_chain
    from common.standard.model.times import stamp
    from workers.runtime import sealing

    with reach_chain(configure(config, data, quiet=True)) as chain:
        last, now = sealing.seal_all(chain), stamp(chain.clock())
    output.print_result({"at": now, "checkpoint": str(last)}, [f"{now} {last}"], as_json)


@app.command()
def verify(
    path: Annotated[
        Path | None,
        typer.Option("--checkpoint", metavar="FILE", help="Checkpoints, or a log that has them."),
    ] = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Check that no sealed event and no content was changed, removed or added."""
    from cli.session import reach_chain
    from services.privacy import verification

    kept = _checkpoints_in(path) if path else set()
    with reach_chain(configure(config, data, quiet=True)) as chain:
        verdict = verification.verify(chain, kept)
        with chain.transaction(read_only=True) as store:
            signals, others = store.integrity.damage()
    line = f"The trail is whole: {verdict.sealed:,} sealed, and {verdict.unsealed:,} not yet."
    if kept:
        line += f" It fits {output.count(len(kept), 'checkpoint')}."
    if verdict.fault:
        line = _FAULTS[verdict.fault].format(verdict.event)
    damaged = [f"signal {n}" for n in signals] + [f"submission or draft {each}" for each in others]
    lines = [f"The content of {each} was altered, swapped or removed." for each in damaged]
    is_ok = not (verdict.fault or damaged)
    result = {"ok": is_ok, **vars(verdict), "damaged_signals": signals, "damaged_others": others}
    output.print_result(result, [line, *(lines or ["All content is whole."])], as_json)
    raise typer.Exit(not is_ok)


def _checkpoints_in(path: Path) -> set["Checkpoint"]:
    from common.standard.parsing.encoding import codec_of
    from services.privacy.verification import checkpoints_in

    with open(sys.stdin.fileno() if str(path) == "-" else path, "rb") as file:  # noqa: PTH123
        lines = io.TextIOWrapper(file, codec_of(file.peek(2)), "replace")
        found = {each for line in lines for each in checkpoints_in(line)}
    if not found:
        raise SetupError(f"{path} has no checkpoint. `signaalketen audit checkpoint` prints one.")
    return found


@app.command("list")
def list_events(
    number: Annotated[
        int | None, typer.Option("--signal", metavar="NUMBER", min=1, max=10**18)
    ] = None,
    actor: Annotated[
        str | None,
        typer.Option(metavar="WHO", help="A user, a token's id or an organisation's code."),
    ] = None,
    action: Annotated[str | None, typer.Option(metavar="WHAT", help="Such as viewed.")] = None,
    since: Time = None,
    until: Time = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Print one line for each event, oldest first. No content."""
    from cli.session import reach_chain
    from common.standard.model.times import stamp
    from common.store.access.audit import ACTIONS, Filter

    if action is not None and action not in ACTIONS:
        raise SetupError(f"--action takes one of: {', '.join(ACTIONS)}.")
    wanted = Filter(
        number,
        None if actor is None else require_text("--actor", actor),
        None if since is None else parse_time(since, "--since takes"),
        None if until is None else _end_of(until),
        action,
    )
    last = None
    with reach_chain(configure(config, data, quiet=True)) as chain:
        while True:  # a transaction for each page, as the reader may be slow
            with chain.transaction(read_only=True) as store:
                events = store.audit.events(wanted, last, 1000)
            if not events:
                break
            for event in events:
                described = vars(event) | {"at": stamp(event.at)}
                output.print_result(described, [_event_line(described)], as_json)
            last = events[-1].seq
    if last is None and not as_json:
        output.say("The audit trail has no such events.")


def _end_of(text: str) -> datetime:
    is_a_day = len(text) <= len("2030-01-02")
    return parse_time(text, "--until takes") + timedelta(days=is_a_day)


def _event_line(event: dict[str, Any]) -> str:
    numbers = ", ".join(map(str, event["signals"]))
    about = numbers and f"signal {numbers}"
    about = about or (event["submission_id"] and f"submission {event['submission_id']}")
    origin = event["origin"] and f"from {event['origin']}"
    refused = "REFUSED" if event["result"] == "refused" else None
    parts = (refused, about, event["detail"], event["reason"] and f"({event['reason']})", origin)
    who = f"{event['organisation'] or '':3} {event['actor']:20}"
    return f"{event['at']}  {who}  {event['action']:13}  {'  '.join(filter(None, parts))}".rstrip()
