"""The one key under which an installation stores what may not be read or changed unnoticed.

Values are encrypted with AES-256-GCM. Each is tied to its column and its row, so that it does not
open in another place. Revision 0012 has a copy of this format, which must therefore never change.
"""

import hmac
import json
import os
from binascii import a2b_base64, b2a_base64
from collections.abc import Mapping
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from sqlalchemy import JSON, Table

from common.errors import Damaged
from common.store.bulk import as_json
from common.store.tables import ENCRYPTED

UNREADABLE = "[damaged]"  # in the place of a text that does not open
_NONCE_BYTES = 12


class DataKey:
    def __init__(self, secret: bytes | None = None) -> None:
        self.secret = secret or os.urandom(32)
        self._cipher, self._for_hashes = AESGCM(self.derive("values")), self.derive("hashes")
        self.fingerprint = self.derive("fingerprint")[:16].hex()

    def derive(self, purpose: str) -> bytes:
        return hmac.digest(self.secret, purpose.encode(), "sha256")

    def hash(self, *parts: object) -> str:
        """Returns a hash that only who has this key can make."""
        return hmac.digest(self._for_hashes, as_json(parts).encode(), "sha256")[:16].hex()

    def encrypt(self, data: bytes, place: str) -> bytes:
        nonce = os.urandom(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, data, place.encode())

    def decrypt(self, data: bytes, place: str) -> bytes:
        try:
            return self._cipher.decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], place.encode())
        except (InvalidTag, ValueError, TypeError):  # SQLite lets any column hold any value
            raise Damaged from None

    def decrypt_text(self, text: str, place: str) -> str:
        try:
            return self.decrypt(a2b_base64(text), place).decode()
        except (Damaged, ValueError, TypeError):
            return UNREADABLE

    def encrypted(self, table: Table, values: Mapping[Any, Any], /, **row: Any) -> dict[str, Any]:
        """Returns values as they are stored. `row` adds what they lack of their row's identity."""
        stored = {**values}
        for name, identity in ENCRYPTED.get(table.name, {}).items():
            if (value := values.get(name)) is None:
                continue
            place = place_of(table, name, *(row[n] if n in row else values[n] for n in identity))
            if isinstance(value, bytes):
                stored[name] = self.encrypt(value, place)
            else:
                text = as_json(value) if isinstance(table.c[name].type, JSON) else value
                stored[name] = b2a_base64(
                    self.encrypt(text.encode(), place), newline=False
                ).decode()
        return stored

    def decrypted(self, table: Table, row: Mapping[Any, Any]) -> dict[str, Any]:
        """Returns a stored row as it was given.

        Bytes that do not open are empty and a text is UNREADABLE, so that the row can still be
        parked, discarded or erased. JSON raises `Damaged`.
        """
        plain = {**row}
        for name, identity in ENCRYPTED.get(table.name, {}).items():
            if (value := row.get(name)) is None:
                continue
            place = place_of(table, name, *(row[each] for each in identity))
            try:
                is_bytes = isinstance(value, bytes)
                plain[name] = (self.decrypt if is_bytes else self.decrypt_text)(value, place)
            except Damaged:
                plain[name] = b""
            if isinstance(table.c[name].type, JSON):
                if plain[name] in (UNREADABLE, b""):
                    raise Damaged
                plain[name] = json.loads(plain[name])
        return plain


def place_of(table: Table, column: str, *identity: object) -> str:
    return " ".join((table.name, column, *map(str, identity)))
