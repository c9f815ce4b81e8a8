"""A backup: one ZIP file with every row, and so with all content. Either mode reads either mode's.

It holds `manifest.json`, `key` with the data key, and `tables/NAME.jsonl` with a row on each line.
One from before encryption has no key, and one from before the content store has `files/SHA256`.
"""

import hashlib
import json
import shutil
import zipfile
from collections.abc import Iterable, Sequence
from typing import IO, Any, NotRequired

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from common import age
from common.domain.organisations import ZN
from common.errors import SetupError
from common.logs import log
from common.standard.model.times import stamp
from common.store import dump
from common.store.data_key import DataKey
from common.store.tables import ENCRYPTED_SINCE, REVISION
from workers.runtime.chain import Chain

FORMAT = 2
MANIFEST, KEY = "manifest.json", "key"


class Manifest(TypedDict):
    format: int
    revision: str
    created_at: str
    next_number: int
    files: int
    missing_files: list[str]
    site: NotRequired[str]  # unless it is `both`
    # From format 2 on:
    exact_time: NotRequired[str]
    parts: NotRequired[dict[str, str]]  # the SHA-256 of the key and of each table


def write(
    chain: Chain, target: IO[bytes], for_zn: bool = False, recipients: Sequence[Any] = ()
) -> Manifest:
    """Writes a snapshot. The chain can go on meanwhile.

    `for_zn` keeps to what ZN takes along when it moves to an installation of its own.
    """
    if for_zn:
        if chain.settings.site != "nza":  # from then on, ZN hears of each report that changes
            raise SetupError('First set site = "nza", and run `signaalketen migrate`.')
        chain.database.check()
    with (
        age.encrypting(target, [*recipients]) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        chain.as_one(read_only=True) as snapshot,
    ):
        manifest = _fill(archive, snapshot, for_zn)
        archive.writestr(MANIFEST, json.dumps(manifest, indent=2))
    return manifest


def note_written(chain: Chain, manifest: Manifest, for_zn: bool = False) -> None:
    """Records a backup. Call it once that is whole, and has its name."""
    if for_zn:
        chain.audit("exported", detail=ZN)
    elif manifest["revision"] == REVISION:  # before an upgrade, the trail may not be there yet
        chain.audit("backed-up", detail=f"next_number={manifest['next_number']} encrypted")
    log.info("backed-up", next_number=manifest["next_number"])


def _fill(archive: zipfile.ZipFile, chain: Chain, for_zn: bool) -> Manifest:
    parts, keys, now = {}, None, chain.clock()
    with chain.database.connection() as connection:
        rows = dump.Dump(connection, chain.settings.here.across if for_zn else None)
        if not rows.tables:
            raise SetupError(f"There is no register in {chain.database.name}.")
        if rows.revision >= ENCRYPTED_SINCE:
            key = chain.database.key(connection)
            keys = (key, DataKey()) if for_zn else None  # ZN may not have NZa's
            parts[KEY] = _add(archive, KEY, [(keys[1] if keys else key).secret])
    for name in rows.tables:
        part = f"tables/{name}.jsonl"
        parts[part] = _add(archive, part, rows.lines(name, keys))
    missing = [sha256 for sha256 in rows.files() if not _add_file(chain, sha256, archive)]
    count = len(rows.files()) - len(missing)
    if rows.revision == REVISION:
        with chain.transaction(read_only=True) as store:
            missing = store.content.unreadable()
    manifest = Manifest(
        format=FORMAT,
        revision=rows.revision,
        created_at=stamp(now),
        exact_time=now.isoformat(),
        next_number=rows.next_number,
        files=count,
        missing_files=missing,
        parts=parts,
    )
    if rows.site != "both":
        manifest["site"] = rows.site
    return manifest


def _add(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for piece in pieces:
            member.write(piece)
            digest.update(piece)
    return digest.hexdigest()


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
