"""An empty embedded database, so that a test need not run every migration again."""

import shutil
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

from common.store.database import Database
from tests.support.keys import INSTALLATION
from workers.runtime.chain import SQLITE_FILE


@cache
def _migrated():
    with tempfile.TemporaryDirectory() as folder:
        with closing(Database.sqlite(path := Path(folder, SQLITE_FILE), INSTALLATION)) as database:
            database.migrate(Path(folder))
        return path.read_bytes()


def put_in(data):
    """Gives a data folder that does not exist yet a database, and its key."""
    if not data.exists():
        data.mkdir(0o700, parents=True)
        shutil.copy(INSTALLATION.path, data / "key")
        (data / SQLITE_FILE).touch(0o600)
        (data / SQLITE_FILE).write_bytes(_migrated())
