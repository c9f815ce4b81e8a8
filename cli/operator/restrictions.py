"""Commands for a signal that is disputed: restrict add, release and list."""

from pathlib import Path

import typer

from cli import output
from cli.operator.erasure import Reason
from cli.options import Config, Data, Json, Number, Out, configure, require_text

app = typer.Typer(
    name="restrict", help="Keep a disputed signal from being read or sent.", no_args_is_help=True
)


@app.command()
def add(
    number: Number, reason: Reason, data: Data = None, as_json: Json = False, config: Config = None
) -> None:
    """Let only its reporter and the privacy officer read it, and deliver only a withdrawal."""
    _set(number, reason, True, None, data, as_json, config)


@app.command()
def release(
    number: Number,
    reason: Reason,
    out: Out = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """End its restriction. What has waited goes on, in order."""
    _set(number, reason, False, out, data, as_json, config)


@app.command("list")
def list_all(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """Each restricted signal, and each of which a version waits for the privacy officer."""
    from cli.session import reach_chain
    from services.privacy import restrictions

    with reach_chain(configure(config, data, quiet=True)) as chain:
        found = restrictions.frozen(chain)
    for each in found:
        line = f"{each.number}  {each.since}  {each.actor}  {each.reason or ''}"
        if each.state != "restricted":
            line = (
                f"{each.number}  {each.since}  A version has what was erased. Decide in the "
                f"console, or use `erase {each.number} --again`."
            )
        output.print_result(vars(each), [line.rstrip()], as_json)
    if not found and not as_json:
        output.say("No signal is restricted.")


def _set(
    number: int,
    reason: str,
    is_restricted: bool,
    out: Path | None,
    data: Path | None,
    as_json: bool,
    config: Path | None,
) -> None:
    from cli.session import open_chain, require_nza
    from services.privacy import restrictions

    reason = require_text("--reason", reason)
    require_nza(settings := configure(config, data, quiet=True), "`restrict`")
    with open_chain(settings, out=out) as chain:
        holders = restrictions.set_restricted(chain, number, reason, is_restricted)
    lines = [
        f"Signal {number} is {'now' if is_restricted else 'no longer'} restricted.",
        f"Its owner and holders get a notice. Holders: {output.organisations(holders) or 'none'}.",
    ]
    result = {"number": number, "restricted": is_restricted, "holders": holders}
    output.print_result(result, lines, as_json)
