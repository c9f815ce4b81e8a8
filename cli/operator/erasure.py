"""Commands for keeping and erasing: erase, purge and legal-hold."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.operator import partial_erasure
from cli.options import Config, Data, Json, Now, Number, configure, parse_now, require_text
from common.errors import SetupError

if TYPE_CHECKING:
    from services.privacy.eraser import Copies
    from services.privacy.retention import Purged

legal_hold = typer.Typer(
    name="legal-hold", help="Keep signals from being erased.", no_args_is_help=True
)
Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="The audit trail keeps it for good, so name nobody.")
]
_IN_BACKUPS = (
    "Earlier backups still hold it. The last of them expires on {}: `backup --to` then removes it. "
    "Delete other copies by that day."
)
_ZN_WAITS = "ZN has not confirmed yet. It goes on by itself, and `trace` shows when it is done."


def erase(
    wanted: Annotated[
        str, typer.Argument(metavar="NUMBER", help="The SignaalNummer, or a refused file's id.")
    ],
    reason: Reason,
    party: Annotated[
        str | None, typer.Option(metavar="TERM", help="Only the party with this name or number.")
    ] = None,
    attachment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the attachment with this name or id.")
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Only what a version that waits has brought back.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do it. It cannot be undone.")] = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Remove a signal, or one party or attachment, everywhere that we keep it."""
    from cli.session import reach_chain, require_nza
    from services.privacy import at_zn, eraser

    reason = require_text("--reason", reason)
    if not re.fullmatch("[0-9]{1,19}|[0-9a-f]{32}", wanted):
        raise SetupError("Give a number or a submission's id. `trace` finds an InternKenmerk's.")
    if parts := [party is not None, attachment is not None, again].count(True):
        if parts > 1 or len(wanted) == 32:
            raise SetupError(
                "Give a signal's number, and one of --party, --attachment and --again."
            )
        settings = configure(config, data, quiet=True)
        partial_erasure.erase(settings, int(wanted), party, attachment, reason, yes, as_json)
        return
    with reach_chain(configure(config, data, quiet=True)) as chain:
        if len(wanted) == 32:
            notice = eraser.erase_refused(chain, wanted, reason, not yes)
            result: dict[str, object] = {"submission_id": wanted}
            what = f"what was refused in submission {wanted}"
            lines = [f"What was refused in submission {wanted} is erased."]
        else:
            require_nza(chain.settings, "Erasing a signal")
            copies = eraser.erase(chain, int(wanted), reason, not yes)
            result = dict(vars(copies))
            notice = copies.notice_id
            del result["notice_id"]
            what = f"signal {copies.number} ({_others(copies)})"
            lines = [
                f"Signal {copies.number} is erased. Its number is not used again.",
                f"All who have a copy of their own get a notice to confirm ({_others(copies)}).",
            ]
        expires = eraser.backups_expire(chain, None if len(wanted) == 32 else int(wanted))
        if notice:
            result["zn_confirmed"] = confirmed = at_zn.has_confirmed(chain, notice)
            lines.append("ZN has confirmed that it has erased it too." if confirmed else _ZN_WAITS)
    if not yes:
        raise SetupError(f"Nothing is erased yet. Add --yes to erase {what}.")
    result |= {"backups_expire": expires.isoformat()} if expires else {}
    lines.append(_IN_BACKUPS.format(expires) if expires else "No backup has been made of it here.")
    if not chain.settings.embedded:
        lines.append("PostgreSQL's files hold it, encrypted, until they are rewritten.")
        lines.append("A delivery or a report that is on a partner's queue already stays there.")
    output.print_result(result | {"erased": True}, lines, as_json)


def _others(copies: "Copies") -> str:
    holders = output.organisations(copies.holders) or "none"
    senders = f"; reported by: {output.organisations(copies.senders)}" if copies.senders else ""
    return f"owner: {output.organisations([copies.owner])}; holders: {holders}{senders}"


def purge(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what is due.")] = False,
    daily: Annotated[bool, typer.Option("--daily", help="Now, and then every day.")] = False,
    now: Now = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Erase the signals, refused submissions, drafts and requests that are past their time."""
    from cli.session import reach_chain
    from services.privacy import retention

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


def _line(outcome: "Purged") -> str:
    refused = f"The refused content of submission {outcome.submission_id}"
    what = f"Signal {outcome.number}" if outcome.number else refused
    what = f"Request {outcome.request}" if outcome.request else what
    what = f"Draft {outcome.draft_id}" if outcome.draft_id else what
    holders = f" Holders: {output.organisations(outcome.holders)}." if outcome.holders else ""
    why = outcome.reason or ""
    return f"{what}: {outcome.state}.{holders} {why}".rstrip()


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
    """Each signal under a hold: since when, by whom and why."""
    from cli.session import reach_chain
    from services.privacy import legal_holds

    with reach_chain(configure(config, data, quiet=True)) as chain:
        found = legal_holds.legal_holds(chain)
    for hold in found:
        line = f"{hold.number}  {hold.since}  {hold.actor}  {hold.reason}"
        output.print_result(vars(hold), [line], as_json)
    if not found and not as_json:
        output.say("No signal is under a legal hold.")


def _set_hold(
    number: int, reason: str, placed: bool, data: Path | None, as_json: bool, config: Path | None
) -> None:
    from cli.session import reach_chain, require_nza
    from services.privacy import legal_holds

    reason = require_text("--reason", reason)
    require_nza(settings := configure(config, data, quiet=True), "`legal-hold`")
    with reach_chain(settings) as chain:
        legal_holds.set_legal_hold(chain, number, reason, placed)
    line = f"Signal {number} is {'now' if placed else 'no longer'} under a legal hold."
    output.print_result({"number": number, "legal_hold": placed}, [line], as_json)
