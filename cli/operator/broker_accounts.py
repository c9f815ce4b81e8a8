"""The command that makes partners' accounts on the broker."""

import json
import secrets
from pathlib import Path
from typing import Annotated
from urllib.parse import unquote, urlsplit

import typer

from cli import output
from cli.operator.delivery_ways import followed
from cli.options import Config, Json, configure, parse_organisation
from common.broker import accounts
from common.disk import write_whole
from common.errors import SetupError


def account(
    organisations: Annotated[list[str], typer.Argument(metavar="ORG", help="As in 008 015.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the definitions and passwords.")],
    vhost: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: that of broker_url, or /.")
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write RabbitMQ accounts that reach only a partner's own queues."""
    from cli.session import reach_chain
    from common.domain.organisations import names

    url = (settings := configure(config, quiet=True)).broker_url
    vhost = vhost or (url and unquote(urlsplit(url.get_secret_value()).path[1:])) or "/"
    files = {code: out / f"{code}.password" for code in names()}
    for file in [files[parse_organisation(each)] for each in organisations]:
        if not file.exists():  # so that a second run locks nobody out
            write_whole(file, [secrets.token_hex(24).encode(), b"\n"])
    # With the earlier ones, so that one import serves a new broker.
    files = {code: file for code, file in files.items() if file.exists()}
    passwords = {code: file.read_text("utf-8-sig").strip() for code, file in files.items()}
    if weak := [str(files[code]) for code, password in passwords.items() if len(password) < 20]:
        raise SetupError(f"{weak[0]} has fewer than 20 characters. Delete it, for a new password.")
    if not settings.embedded:
        with reach_chain(settings) as chain, followed(chain, files), chain.transaction() as store:
            store.partners.note_broker_use(files)
    path = out / "definitions.json"
    write_whole(path, [json.dumps(accounts.definitions(passwords, vhost), indent=2).encode()])
    for code, file in files.items():
        user = accounts.user_name(code)
        described = {"organisation": code, "user": user, "vhost": vhost}
        described |= {"password_file": str(file), "definitions": str(path)}
        output.print_result(described, [f"{user} on {vhost}, with the password in {file}"], as_json)
    if not as_json:
        output.say(f"Now run on the broker: rabbitmqctl import_definitions < {path}")
