"""Commands for backups: backup and restore."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO, Annotated

import typer

from cli import output
from cli.options import Config, Data, Json, configure
from common.disk import writing_whole
from common.errors import Outage, Refused, SetupError

_PIPE = Path("-")


def backup(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, or - for a pipe.")],
    for_zn: Annotated[
        bool, typer.Option("--for-zn", help="Only what ZN takes to an installation of its own.")
    ] = False,
    encrypt_to: Annotated[
        list[str] | None,
        typer.Option(metavar="RECIPIENT", help="A public key of age. Repeat it for more keys."),
    ] = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write the database to one encrypted file, while the chain runs."""
    from cli.session import require_register
    from services.operations import backups, encryption
    from workers.runtime.chain import Chain

    settings = configure(config, data, quiet=True)
    recipients = [*map(encryption.recipient, encrypt_to or settings.backup_recipients)]
    require_register(settings)
    if not recipients:
        raise SetupError(
            "A backup must be encrypted. Make a key with `signaalketen key create FILE`, and keep "
            "that file away from this machine. Give what it prints as --encrypt-to, or put that in "
            "the setting backup_recipients."
        )
    if sys.stdout.isatty() if path == _PIPE else path.exists():
        raise SetupError("Name a file that does not exist yet, or use - with a pipe.")
    chain = Chain.open(settings)
    with closing(chain.database):
        if path == _PIPE:
            manifest = backups.backup(chain, sys.stdout.buffer, for_zn, recipients)
        else:
            with writing_whole(path) as file:
                manifest = backups.backup(chain, file, for_zn, recipients)
            signals = f"signals below number {manifest['next_number']}"
            if manifest.get("site") == "zn":
                signals = "insurers' reports, tokens and users"
            lines = [f"{path} has the {signals}. It is encrypted."]
            output.print_result({"file": str(path), **manifest}, lines, as_json)
    if missing := manifest["missing_files"]:
        raise Refused(
            f"The backup lacks {output.count(len(missing), 'file')}, which the chain "
            "has lost or holds damaged. Its manifest.json names them."
        )


def restore(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="From `backup`, or - for a pipe.")],
    next_number: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            max=10**17,
            help="Required, except at ZN: above every number given out, also since.",
        ),
    ] = None,
    identity: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The private key, if it is encrypted.")
    ] = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Fill an empty database and data folder from a backup."""
    from cli.session import set_up
    from services.operations import backups
    from workers.runtime.chain import Chain

    settings = configure(config, data, quiet=True)
    with _opened(path, identity, settings.data) as file:
        manifest = backups.examine(file, next_number, settings.site)
        chain = Chain.open(settings.as_owner())
        with closing(chain.database):
            backups.restore(chain, file, manifest, next_number or 1)
    set_up(settings)
    lines = [
        f"Restored as of {manifest['created_at']}. The next signal gets number {next_number}.",
        "Before you start the chain, repeat the erasures, holds and revocations since then.",
        "Run `user reset` for each user whose second factor has changed since then.",
    ]
    if not settings.here.has_register:
        lines = [
            f"Restored as of {manifest['created_at']}. NZa will offer again what came since.",
            "Before you start the chain, repeat the revocations since then.",
        ]
    lines += [f"The backup lacked the file {name}." for name in manifest["missing_files"]]
    output.print_result({**manifest, "next_number": next_number}, lines, as_json)


@contextmanager
def _opened(path: Path, identity: Path | None, data: Path) -> Iterator[IO[bytes]]:
    """Opens the ZIP file. That is read from its end, so this copies a pipe or an encrypted file.

    The nameless copy is on the data folder's disk, as /tmp may be memory. A data folder that does
    not exist is not made for it, so that a refused backup leaves nothing behind.
    """
    from services.operations import encryption

    keys = encryption.identities(identity) if identity else []
    if path == _PIPE and sys.stdin.isatty():
        raise SetupError("Name the backup's file, or use - with a pipe.")
    folder = next(each for each in (data, *data.absolute().parents) if each.exists())
    with ExitStack() as cleanup:
        source = sys.stdin.buffer if path == _PIPE else cleanup.enter_context(path.open("rb"))
        if path != _PIPE and not keys:
            yield source
            return
        try:
            file = cleanup.enter_context(tempfile.TemporaryFile(dir=folder))
            # Through a buffer of its own: on a full disk, closing `file` would fail once more.
            with open(file.fileno(), "wb", closefd=False) as writer:
                if keys:
                    encryption.decrypt(source, writer, keys)
                else:
                    shutil.copyfileobj(source, writer)
        except OSError as problem:
            raise Outage(f"Cannot copy the backup to {folder}: {problem.strerror}.") from None
        file.seek(0)
        yield file
