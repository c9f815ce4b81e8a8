"""Commands for keys: key create and rotate."""

from pathlib import Path
from typing import Annotated

import typer

from cli import output
from cli.options import Config, Data, configure
from common.errors import SetupError

app = typer.Typer(
    name="key", help="Create a key, or change the installation's.", no_args_is_help=True
)


@app.command()
def create(path: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")]) -> None:
    """Write a new private key of age, and print its public half."""
    from common import age

    if path.exists():
        raise SetupError(f"{path} exists. Name a new file: what its key opens would be lost.")
    output.say(age.new_key(path))


@app.command()
def rotate(
    to: Annotated[Path, typer.Option(metavar="FILE", help="A key from `key create`.")],
    data: Data = None,
    config: Config = None,
) -> None:
    """Have another key take the place of the installation's."""
    from cli.session import reach_chain

    with reach_chain(configure(config, data, quiet=True).as_owner()) as chain:
        with chain.as_one() as joined:
            joined.database.rotate_key(to)
            joined.audit("key-rotated")
        chain.database.scrub_if_asked()
    output.say(f"Only the key in {to} now opens the database. Set key_file to it everywhere.")
    output.say("What is running goes on. Backups open as before, with their own key.")
