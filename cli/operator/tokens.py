"""Commands for API tokens: token create, list and revoke."""

import re
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli import output
from cli.operator.delivery_ways import followed
from cli.options import Config, Data, Json, configure, parse_organisation, parse_time, require_text
from common.errors import Refused, SetupError

if TYPE_CHECKING:
    from common.store.access.tokens import Token

app = typer.Typer(name="token", help="Create, list or revoke API tokens.", no_args_is_help=True)
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


@app.command()
def create(
    organisation: Annotated[str, typer.Argument(metavar="ORG", help="Its code, such as 008.")],
    expires: Annotated[
        str | None, typer.Option(metavar="WHEN", help="As in 90d, 12h or 2030-01-01.")
    ] = None,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="What it is for.")] = None,
    link: Annotated[
        bool, typer.Option("--link", help="At NZa: the token with which ZN (017) dials the link.")
    ] = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from cli.session import open_chain
    from common.domain.organisations import ZN

    settings, code = configure(config, data, quiet=True), parse_organisation(organisation)
    label = None if label is None else require_text("--label", label)
    if link and (code != ZN or not settings.here.has_register):
        raise SetupError(f"NZa makes the link's token, with `token create {ZN} --link`.")
    if not link and not settings.here.serves(code):
        raise SetupError(settings.here.directions(code))
    with (
        open_chain(settings, create=True) as chain,
        followed(chain, [] if link else [code]),
        chain.transaction() as store,
    ):
        token, secret = store.tokens.create(code, label, _expiry(expires, chain.clock()), link)
    if as_json:
        output.print_json(_described(token, token.created_at) | {"token": secret})
    else:
        output.say(secret)


@app.command("list")
def list_all(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """One line for each token, without its secret."""
    from cli.session import reach_chain

    with (
        reach_chain(configure(config, data, quiet=True)) as chain,
        chain.transaction(read_only=True) as store,
    ):
        tokens = [_described(token, chain.clock()) for token in store.tokens.all()]
    for token in tokens:
        _print(token, as_json)
    if not tokens and not as_json:
        output.say("There are no tokens.")


@app.command()
def revoke(
    token_id: Annotated[str, typer.Argument(metavar="ID", help="From `token list`, or the token.")],
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Make a token stop working, at once."""
    from cli.session import reach_chain
    from common.logs import log

    with reach_chain(configure(config, data, quiet=True)) as chain, chain.transaction() as store:
        token = next((each for each in store.tokens.all() if each.id in token_id.split("_")), None)
        if token is None:
            raise Refused("No token has this id. See `signaalketen token list`.")
        store.tokens.revoke(token)
    log.info("revoked", token_id=token.id)
    _print(_described(token, chain.clock()) | {"state": "revoked"}, as_json)


def _expiry(text: str | None, now: datetime) -> datetime | None:
    if text is None:
        return None
    if span := re.fullmatch(r"([0-9]{1,5})([smhd])", text):
        moment = now + timedelta(**{_UNITS[span[2]]: int(span[1])})
    else:
        moment = parse_time(text, "--expires takes a span such as 90d, or")
    if moment <= now:
        raise SetupError("--expires must lie in the future.")
    return moment


def _described(token: "Token", now: datetime) -> dict[str, Any]:
    from common.standard.model.times import stamp

    return {
        "id": token.id,
        "organisation": token.organisation,
        "state": token.state(now),
        "created_at": stamp(token.created_at),
        "expires_at": token.expires_at and stamp(token.expires_at),
        "label": token.label,
        "link": token.link,
    }


def _print(token: dict[str, Any], as_json: bool) -> None:
    if as_json:
        output.print_json(token)
    else:
        until = f"  until {token['expires_at']}" if token["expires_at"] else ""
        line = "{id}  {organisation}  {state:7}  from {created_at}".format_map(token)
        output.say(
            f"{line}{until}{'  for the link' * token['link']}  {token['label'] or ''}".rstrip()
        )
