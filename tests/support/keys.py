"""A key for the backups that tests make."""

import io
import tempfile
import zipfile
from pathlib import Path

import pyrage

_FOLDER, _KEY = tempfile.TemporaryDirectory(), pyrage.x25519.Identity.generate()
KEY_FILE, RECIPIENT = Path(_FOLDER.name, "key"), str(_KEY.to_public())
KEY_FILE.write_text(f"{_KEY}\n")
ENCRYPTED, WITH_KEY = ("--encrypt-to", RECIPIENT), ("--identity", KEY_FILE)


def opened(backup, key_file=KEY_FILE):
    key = pyrage.x25519.Identity.from_str(key_file.read_text().split()[-1])
    return zipfile.ZipFile(io.BytesIO(pyrage.decrypt(backup.read_bytes(), [key])))
