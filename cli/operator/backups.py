"""Commands for backups: backup and restore."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.options import Config, Data, Json, configure
from common.disk import writing_whole
from common.errors import Outage, Refused, SetupError

if TYPE_CHECKING:
    from services.backups.archive import Manifest

_PIPE = Path("-")
_AT_ZN = "NZa will offer again what came since."
_APPLIED = (
    "The ledger of {} is applied: its erasures, restrictions, legal holds, tokens, users and "
    "numbers."
)
_BY_HAND = (
    "No ledger is applied. Before you start the chain, repeat the erasures, legal holds, "
    "restrictions, revocations and changes to users since then."
)


def backup(
    path: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A new file, or - for a pipe.")
    ] = None,
    to: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="In place of FILE: keep backups and the ledger here."),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on: a backup a day, and the ledger in seconds.")
    ] = False,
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
    from common import age
    from services.backups import archive, folder
    from workers.runtime.chain import Chain

    if (path is None) == (to is None) or (follow and path) or (for_zn and to):
        raise SetupError("Give FILE, or --to DIR. --follow goes with --to, and --for-zn with FILE.")
    settings = configure(config, data, quiet=not follow)
    recipients = [*map(age.recipient, encrypt_to or settings.backup_recipients)]
    require_register(settings)
    if not recipients:
        raise SetupError(
            "A backup must be encrypted. Make a key with `signaalketen key create FILE`, and keep "
            "that file away from this machine. Give what it prints as --encrypt-to, or put that in "
            "the setting backup_recipients."
        )
    if sys.stdout.isatty() if path == _PIPE else path and path.exists():
        raise SetupError("Name a file that does not exist yet, or use - with a pipe.")
    chain = Chain.open(settings)
    with closing(chain.database):
        if to and follow:
            folder.follow(chain, to, recipients)
            return
        if to:
            chain.database.check()
            path, manifest = folder.add_backup(chain, to, recipients)
        else:
            with writing_whole(path) if path and path != _PIPE else _to_pipe() as file:
                manifest = archive.write(chain, file, for_zn, recipients)
            archive.note_written(chain, manifest, for_zn)
    if path != _PIPE:
        lines = [f"{path} has the {_scope(manifest)}. It is encrypted."]
        output.print_result({"file": str(path), **manifest}, lines, as_json)
    if missing := manifest["missing_files"]:
        raise Refused(
            f"The backup lacks {output.count(len(missing), 'file')}, which the chain "
            "has lost or holds damaged. Its manifest.json names them."
        )


def restore(
    path: Annotated[
        Path, typer.Argument(metavar="FILE|DIR", help="A backup, their folder, or - for a pipe.")
    ],
    identity: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The private key, if it is encrypted.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check that it is whole.")] = False,
    next_number: Annotated[
        int | None,
        typer.Option(
            metavar="N", max=10**17, help="Without a ledger: above every number given out."
        ),
    ] = None,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Fill an empty database from a backup, and from the ledger beside it."""
    from cli.session import set_up
    from services.backups import checking, folder, ledger, notice, restoring
    from workers.runtime.chain import Chain

    settings = configure(config, data, quiet=True)
    path = folder.newest_in(path) if path.is_dir() else path
    ledger_file = None if path == _PIPE else path.parent / ledger.NAME
    with _opened(path, identity, settings.data) as file:
        manifest = (whole := checking.checked(file)).manifest
        lacking = [f"The backup lacked the file {name}." for name in manifest["missing_files"]]
        if check:
            found, why_not = restoring.ledger_for(whole, ledger_file)
            line = (
                f"{path} is whole, and has the {_scope(manifest)}, as of {manifest['created_at']}."
            )
            lines = [line, why_not.strip() or "The ledger beside it fits.", *lacking]
            output.print_result(
                {"file": str(path), **manifest, "ledger": bool(found)}, lines, as_json
            )
            return
        plan = restoring.plan(whole, ledger_file, next_number, settings.site)
        chain = Chain.open(settings.as_owner())
        with closing(chain.database):
            next_number = restoring.restore(chain, plan)
    set_up(settings)
    has_register, has_ledger = settings.here.has_register, plan.ledger is not None
    told = notice.for_partners(whole.made_at, has_ledger, has_register)
    lines = [
        f"Restored as of {manifest['created_at']}. "
        + (f"The next signal gets number {next_number}." if has_register else _AT_ZN),
        _APPLIED.format(f"{plan.ledger.taken_at:%FT%TZ}") if plan.ledger else _BY_HAND,
        *lacking,
        *(
            ["NZa must assign or decline again what it did since, and record newer requests again."]
            if has_register
            else []
        ),
        *("", "Send this to the partners:", "", told[0], "", told[1]),
    ]
    result = {"next_number": next_number if has_register else None, "ledger": has_ledger}
    output.print_result({**manifest, **result, "notice": told}, lines, as_json)


def _scope(manifest: "Manifest") -> str:
    if manifest.get("site") == "zn":
        return "insurers' reports, tokens and users"
    return f"signals below number {manifest['next_number']}"


def _to_pipe() -> AbstractContextManager[IO[bytes]]:
    return nullcontext(sys.stdout.buffer)


@contextmanager
def _opened(path: Path, identity: Path | None, data: Path) -> Iterator[IO[bytes]]:
    """Opens the ZIP file. That is read from its end, so this copies a pipe or an encrypted file.

    The nameless copy is on the data folder's disk, as /tmp may be memory. A data folder that does
    not exist is not made for it, so that a refused backup leaves nothing behind.
    """
    from common import age

    keys = age.identities(identity) if identity else []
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
                    age.decrypt(source, writer, keys)
                else:
                    shutil.copyfileobj(source, writer)
        except OSError as problem:
            raise Outage(f"Cannot copy the backup to {folder}: {problem.strerror}.") from None
        file.seek(0)
        yield file
