"""Opens a backup, and refuses it unless every part is there and whole."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import IO

from pydantic import TypeAdapter

from common import age
from common.errors import Refused, SetupError
from common.store.data_key import DataKey
from common.store.tables import REVISION
from services.backups.archive import FORMAT, KEY, MANIFEST, Manifest

_IN_EVERY_BACKUP = ("submissions", "journal", "signals", "versions", "receivers", "follow_ups")


@dataclass(frozen=True)
class Backup:
    archive: zipfile.ZipFile
    manifest: Manifest
    key: DataKey | None  # none if it is from before encryption

    @property
    def made_at(self) -> datetime:
        return datetime.fromisoformat(self.manifest.get("exact_time", self.manifest["created_at"]))

    def lines(self, table: str) -> Iterator[bytes]:
        if (name := f"tables/{table}.jsonl") not in self.archive.namelist():
            raise _damaged(f"it lacks {name}")
        with self.archive.open(name) as member:
            yield from member


def checked(source: IO[bytes]) -> Backup:
    if age.is_encrypted(source):
        raise SetupError("This backup is encrypted. Give the file with its key as --identity.")
    try:
        archive = zipfile.ZipFile(source)
        manifest = TypeAdapter(Manifest).validate_json(archive.read(MANIFEST))
        if manifest["format"] > FORMAT or manifest["revision"] > REVISION:
            raise SetupError("A newer signaalketen made this backup. Restore it with that version.")
        key = DataKey(archive.read(KEY)) if KEY in archive.namelist() else None
        _check_parts(backup := Backup(archive, manifest, key))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError):
        raise Refused("This file is damaged, or no backup of ours. Nothing is restored.") from None
    return backup


def _check_parts(backup: Backup) -> None:
    """Format 1 has no hashes of its tables. There the ZIP file's own checksums must do."""
    archive, manifest = backup.archive, backup.manifest
    names = {each for each in archive.namelist() if not each.endswith("/")}
    wanted: dict[str, str | None] = {f"tables/{each}.jsonl": None for each in _IN_EVERY_BACKUP}
    wanted |= dict.fromkeys(names) | manifest.get("parts", {})
    for table in (each for each in ("files", "draft_files") if f"tables/{each}.jsonl" in names):
        listed = {json.loads(line)["sha256"] for line in backup.lines(table)}
        wanted |= {f"files/{each}": each for each in listed - {*manifest["missing_files"]}}
    for name, sha256 in wanted.items():
        if name not in names:
            raise _damaged(f"it lacks {name}")
        with archive.open(name) as member:
            found = hashlib.file_digest(member, "sha256").hexdigest()  # type: ignore[call-overload]
        if sha256 not in (None, found):
            raise _damaged(f"{name} is not what was written")


def _damaged(how: str) -> Refused:
    return Refused(f"This backup is damaged: {how}. Nothing is restored.")
