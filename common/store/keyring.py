"""Keeps the data key in the database, locked with the age key in the setting `key_file`."""

from pathlib import Path
from typing import Any, NamedTuple

import pyrage
from sqlalchemy import Connection, select

from common import age
from common.errors import SetupError
from common.store import tables
from common.store.data_key import DataKey
from common.store.writes import Row

_T = tables.keyring
_READ = select(_T, select(tables.submissions.c.id).limit(1).scalar_subquery())


class WrongKey(SetupError):
    """The key is missing, or is not this database's. Waiting does not help."""


class KeyFile(NamedTuple):
    path: Path
    is_default: bool = True  # only such a one is ever made without being asked for

    def identities(self) -> list[Any]:
        try:
            return age.identities(self.path)
        except (OSError, SetupError) as problem:
            reason = problem.strerror if isinstance(problem, OSError) else "It has no key of age"
            raise WrongKey(
                f"Cannot use {self.path}: {reason}. Set key_file to this installation's key. If "
                "that is lost, make a new one with `key create`, and restore a backup."
            ) from None


def first_row(key: DataKey, file: KeyFile) -> Row:
    """Locks a database's data key for the first time. The file is on disk before that commits."""
    if file.is_default and not file.path.exists():
        age.new_key(file.path)
    return _row(key, file)


def unlock(connection: Connection, file: KeyFile, known: DataKey | None) -> tuple[DataKey, bool]:
    """Returns the data key, and whether the database has any submission.

    A process that knows the key already goes on after a rotation.
    """
    row = connection.execute(_READ).first()
    if row and known and known.fingerprint == row.fingerprint:
        return known, bool(row[-1])
    try:
        return DataKey(pyrage.decrypt(row.locked if row else b"", file.identities())), bool(
            row and row[-1]
        )
    except pyrage.DecryptError:
        raise WrongKey(
            f"The key in {file.path} does not open this database. Set key_file to its key, which "
            "after `key rotate` is the new one."
        ) from None


def relock(connection: Connection, key: DataKey, file: KeyFile) -> None:
    connection.execute(_T.update(), _row(key, file))


def _row(key: DataKey, file: KeyFile) -> Row:
    identity = file.identities()[0]
    if not isinstance(identity, pyrage.x25519.Identity):
        raise WrongKey(f"{file.path} is an SSH key. For key_file, make one with `key create`.")
    locked = pyrage.encrypt(key.secret, [identity.to_public()])
    return {"fingerprint": key.fingerprint, "locked": locked}
