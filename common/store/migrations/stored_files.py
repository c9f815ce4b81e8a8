"""Moves the files of an earlier release into the content store, between revisions 0009 and 0010."""

import hashlib
import zipfile
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Connection, text

from common.errors import SetupError

REVISION = "0009"
Folder = Path | zipfile.Path  # of a data folder or a backup: a file's name is its SHA-256

_PIECE_BYTES = 3 * 2**17
_LISTED = text("SELECT sha256 FROM files UNION SELECT sha256 FROM draft_files")
_WANTED = text(
    "SELECT DISTINCT sha256 FROM content_uses WHERE sha256 != '' "
    "EXCEPT SELECT sha256 FROM contents WHERE piece = 0"
)
_INSERT = text("INSERT INTO contents VALUES (:sha256, :piece, :size, :data) ON CONFLICT DO NOTHING")
_PIECE = text("SELECT data FROM contents WHERE sha256 = :sha256 AND piece = :piece")


def listed(connection: Connection) -> set[str]:
    """Returns the files that the earlier release knew."""
    return set(connection.scalars(_LISTED))


def wanted(connection: Connection) -> set[str]:
    """Returns the files that are in use, and are not in the database yet."""
    return set(connection.scalars(_WANTED))


def require_present(connection: Connection, folder: Folder) -> None:
    """Refuses another data folder than the chain's, which would leave its attachments behind."""
    if absent := sorted(each for each in wanted(connection) if not (folder / each).exists()):
        raise SetupError(
            f"Nothing is upgraded, as {folder} lacks {len(absent):,} of the chain's files, such as "
            f"{absent[0]}. Name the chain's data folder with --data. If they are lost for good, "
            "add --accept-lost-files."
        )


def copy(connection: Connection, folder: Folder, sha256: str) -> bool:
    """Copies a file into the database. Returns False if it is missing or not what its name says."""
    digest, size = hashlib.sha256(), 0
    for data in _pieces(folder / sha256) if (folder / sha256).exists() else ():
        digest.update(data)
        size += len(data)
    if digest.hexdigest() != sha256:
        return False
    for piece, data in enumerate(_pieces(folder / sha256)):
        connection.execute(_INSERT, {"sha256": sha256, "piece": piece, "size": size, "data": data})
    return True


def is_copied(connection: Connection, sha256: str) -> bool:
    """Reads a file back from the database, and says whether it is whole there."""
    digest, piece = hashlib.sha256(), 0
    while data := connection.scalar(_PIECE, {"sha256": sha256, "piece": piece}):
        digest.update(data)
        piece += 1
    return digest.hexdigest() == sha256


def is_used(connection: Connection, sha256: str) -> bool:
    query = text("SELECT 1 FROM content_uses WHERE sha256 = :sha256 LIMIT 1")
    return connection.scalar(query, {"sha256": sha256}) is not None


def _pieces(path: Folder) -> Iterator[bytes]:
    with path.open("rb") as file:
        while data := file.read(_PIECE_BYTES):
            yield data
