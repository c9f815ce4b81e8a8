"""One ZIP file with every row, and so with all content. Either mode can restore either mode's.

It holds `manifest.json`, and `tables/NAME.jsonl` with a row on each line. The backup of a database
from before the content store also has its attachments, as `files/SHA256`.
"""

import hashlib
import json
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import IO, Any, NotRequired

from pydantic import TypeAdapter
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from common.domain.organisations import ZN
from common.errors import Refused, SetupError
from common.logs import log
from common.standard.model.times import stamp
from common.store import dump
from common.store.router import link
from common.store.tables import REVISION
from services.operations import encryption
from workers.runtime import delivery_ways
from workers.runtime.chain import Chain

FORMAT = 1
_MANIFEST = "manifest.json"


class Manifest(TypedDict):
    format: int
    revision: str
    created_at: str
    next_number: int
    files: int
    missing_files: list[str]
    site: NotRequired[str]  # unless it is `both`


def backup(
    chain: Chain, target: IO[bytes], for_zn: bool = False, recipients: Sequence[Any] = ()
) -> Manifest:
    """Writes a snapshot. The chain can go on meanwhile.

    `for_zn` keeps to what ZN takes along when it moves to an installation of its own.
    """
    site, insurers = chain.settings.here, None
    if for_zn:
        if site.name != "nza":  # from then on, ZN hears of each report that changes
            raise SetupError('First set site = "nza", and run `signaalketen migrate`.')
        chain.database.check()
        insurers = site.across
    with (
        encryption.encrypting(target, [*recipients]) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        with chain.database.connection(read_only=True) as connection:
            rows, created_at = dump.Dump(connection, insurers), stamp(chain.clock())
            if not rows.tables:
                raise SetupError(f"There is no register in {chain.database.name}.")
            for name in rows.tables:
                with archive.open(f"tables/{name}.jsonl", "w", force_zip64=True) as member:
                    member.writelines(rows.lines(name))
            revision, next_number, files = rows.revision, rows.next_number, rows.files()
            theirs = rows.site
        missing = [sha256 for sha256 in files if not _add_file(chain, sha256, archive)]
        count = len(files) - len(missing)
        if revision == REVISION:
            with chain.transaction(read_only=True) as store:
                missing = store.content.unreadable()
        manifest = Manifest(
            format=FORMAT,
            revision=revision,
            created_at=created_at,
            next_number=next_number,
            files=count,
            missing_files=missing,
        )
        if theirs != "both":
            manifest["site"] = theirs
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=2))
    if for_zn:
        chain.audit("exported", detail=ZN)
    elif revision == REVISION:  # before an upgrade, the trail may not be there yet
        chain.audit(
            "backed-up", detail=f"next_number={next_number}" + (" encrypted" if recipients else "")
        )
    log.info("backed-up", next_number=next_number)
    return manifest


def examine(source: IO[bytes], next_number: int | None, site: str = "both") -> Manifest:
    """Refuses a file or a number that cannot be restored, before anything is made for it."""
    if encryption.is_encrypted(source):
        raise SetupError("This backup is encrypted. Give the file with its key as --identity.")
    with _reading(), zipfile.ZipFile(source) as archive:
        manifest = TypeAdapter(Manifest).validate_json(archive.read(_MANIFEST))
        if archive.testzip() is not None:
            raise zipfile.BadZipFile
    if manifest["format"] > FORMAT or manifest["revision"] > REVISION:
        raise SetupError("A newer signaalketen made this backup. Restore it with that version.")
    if (theirs := manifest.get("site", "both")) not in (site, "both" if site == "nza" else ""):
        advice = "ZN may not have the register" if site == "zn" else f'Set site = "{theirs}"'
        raise SetupError(f'This backup is of the site "{theirs}". {advice}.')
    if site == "zn":  # it gives out no numbers
        return manifest
    least = manifest["next_number"]
    if next_number is None or next_number < least:
        raise SetupError(
            f"Give --next-number, at least {least}: that was next at {manifest['created_at']}. "
            "Partners know numbers given out since, so choose one above the highest "
            "signal_numbers in the logs. If in doubt, leave a wide gap."
        )
    return manifest


def restore(chain: Chain, source: IO[bytes], manifest: Manifest, next_number: int) -> None:
    """Restores all rows or none. After a failure it can be run again."""
    if next_number < (least := chain.high_water.read()):
        raise SetupError(
            f"Give --next-number, at least {least}: {chain.high_water.path} shows that the "
            "numbers below it are given out."
        )
    with _reading(), zipfile.ZipFile(source) as archive, chain.database.connection() as connection:
        _require_empty(chain, dump.Dump(connection))
        dump.load(
            connection,
            manifest["revision"],
            partial(_rows, archive),
            zipfile.Path(archive, "files/"),
            next_number,
        )
        if not chain.settings.here.has_register:  # with the rows, or ZN could start without it
            link.set_site(connection, chain.settings.site, chain.database.name)
            link.ask_to_rewind(connection, datetime.fromisoformat(manifest["created_at"]))
    chain.migrate()
    if chain.settings.embedded:  # real workers do it too
        delivery_ways.follow(chain)
    with chain.transaction() as store:
        if chain.settings.embedded:
            store.submissions.forget_all_reply_to()
            store.journal.drop_reports()
        detail = f"from {manifest['created_at']}, next_number={next_number}"
        store.audit.record("restored", detail=detail)
    chain.high_water.raise_to(next_number)
    log.info("restored", next_number=next_number)


def _add_file(chain: Chain, sha256: str, archive: zipfile.ZipFile) -> bool:
    """Adds a file to the backup. Returns whether it was there, and whole."""
    try:
        with (chain.settings.data / "files" / sha256).open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
                return False
            file.seek(0)
            # Named by a ZipInfo, it is not compressed: documents mostly are already.
            with archive.open(zipfile.ZipInfo(f"files/{sha256}"), "w", force_zip64=True) as member:
                shutil.copyfileobj(file, member)
    except FileNotFoundError:
        return False
    return True


def _require_empty(chain: Chain, rows: dump.Dump) -> None:
    if not rows.is_empty():
        raise Refused(
            f"Nothing is restored, as {chain.database.name} is in use. Take an empty one."
        )


def _rows(archive: zipfile.ZipFile, table: str) -> Iterator[bytes]:
    with archive.open(f"tables/{table}.jsonl") as member:
        yield from member


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError):
        raise Refused("This file is damaged, or no backup of ours. Nothing is restored.") from None
