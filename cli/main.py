"""The commands, and what each kind of failure prints and returns."""

import io
import itertools
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cli import routing
from cli.operator import (
    audit,
    backups,
    broker_accounts,
    erasure,
    importing,
    keys,
    monitoring,
    numbering,
    parked,
    people,
    processes,
    restrictions,
    tokens,
    users,
)
from cli.options import Config, remember_config
from cli.output import complain, print_findings
from cli.partner import compose, exchange, inspect, proofs
from cli.sandbox import demo, start
from common.errors import Damaged, Outage, Refused, SetupError
from common.standard.findings import Invalid

_NOT_ON_WINDOWS = (
    "This command runs a chain, which needs Linux or macOS. On Windows, run it in WSL or Docker. "
    "A partner's commands, such as validate, compose and send, work here."
)

_COMMANDS: dict[str, list[Callable[..., None] | typer.Typer]] = {
    "To try it out": [demo.demo, start.sandbox, routing.run],
    "For a partner, to write and read messages": [
        *(compose.compose, compose.amend, compose.close, compose.withdraw, compose.reply),
        *(inspect.show, inspect.validate, inspect.convert, inspect.schema),
    ],
    "For a partner, to exchange them": [
        *(exchange.send, exchange.status, exchange.receive, proofs.verify_proof),
    ],
    "For NZa's case worker": [routing.assign, routing.decline],
    "For an operator, to run the chain": [
        *(processes.migrate, processes.up, processes.worker, processes.serve, processes.health),
        *(tokens.app, users.app, broker_accounts.account),
    ],
    "For an operator, to watch and mend it": [
        *(monitoring.doctor, monitoring.trace, monitoring.metrics, parked.app),
        *(keys.app, backups.backup, backups.restore, numbering.next_number, importing.import_),
    ],
    "For a security or privacy officer": [
        *(audit.app, people.find_person, restrictions.app),
        *(erasure.erase, erasure.purge, erasure.legal_hold),
    ],
}


def _name(command: Callable[..., None] | typer.Typer) -> str:
    name = command.info.name if isinstance(command, typer.Typer) else command.__name__
    return str(name).strip("_").replace("_", "-")


class _ByAudience(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Lists the commands under who uses them."""
        for audience, commands in _COMMANDS.items():
            names = [*map(_name, commands)]
            with formatter.section(audience):
                formatter.write_dl(
                    [(f"{n:12}", self.commands[n].get_short_help_str(99)) for n in names]
                )


app = typer.Typer(
    cls=_ByAudience,
    help="Routes Vektis FS801 and FS802 healthcare fraud signals between their organisations.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in itertools.chain(*_COMMANDS.values()):
    if isinstance(command, typer.Typer):
        app.add_typer(command)
    else:
        app.command(_name(command))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from common.version import VERSION

        typer.echo(VERSION)
        raise typer.Exit


@app.callback()
def _before_command(
    config: Config = None,
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    remember_config(config)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="signaalketen")
    except Invalid as invalid:
        print_findings(invalid.file, (each.as_json() for each in invalid.findings), err=True)
        sys.exit(1)
    except Refused as refusal:
        complain(str(refusal))
        sys.exit(1)
    except Damaged:
        complain("Some stored content is missing or damaged. `signaalketen audit verify` names it.")
        sys.exit(2)
    except (SetupError, Outage) as problem:
        complain(str(problem))
        sys.exit(2)
    except OSError as problem:
        complain(f"{problem.filename or 'A file cannot be used'}: {problem.strerror}.")
        sys.exit(2)
    except Exception as problem:  # its own text and a traceback's could quote a signal
        if isinstance(problem, ModuleNotFoundError) and problem.name == "fcntl":
            complain(_NOT_ON_WINDOWS)
            sys.exit(2)
        from common.logs import describe

        found = describe(problem)
        complain(f"Internal error: {found['error']} at {' < '.join(found['trace'][::-1])}")
        sys.exit(2)
