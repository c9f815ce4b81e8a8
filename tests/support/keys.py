"""A key for the backups that tests make, and one for the databases that they copy."""

import io
import tempfile
import zipfile
from pathlib import Path

import pyrage

from common import age
from common.store.keyring import KeyFile

_FOLDER, _KEY = tempfile.TemporaryDirectory(), pyrage.x25519.Identity.generate()
KEY_FILE, RECIPIENT = Path(_FOLDER.name, "key"), str(_KEY.to_public())
KEY_FILE.write_text(f"{_KEY}\n")
ENCRYPTED, WITH_KEY = ("--encrypt-to", RECIPIENT), ("--identity", KEY_FILE)
age.new_key((INSTALLATION := KeyFile(Path(_FOLDER.name, "installation"))).path)


def opened(backup, key_file=KEY_FILE):
    key = pyrage.x25519.Identity.from_str(key_file.read_text().split()[-1])
    return zipfile.ZipFile(io.BytesIO(pyrage.decrypt(backup.read_bytes(), [key])))


def back_up(site, folder):
    """Adds a backup to a folder, brings its ledger up to date, and returns the new file."""
    result = site.operate("backup", "--to", folder, *ENCRYPTED)
    assert result.returncode == 0, result.stderr
    return max(folder.glob("*.age"))
