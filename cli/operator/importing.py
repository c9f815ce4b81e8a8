"""The command that fills the register from an earlier system's files."""

import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from cli import output
from cli.options import Config, Data, Json, Paths, configure, xml_names
from common.errors import Refused


def import_(
    paths: Paths,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check, and count.")] = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Fill the register from numbered FS801 and FS802 files. It sends nothing."""
    from cli.session import require_nza
    from common.scratch import Scratch
    from common.store.pile import Pile
    from services.register import register_import
    from services.register.import_files import Batch
    from workers.runtime.chain import Chain

    settings = configure(config, data, quiet=True)
    require_nza(settings, "`import`")
    files, chain = xml_names(paths), Chain.open(settings)
    with (
        closing(chain.database),
        Scratch(settings.data) as scratch,
        closing(Pile(settings.data)) as pile,
    ):
        chain.migrate() if settings.embedded else chain.database.check()
        chain.keep_house()
        batch = Batch(settings, scratch, pile)
        for name in _with_progress(files):
            with Path(name).open("rb") as file:
                batch.read(name, file)
        outcome = register_import.enter(chain, batch, dry_run)
    for name, findings in batch.all_faults():
        described = [each.as_json() for each in findings]
        if as_json:
            output.print_json({"file": name, "valid": False, "findings": described})
        else:
            output.print_findings(name, described)
    if batch.faults:
        faulty = output.count(len(batch.faults), "file")
        raise Refused(f"Nothing is imported, as there are faults in {faulty}.")
    counts = {
        "new signal": outcome.signals,
        "version": outcome.versions,
        "follow-up": outcome.follow_ups,
    }
    listed = ", ".join(output.count(count, noun) for noun, count in counts.items())
    done, verb = ("Would import", "would be") if dry_run else ("Imported", "is")
    lines = [f"{done}: {listed}. The next number {verb} {outcome.next_number}."]
    if outcome.known:
        lines.append(f"In the register already: {output.count(outcome.known, 'message')}.")
    lines += [f"Signal {number} is erased here, and so is left out." for number in outcome.erased]
    output.print_result(vars(outcome) | {"files": len(files), "dry_run": dry_run}, lines, as_json)


def _with_progress(files: list[str]) -> Iterable[str]:
    """Shows a bar on a terminal, and elsewhere logs a line for every thousand files."""
    from rich.console import Console
    from rich.progress import track

    from common.logs import log

    if sys.stderr.isatty():
        yield from track(files, "Reading", console=Console(stderr=True))
        typer.echo("Checking and storing ...", err=True)
        return
    for count, path in enumerate(files, 1):
        yield path
        if count % 1000 == 0 or count == len(files):
            log.info("importing", read=count, files=len(files))
