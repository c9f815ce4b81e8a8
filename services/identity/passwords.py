"""Hashes and checks passwords, with Argon2id."""

import re
import secrets
import unicodedata
from functools import cache

import argon2

from common.errors import SetupError

SHORTEST = 12
_HASHER = argon2.PasswordHasher()
_RATED = 64  # characters, as rating more is slow
_FEWEST_DIGITS = 9  # of the number of guesses that zxcvbn expects it to take
# zxcvbn knows English, so these are what a guesser would try first here.
_FIRST_GUESSES = (
    "welkom wachtwoord signaalketen signaal geheim zorg fraude verzekering nederland "
    "amsterdam rotterdam utrecht ajax feyenoord voetbal lente zomer herfst winter januari februari "
    "maart april juni juli augustus september oktober november december beheer inloggen hallo"
)
_WHY = {"repeat": "repeat", "sequence": "sequence", "spatial": "sequence", "date": "date"}
_FAULTS = {
    "length": f"A password has at least {SHORTEST} characters, and at most 1,000.",
    "repeat": "This password repeats itself, and so is easy to guess.",
    "sequence": "This password is mostly a row of keys or letters, and so is easy to guess.",
    "date": "This password is mostly a date, and so is easy to guess.",
    "common": "This password is mostly a common word or the user's name, and so is easy to guess.",
}


class Weak(SetupError):
    """`why` is length, repeat, sequence, date or common."""

    def __init__(self, why: str) -> None:
        super().__init__(f"{_FAULTS[why]} Three or four unrelated words make a good one.")
        self.why = why


def hashed(password: str, user_name: str) -> str:
    """Hashes a new password, or refuses one that is easy to guess."""
    from zxcvbn import zxcvbn  # its lists take 15 MB, and are seldom needed

    if not SHORTEST <= len(password) <= 1000:
        raise Weak("length")
    known = [user_name, *re.findall("[a-z]{3,}", user_name), *_FIRST_GUESSES.split()]
    rated = zxcvbn(password[:_RATED], known)
    if rated["guesses_log10"] < _FEWEST_DIGITS:
        longest = max(rated["sequence"], key=lambda part: len(part["token"]))
        raise Weak(_WHY.get(longest["pattern"], "common"))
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
