"""An empty embedded database, so that a test need not run every migration again."""

import tempfile
from functools import cache
from pathlib import Path

from common.store.database import Database
from workers.runtime.chain import SQLITE_FILE


@cache
def _migrated():
    with tempfile.TemporaryDirectory() as folder:
        (database := Database.sqlite(path := Path(folder, SQLITE_FILE))).migrate(Path(folder))
        database.close()
        return path.read_bytes()


def put_in(data):
    """Gives a data folder that does not exist yet a database."""
    if not data.exists():
        data.mkdir(0o700, parents=True)
        (data / SQLITE_FILE).touch(0o600)
        (data / SQLITE_FILE).write_bytes(_migrated())
