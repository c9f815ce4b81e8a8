"""A user's second factor: the codes of an authenticator app (TOTP), and recovery codes."""

import hashlib
import re
import secrets
from datetime import datetime

import pyotp
from pyotp.utils import strings_equal

from common.store.access.users import User
from common.store.transaction import Transaction
from services.identity import accounts, login_throttle
from services.identity.logins import Denied
from workers.runtime.chain import Chain

new_secret = pyotp.random_base32
is_secret = re.compile("[A-Z2-7]{32}").fullmatch
_RECOVERY_CODES = 8


def address(chain: Chain, user: User, secret: str) -> str:
    """Returns what the QR code holds."""
    site = {"both": "", "zn": " ZN", "nza": " NZa"}[chain.settings.site]
    return pyotp.TOTP(secret).provisioning_uri(user.name, issuer_name=f"signaalketen{site}")


def add(chain: Chain, name: str, login: str, secret: str, code: str) -> list[str] | None:
    """Turns it on if the code fits the secret, ends other logins, and returns recovery codes.

    A second click returns other recovery codes, as the browser has dropped the first page.
    """
    with chain.transaction() as store:
        user, now = accounts.require(name, store), store.users.login(login)
        step = _step(secret, code, store.now)
        if step is None or now is None:
            return None
        if user.totp_secret and not (
            now.has_second_factor and (user.totp_secret, user.totp_step) == (secret, step)
        ):
            return None
        codes = ["-".join(secrets.token_hex(2) for _ in range(5)) for _ in range(_RECOVERY_CODES)]
        hashes = " ".join(map(_digest, codes))
        store.users.change(name, totp_secret=secret, totp_step=step, recovery_codes=hashes)
        store.users.end_other_logins(name, login)
        store.users.set_second_factor(login, is_shown=True)
        if not user.totp_secret:
            store.audit.record("factor-added")
    return codes


def complete(chain: Chain, user: User, login: str, code: str) -> None:
    """Completes a login with a code, or raises `Denied`."""
    with chain.transaction() as store:
        login_throttle.count(login_throttle.of_codes(user), store)
    with chain.transaction() as store:
        user, now = accounts.require(user.name, store), store.users.login(login)
        if not (now and now.has_second_factor):  # otherwise this is a second click
            store.audit.record("logged-in", detail=_spend(user, code, store))
            store.users.set_second_factor(login, is_shown=True)
        login_throttle.forgive(login_throttle.of_codes(user), store)


def remove(chain: Chain, user: User, login: str, code: str) -> None:
    """Turns it off with a code and ends the user's other logins, or raises `Denied`."""
    with chain.transaction() as store:
        login_throttle.count(login_throttle.of_login(login), store)
    with chain.transaction() as store:
        if (user := accounts.require(user.name, store)).totp_secret:
            _spend(user, code, store)
            store.users.change(user.name, totp_secret=None, totp_step=None, recovery_codes=None)
            store.users.end_other_logins(user.name, login)  # one may be waiting for a code
            store.users.set_second_factor(login, is_shown=False)
            store.audit.record("factor-removed")


def _spend(user: User, code: str, store: Transaction) -> str:
    """Uses up a code, and returns which kind it was."""
    unused = (user.recovery_codes or "").split()
    if _digest(code) in unused:
        unused.remove(_digest(code))
        store.users.change(user.name, recovery_codes=" ".join(unused))
        return "recovery code"
    step = _step(user.totp_secret, code, store.now) if user.totp_secret else None
    if step is None or step <= (user.totp_step or 0):
        raise Denied(user, "code")
    store.users.change(user.name, totp_step=step)
    return "code"


def _step(secret: str, code: str, now: datetime) -> int | None:
    """Returns the half minute whose code this is. A phone's clock may be one of them off."""
    totp = pyotp.TOTP(secret)
    steps = (totp.timecode(now) + off for off in (1, 0, -1))
    return next(
        (each for each in steps if strings_equal(totp.generate_otp(each), _bare(code))), None
    )


def _bare(code: str) -> str:
    return re.sub("[^0-9a-z]", "", code.lower())


def _digest(code: str) -> str:
    """Hashes a recovery code. It has 80 random bits, so a plain hash is enough."""
    return hashlib.sha256(_bare(code).encode()).hexdigest()
