"""Commands for keeping and erasing: erase, purge and legal-hold."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.options import Config, Data, Json, Now, Number, configure, parse_now, require_text
from common.errors import SetupError

if TYPE_CHECKING:
    from operations.retention import Outcome

legal_hold = typer.Typer(help="Keep signals from being erased.", no_args_is_help=True)
Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="The audit trail keeps it for good, so name nobody.")
]


def erase(
    number: Number,
    reason: Reason,
    yes: Annotated[bool, typer.Option("--yes", help="Do it. It cannot be undone.")] = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Remove a signal's content everywhere that we keep it."""
    from cli.session import reach_chain
    from operations import erasing

    reason = require_text("--reason", reason)
    with reach_chain(configure(config, data, quiet=True)) as chain:
        copies = erasing.erase(chain, number, reason, dry_run=not yes)
    holders = f"holders: {output.organisations(copies.holders) or 'none'}"
    others = f"owner: {output.organisations([copies.owner])}; {holders}"
    others += f"; reported by: {output.organisations(copies.senders)}" * bool(copies.senders)
    if not yes:
        raise SetupError(f"Nothing is erased yet. Add --yes to erase signal {number} ({others}).")
    lines = [
        f"Signal {number} is erased. Its number is not used again.",
        f"Tell those who have copies of their own ({others}).",
        "Earlier backups still hold it"
        + ", as do PostgreSQL's files until they are rewritten" * (not chain.settings.embedded)
        + ".",
    ]
    output.print_result(vars(copies) | {"erased": True}, lines, as_json)


def purge(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what is due.")] = False,
    daily: Annotated[bool, typer.Option("--daily", help="Now, and then every day.")] = False,
    now: Now = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Erase the signals and refused submissions that are past their time."""
    from cli.session import reach_chain
    from operations import retention

    if now and not dry_run:
        raise SetupError("--now is for looking ahead, so it needs --dry-run.")
    with reach_chain(configure(config, data, quiet=not daily), parse_now(now)) as chain:
        if daily:
            retention.purge_daily(chain, dry_run)
            return
        states = []
        for outcome in retention.purge(chain, dry_run):
            states.append(outcome.state)
            output.print_result(vars(outcome), [_line(outcome)], as_json)
    if not states and not as_json:
        output.say("Nothing is past its time.")
    raise typer.Exit(int("waiting" in states))


def _line(outcome: "Outcome") -> str:
    what = f"Signal {outcome.number}" if outcome.number else f"Refused in {outcome.submission_id}"
    holders = f" Holders: {output.organisations(outcome.holders)}." if outcome.holders else ""
    return f"{what}: {outcome.state}.{holders} {outcome.reason or ''}".rstrip()


@legal_hold.command()
def add(
    number: Number, reason: Reason, data: Data = None, as_json: Json = False, config: Config = None
) -> None:
    """Keep a signal from `erase` and `purge`."""
    _set_hold(number, reason, True, data, as_json, config)


@legal_hold.command()
def release(
    number: Number, reason: Reason, data: Data = None, as_json: Json = False, config: Config = None
) -> None:
    """End its hold."""
    _set_hold(number, reason, False, data, as_json, config)


@legal_hold.command("list")
def list_holds(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """One line for each signal under a hold."""
    from cli.session import reach_chain

    with (
        reach_chain(configure(config, data, quiet=True)) as chain,
        chain.transaction(read_only=True) as store,
    ):
        holds = store.erasure.legal_holds()
    for number, reason in holds.items():
        output.print_result({"number": number, "reason": reason}, [f"{number}  {reason}"], as_json)
    if not holds and not as_json:
        output.say("No signal is under a legal hold.")


def _set_hold(
    number: int, reason: str, placed: bool, data: Path | None, as_json: bool, config: Path | None
) -> None:
    from cli.session import reach_chain
    from operations import erasing

    reason = require_text("--reason", reason)
    with reach_chain(configure(config, data, quiet=True)) as chain:
        erasing.set_legal_hold(chain, number, reason, placed)
    line = f"Signal {number} is {'now' if placed else 'no longer'} under a legal hold."
    output.print_result({"number": number, "legal_hold": placed}, [line], as_json)
