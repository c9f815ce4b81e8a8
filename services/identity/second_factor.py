"""A user's second factor: the codes of an authenticator app (TOTP), and recovery codes."""

import base64
import hashlib
import hmac
import re
from datetime import datetime

import pyotp
from pyotp.utils import strings_equal

from common.store.access.users import Login, User
from common.store.transaction import Transaction
from services.identity import accounts, login_throttle, logins
from services.identity.logins import Denied
from workers.runtime.chain import Chain

_RECOVERY_CODES = 8


def address(chain: Chain, user: User, secret: str) -> str:
    """Returns what the QR code holds."""
    site = {"both": "", "zn": " ZN", "nza": " NZa"}[chain.settings.site]
    return pyotp.TOTP(secret).provisioning_uri(user.name, issuer_name=f"signaalketen{site}")


def key_for(login: Login, cookie: str) -> str:
    """Returns the key that this login sets up. It is the same after a reload."""
    return base64.b32encode(_derived(login, cookie, "key")[:20]).decode()


def add(chain: Chain, name: str, cookie: str, code: str) -> list[str] | None:
    """Turns it on if the code fits, ends other logins, and returns the recovery codes."""
    with chain.transaction() as store:
        user, login = accounts.require(name, store), store.users.login(cookie)
        if login is None or user.totp_secret:
            return codes_just_given(login, cookie) if login else None
        if (step := _step(key := key_for(login, cookie), code, store.now)) is None:
            return None
        store.users.change(name, totp_secret=key, totp_step=step)
        store.users.end_other_logins(name, cookie)
        store.users.set_second_factor(cookie, is_shown=True)
        store.audit.record("factor-added")
        return _give_codes(login, cookie, store)


def complete(chain: Chain, user: User, cookie: str, code: str) -> list[str] | None:
    """Completes a login, or raises `Denied`. Who has no recovery code left gets new ones."""
    with chain.transaction() as store:
        login_throttle.count(login_throttle.of_codes(user), store)
    with chain.transaction() as store:
        user, login = accounts.require(user.name, store), store.users.login(cookie)
        if login and login.has_second_factor:  # a second click
            codes = codes_just_given(login, cookie)
        else:
            store.audit.record("logged-in", detail=_spend(user, code, store))
            store.users.set_second_factor(cookie, is_shown=True)
            store.users.change(user.name, last_login_at=store.now)
            is_out = login and not accounts.require(user.name, store).recovery_codes
            codes = _give_codes(login, cookie, store) if login and is_out else None
        login_throttle.forgive(login_throttle.of_codes(user), store)
    return codes


def show_again(chain: Chain, login: Login, cookie: str, answer: str) -> None:
    """Raises `Denied` unless this is the user's next code, or for one without any its password."""
    if not login.user.totp_secret:
        if not login.user.password_hash and logins.needs_confirming(chain, login):
            raise Denied(login.user, "not recent")
        logins.confirm(chain, login, cookie, answer)
        return
    with chain.transaction() as store:
        login_throttle.count(login_throttle.of_login(cookie), store)
    with chain.transaction() as store:
        _spend(accounts.require(login.user.name, store), answer, store)
        login_throttle.forgive(login_throttle.of_login(cookie), store)


def codes_just_given(login: Login, cookie: str) -> list[str] | None:
    """Returns the recovery codes that this login was given, for a reload of their page."""
    codes = _codes(login, cookie)
    is_current = login.user.recovery_codes == " ".join(map(_digest, codes))
    return codes if is_current and login.has_second_factor else None


def forget_codes(chain: Chain, cookie: str) -> None:
    """Makes sure that this login never shows its recovery codes again."""
    with chain.transaction() as store:
        store.users.renew_seed(cookie)


def remove(chain: Chain, user: User, login: str, code: str) -> None:
    """Turns it off with a code and ends the user's other logins, or raises `Denied`."""
    with chain.transaction() as store:
        login_throttle.count(login_throttle.of_login(login), store)
    with chain.transaction() as store:
        if (user := accounts.require(user.name, store)).totp_secret:
            _spend(user, code, store)
            login_throttle.forgive(login_throttle.of_login(login), store)
            store.users.change(user.name, totp_secret=None, totp_step=None, recovery_codes=None)
            store.users.end_other_logins(user.name, login)  # one may be waiting for a code
            store.users.set_second_factor(login, is_shown=False)
            store.users.renew_seed(login)
            store.audit.record("factor-removed")


def _give_codes(login: Login, cookie: str, store: Transaction) -> list[str]:
    codes = _codes(login, cookie)
    store.users.change(login.user.name, recovery_codes=" ".join(map(_digest, codes)))
    return codes


def _codes(login: Login, cookie: str) -> list[str]:
    return [_derived(login, cookie, f"code {n}")[:10].hex("-", 2) for n in range(_RECOVERY_CODES)]


def _derived(login: Login, cookie: str, purpose: str) -> bytes:
    """Needs both the database and the browser, so that neither alone gives it away."""
    return hmac.digest(login.seed.encode(), f"{purpose} {cookie}".encode(), "sha256")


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
