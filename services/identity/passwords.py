"""Hashes and checks passwords, with Argon2id."""

import secrets
import unicodedata
from functools import cache

import argon2

from common.errors import SetupError

SHORTEST = 12
_HASHER = argon2.PasswordHasher()


def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= 1000:
        raise SetupError(f"A password has at least {SHORTEST} characters, and at most 1,000.")
    return _HASHER.hash(_as_bytes(password))


def matches(known: str, password: str) -> bool:
    """Checks a password. Without a hash it says no, and takes just as long."""
    try:
        return _HASHER.verify(known or _nobody_s_hash(), _as_bytes(password))
    except argon2.exceptions.VerificationError:
        return False


def _as_bytes(password: str) -> bytes:
    """Normalises a password, as keyboards differ in how they write a letter with an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _nobody_s_hash() -> str:
    return _HASHER.hash(secrets.token_hex())
