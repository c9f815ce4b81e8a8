"""Commands for the console's users: user invite, add, list, role and the others."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.operator.delivery_ways import followed
from cli.options import Config, Data, Json, configure, parse_organisation
from common.domain.roles import ALL
from common.errors import Refused, SetupError

if TYPE_CHECKING:
    from common.store.access.users import User
    from services.identity.accounts import Invitation
    from workers.runtime.chain import Chain

app = typer.Typer(
    name="user", help="Invite, list or change users of the console.", no_args_is_help=True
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
LastAdmin = Annotated[
    bool, typer.Option("--last-admin", help="Also if its organisation is left without an admin.")
]
SsoId = Annotated[
    str | None, typer.Option(metavar="ID", help="Who it is at its provider, by id_claim.")
]


@app.command()
def invite(
    name: Name,
    organisation: Annotated[str, typer.Option("--org", metavar="ORG", help="Such as 008.")],
    roles: Roles,
    email: Annotated[str | None, typer.Option(metavar="ADDRESS", help="To mail it to.")] = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Print a link with which a new user chooses its own password and second factor."""
    from cli.session import open_chain
    from services.identity import accounts

    settings, code = configure(config, data, quiet=True), parse_organisation(organisation)
    with open_chain(settings, create=True) as chain, followed(chain, [code]):
        _hand_over(accounts.invite(chain, name, code, _known(roles), email), chain, as_json)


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
def role(
    name: Name,
    roles: Annotated[list[str], typer.Argument(metavar="ROLE", help=f"Any of {_ROLES}.")],
    last_admin: LastAdmin = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Replace a user's roles, also in its open logins."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        with chain.transaction() as store:
            codes = {accounts.require(name, store).organisation} & chain.settings.members.keys()
        with followed(chain, codes):
            _print(accounts.set_roles(chain, name, _known(roles), last_admin), as_json)


@app.command()
def enable(name: Name, data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """Let a disabled user in again."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        _print(accounts.enable(chain, name), as_json)


@app.command()
def disable(
    name: Name,
    last_admin: LastAdmin = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Log a user out, and keep them out."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        _print(accounts.disable(chain, name, last_admin), as_json)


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
    invite: Annotated[
        bool, typer.Option("--invite", help="Forget its password too, and print a new invitation.")
    ] = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Forget a user's second factor and its identity at a provider, and log the user out."""
    from cli.session import reach_chain
    from services.identity import accounts

    with reach_chain(configure(config, data, quiet=True)) as chain:
        with chain.transaction() as store:
            if invite and accounts.require(name, store).disabled_at:
                raise Refused("This user is disabled. Enable it first.")
        user = accounts.reset(chain, name, sso_id)
        if invite:
            _hand_over(accounts.invite_again(chain, name, with_second_factor=False), chain, as_json)
        else:
            _print(user, as_json)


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


def _hand_over(invitation: "Invitation", chain: "Chain", as_json: bool) -> None:
    """Prints only the link on standard output, and mails it if it can."""
    from common.standard.model.times import stamp
    from gateway import mail

    settings = chain.settings
    scheme = "https" if settings.tls_cert_file else "http"
    guess = f"{scheme}://127.0.0.1:{settings.port}"
    link = mail.invitation_link(invitation, settings, otherwise=guess)
    is_mailed = mail.send_invitation(invitation, link, chain, mail.server_of(settings))
    until = stamp(invitation.until)
    described = {"name": invitation.user.name, "link": link, "until": until, "mailed": is_mailed}
    output.print_result(described, [link], as_json)
    if not as_json:
        sent = "It has been mailed." if is_mailed else "It was not mailed, so pass it on yourself."
        unsure = "" if settings.console_url else " Set console_url if its address is wrong."
        typer.echo(f"This link works once, until {until}. {sent}{unsure}", err=True)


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
        "state": "disabled" if user.disabled_at else "invited" if user.is_invited else "active",
        "last_login_at": user.last_login_at and stamp(user.last_login_at),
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
