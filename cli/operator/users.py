"""Commands for the console's users: user add, list, disable, password, reset and email."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.operator.delivery_ways import followed
from cli.options import Config, Data, Json, configure, parse_organisation
from common.domain.roles import ALL
from common.errors import SetupError

if TYPE_CHECKING:
    from common.store.access.users import User

app = typer.Typer(
    name="user", help="Add, list or disable users of the console.", no_args_is_help=True
)
Name = Annotated[str, typer.Argument(metavar="NAME", help="What they log in with.")]
Stdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read it from standard input, and do not ask.")
]
NoPassword = Annotated[
    bool, typer.Option("--no-password", help="It logs in by single sign-on only.")
]
_ROLES = ", ".join(ALL)
Roles = Annotated[
    list[str], typer.Option("--role", metavar="ROLE", help=f"Once for each: {_ROLES}.")
]
SsoId = Annotated[
    str | None, typer.Option(metavar="ID", help="Who it is at its provider, by id_claim.")
]


@app.command()
def add(
    name: Name,
    organisation: Annotated[str, typer.Option("--org", metavar="ORG", help="Such as 008.")],
    roles: Roles,
    email: Annotated[str | None, typer.Option(metavar="ADDRESS", help="For news.")] = None,
    from_stdin: Stdin = False,
    no_password: NoPassword = False,
    sso_id: SsoId = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Add a user. The roles caseworker and privacy are NZa's (001)."""
    from cli.session import open_chain
    from services.identity import accounts

    settings, code = configure(config, data, quiet=True), parse_organisation(organisation)
    password = None if no_password else _password(from_stdin)
    with open_chain(settings, create=True) as chain, followed(chain, [code]):
        _print(accounts.add(chain, name, code, _known(roles), password, email, sso_id), as_json)


@app.command("list")
def list_all(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """One line for each user."""
    from cli.session import reach_chain

    with (
        reach_chain(configure(config, data, quiet=True)) as chain,
        chain.transaction(read_only=True) as store,
    ):
        found = store.users.all()
    for user in found:
        _print(user, as_json)
    if not found and not as_json:
        output.say("There are no users.")


@app.command()
def disable(name: Name, data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """Log a user out, and keep them out."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        _print(accounts.disable(chain, name), as_json)


@app.command()
def password(
    name: Name,
    from_stdin: Stdin = False,
    no_password: NoPassword = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Set a new password, and log the user out."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        given = None if no_password else _password(from_stdin)
        _print(accounts.set_password(chain, name, given), as_json)


@app.command()
def reset(
    name: Name,
    sso_id: SsoId = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Forget a user's second factor and its identity at a provider, and log the user out."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        _print(accounts.reset(chain, name, sso_id), as_json)


@app.command("email")
def set_email(
    name: Name,
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="Or '' for none.")],
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Set where a user's e-mail goes. Users can also do that themselves."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        _print(accounts.set_mail(chain, name, address), as_json)


def _known(roles: list[str]) -> list[str]:
    given = [each for role in roles for each in role.lower().replace(",", " ").split()]
    if not given or {*given} - {*ALL}:
        raise SetupError(f"The roles are {_ROLES}.")
    return given


def _password(from_stdin: bool) -> str:
    if from_stdin:
        try:
            return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            raise SetupError("The password on standard input is not UTF-8.") from None
    if not sys.stdin.isatty():
        raise SetupError("There is no terminal to ask for the password. Use --password-stdin.")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _print(user: "User", as_json: bool) -> None:
    from common.standard.model.times import stamp

    described = {
        "id": user.id,
        "name": user.name,
        "organisation": user.organisation,
        "role": user.roles[0],
        "roles": user.roles,
        "state": "disabled" if user.disabled_at else "active",
        "created_at": stamp(user.created_at),
        "email": user.email,
        "password": bool(user.password_hash),
        "second_factor": bool(user.totp_secret),
    }
    roles = ",".join(user.roles)
    line = f"{user.id}  {user.organisation}  {roles:10}  {described['state']:8}  {user.name}"
    notes = (
        user.email,
        "(second factor)" if user.totp_secret else "",
        "(no password)" if not user.password_hash else "",
    )
    output.print_result(described, ["  ".join(filter(None, (line, *notes)))], as_json)
