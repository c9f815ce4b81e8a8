"""Slows down whoever guesses, in such a way that it does not keep the real user out.

A password's tries are counted for the name at that address, and for the address. Someone elsewhere
who knows the name therefore delays only themselves. A browser in which the user has logged in
before has a count of its own, so that a guesser at the same address does not delay it either.
"""

import hashlib
import hmac
import ipaddress
import secrets
from contextlib import suppress
from datetime import datetime
from math import ceil

from common.backoff import pause_after
from common.store.access.users import User
from common.store.transaction import Transaction

Counts = dict[str, int]  # what a try is counted under, the narrowest first, and how many are free
_FREE, _FREE_FOR_AN_ADDRESS, _LONGEST_WAIT = 5, 20, 900
_WIDESPREAD = 50  # failures for one name, from which each address has only one free try


class TooSoon(Exception):
    def __init__(self, seconds: int) -> None:
        super().__init__()
        self.seconds = seconds


def of_password(name: str, user: User | None, origin: str, mark: str, store: Transaction) -> Counts:
    """Returns the counts for a password. A new password starts those of its name afresh."""
    if user and hmac.compare_digest(mark.encode(), browser_mark(user, mark[:32]).encode()):
        return {f"browser {mark}": _FREE}
    who, where = f"{name} {user.password_hash if user else ''}", _network(origin)
    everywhere, _ = store.users.guesses(f"name {who}")
    return {
        f"name {who} at {where}": _FREE if everywhere < _WIDESPREAD else 1,
        f"address {where}": _FREE_FOR_AN_ADDRESS,
        f"name {who}": 2**31,
    }


def of_codes(user: User) -> Counts:
    """Returns the count for whoever is past this user's password, and must show a code."""
    return {f"codes {user.name} {user.password_hash} {user.totp_secret}": _FREE}


def of_login(secret: str) -> Counts:
    """Returns the count for one who is logged in, and must show a password or a code again."""
    return {f"login {secret}": _FREE}


def browser_mark(user: User, nonce: str = "") -> str:
    """Returns what shows that this user has logged in with a browser, since the last password."""
    nonce = nonce or secrets.token_hex(16)
    key = user.password_hash.encode() or secrets.token_bytes()
    return nonce + hmac.new(key, nonce.encode(), hashlib.sha256).hexdigest()


def count(counts: Counts, store: Transaction) -> None:
    """Counts a try before it is judged, so that simultaneous ones count, or raises `TooSoon`."""
    for key, (tries, last) in _locked(counts, store).items():
        too_many = tries + 1 - counts[key]
        pause = pause_after(too_many, 5, _LONGEST_WAIT) if too_many > 0 else 0
        if pause and (wait := pause - (store.now - last).total_seconds()) > 0:
            raise TooSoon(ceil(wait))
        store.users.set_guesses(key, tries + 1)


def forgive(counts: Counts, store: Transaction) -> None:
    """Takes back the tries of one who has got it right, and not those of others at that address."""
    own, _ = _locked(counts, store)[next(iter(counts))]
    for key in counts:
        store.users.forgive_guesses(key, own)


def _locked(counts: Counts, store: Transaction) -> dict[str, tuple[int, datetime]]:
    """Locks the widest count first, as `of_password` does, so that nothing can deadlock."""
    return {key: store.users.guesses(key) for key in reversed(counts)}


def _network(origin: str) -> str:
    """Returns an address, or for IPv6 the network that one subscriber has."""
    with suppress(ValueError):
        return str(ipaddress.IPv6Network((origin, 64), strict=False))
    return origin
