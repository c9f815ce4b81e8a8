"""The command that makes a key."""

from pathlib import Path
from typing import Annotated

import typer

from cli import output
from common.errors import SetupError

app = typer.Typer(name="key", help="Create a key.", no_args_is_help=True)


@app.command()
def create(path: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")]) -> None:
    """Write a new private key of age, and print its public half."""
    from services.operations import encryption

    if path.exists():
        raise SetupError(f"{path} exists. Name a new file: what its key opens would be lost.")
    output.say(encryption.new_key(path))
