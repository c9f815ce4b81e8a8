"""Alembic holds the schema. Revisions are numbered, and a released one never changes."""

import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import Connection, text

from common.logs import log
from common.store.migrations import stored_files
from common.store.tables import ENCRYPTED_SINCE

Begin = Callable[[], AbstractContextManager[Connection]]
FirstKey = Callable[[], tuple[bytes, dict[str, Any]]]  # gives a data key, and its row


def upgrade(connection: Connection, revision: str, first_key: FirstKey | None = None) -> None:
    config = Config(attributes={"connection": connection, "first_key": first_key})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, revision)


def upgrade_in_place(
    begin: Begin, data: Path, accept_lost_files: bool, first_key: FirstKey
) -> bool:
    """Upgrades a database and empties its data folder. It can be stopped, and run again.

    Returns whether the database had tables that were not encrypted.
    """
    folder, files = data / "files", set[str]()
    with begin() as connection:
        if (had_revision := _lock(connection)) <= stored_files.REVISION:
            upgrade(connection, stored_files.REVISION)
            if not accept_lost_files:
                stored_files.require_present(connection, folder)
            files = stored_files.listed(connection) | stored_files.wanted(connection)
    for sha256 in sorted(files):
        _move(begin, folder, sha256)
    with begin() as connection:
        _lock(connection)
        upgrade(connection, "head", first_key)
    if had_revision and had_revision <= stored_files.REVISION:
        _clear(data)
    return "" < had_revision < ENCRYPTED_SINCE


def upgrade_restored(
    connection: Connection, files: stored_files.Folder, first_key: FirstKey
) -> None:
    """Upgrades what a backup has brought, with the files that it has, in one transaction."""
    if _lock(connection) <= stored_files.REVISION:
        upgrade(connection, stored_files.REVISION)
        for sha256 in stored_files.wanted(connection):
            stored_files.copy(connection, files, sha256)
    upgrade(connection, "head", first_key)


def _lock(connection: Connection) -> str:
    """Waits for any other upgrade, and returns the database's revision."""
    if connection.dialect.name == "postgresql":
        connection.execute(text("SELECT pg_advisory_xact_lock(801802)"))
    return MigrationContext.configure(connection).get_current_revision() or ""


def _move(begin: Begin, folder: Path, sha256: str) -> None:
    """Deletes a file only when its copy is committed and has been read back, or none is needed."""
    with begin() as connection:
        is_used = stored_files.is_used(connection, sha256)
        if is_used and not stored_files.is_copied(connection, sha256):
            stored_files.copy(connection, folder, sha256)
    with begin() as connection:
        is_safe = not is_used or stored_files.is_copied(connection, sha256)
    if is_safe:
        (folder / sha256).unlink(missing_ok=True)
    else:
        log.warning("left-behind", file=sha256, reason="This file is missing or damaged.")


def _clear(data: Path) -> None:
    shutil.rmtree(data / "staging", ignore_errors=True)
    (data / "gateway").unlink(missing_ok=True)
    with suppress(OSError):
        (data / "files").rmdir()
    if (data / "files").exists():
        reason = "What is left here is damaged or unused, and no erasure reaches it. Delete it."
        log.warning("left-behind", file=str(data / "files"), reason=reason)
