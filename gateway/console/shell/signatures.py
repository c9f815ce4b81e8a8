"""Keyed hashes, by which the console knows its own forms."""

import hashlib
import hmac


def signed(secret: str, text: str) -> str:
    key, message = secret.encode(errors="replace"), text.encode(errors="replace")
    return hmac.new(key, message, hashlib.sha256).hexdigest()


def is_same(given: object, expected: str) -> bool:
    return hmac.compare_digest(str(given).encode(errors="replace"), expected.encode())
