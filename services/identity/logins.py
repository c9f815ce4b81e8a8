"""Begins a login to the console, by a password or a provider's word, and says whose a login is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from common.logs import log
from common.store.access.audit import Action
from common.store.access.users import Login, User
from common.store.transaction import Transaction
from services.identity import accounts, login_throttle, passwords
from services.identity.single_sign_on import Identity
from workers.runtime.chain import Chain

_FRESH = timedelta(minutes=10)


class Begun(NamedTuple):
    user: User
    secret: str


class Denied(Exception):
    """It is for the audit trail to say why. The visitor learns only that it failed."""

    def __init__(self, user: User | None, why: str) -> None:
        super().__init__()
        self.user, self.why = user, why


class WrongSite(Exception):
    """It is the user, but its organisation has moved to the other installation."""

    def __init__(self, router: str) -> None:
        super().__init__()
        self.router = router


def by_password(
    chain: Chain, name: str, password: str, replacing: str = "", browser_mark: str = ""
) -> Begun:
    """Begins a login, and ends the one that it replaces. An unknown name fares no differently."""
    name = name.strip().lower()
    with chain.transaction() as store:
        user = accounts.find(name, store)
        counts = login_throttle.of_password(name, user, chain.actor.origin, browser_mark, store)
        login_throttle.count(counts, store)
    with _checked(chain, user, password, counts) as (user, store):
        return _begin(chain, user, store, "password", False, replacing)


def by_provider(chain: Chain, code: str, identity: Identity, replacing: str) -> Begun:
    """Begins a login for a user of the organisation whose provider this is."""
    provider = chain.settings.providers[code]
    ties = [accounts.tie(provider, each) for each in (identity.subject, identity.given_id) if each]
    with chain.transaction() as store:
        tied = [each for each in store.users.of(code) if each.sso_subject in ties]
        active = [each.name for each in tied if not each.disabled_at]
        if (name := next(iter(active), None) or identity.name) is None:
            raise Denied(
                next(iter(tied), None), f"provider of {code}: not verified, and no id given"
            )
        user = accounts.find(name, store, lock=True)
        if user is None or user.organisation != code:
            raise Denied(None, f"provider of {code}: no such user")
        if user.disabled_at:
            raise Denied(user, "disabled")
        if user.sso_subject not in (None, *ties):  # someone else has taken that name there
            raise Denied(user, f"provider of {code}: another person")
        store.users.change(user.name, sso_subject=user.sso_subject or ties[0])
        return _begin(chain, user, store, "provider", provider.checks_second_factor, replacing)


def by_invitation(chain: Chain, secret: str, password: str, replacing: str) -> Begun:
    """Sets the password that an invited user has chosen, and begins a login. It works once."""
    with chain.transaction() as store:
        name = invited(chain, secret, store).name
    hashed = passwords.hashed(password, name)
    with chain.transaction() as store:
        user = invited(chain, secret, store)
        user = replace(user, password_hash=hashed, invitation=None, invited_until=None)
        store.users.replace(user)
        store.audit.record("user-joined", by=accounts.actor(user, chain))
        return _begin(chain, user, store, "invitation", False, replacing)


def invited(chain: Chain, secret: str, store: Transaction) -> User:
    """Returns whose invitation this is, or raises `Denied`."""
    user = store.users.invited_with(secret)
    if not (user and user.invited_until and store.now < user.invited_until) or user.disabled_at:
        raise Denied(user, "invitation")
    if not accounts.belongs_here(user, chain):
        raise Denied(user, "invitation")
    return user


def change_password(chain: Chain, login: Login, secret: str, current: str, new: str) -> Begun:
    """Ends a user's logins, and begins another like this one, if `current` is right."""
    hashed, counts = passwords.hashed(new, login.user.name), login_throttle.of_login(secret)
    with chain.transaction() as store:
        login_throttle.count(counts, store)
    with _checked(chain, login.user, current, counts) as (user, store):
        store.users.replace(user := replace(user, password_hash=hashed))
        store.audit.record("user-password", detail=user.name)
        secret = _stored(chain, user, store, login.has_second_factor)
    log.info("user-password", user_id=user.id)
    return Begun(user, secret)


def find(chain: Chain, secret: str) -> Login | None:
    """Finds a login that has not expired, and keeps it from going idle. It may be incomplete."""
    with chain.transaction(read_only=True) as store:
        login = store.users.login(secret)
    idle, longest = chain.settings.login_idle_minutes * 60, chain.settings.login_hours * 3600
    if login is None or (store.now - login.created_at).total_seconds() > longest:
        return None
    if not accounts.belongs_here(login.user, chain):
        return None
    if (unused := (store.now - login.seen_at).total_seconds()) > idle:
        return None
    if unused > idle / 30:  # not a write for every page
        with chain.transaction() as store:
            store.users.prolong_login(secret)
    return login


def is_complete(chain: Chain, login: Login) -> bool:
    """Says whether a login needs no second factor, or has shown it."""
    is_needed = login.user.totp_secret or chain.settings.second_factor == "required"
    return login.has_second_factor or not is_needed


def confirm(chain: Chain, login: Login, secret: str, password: str) -> None:
    """Raises `Denied` unless it is still the user who is at this login."""
    if not needs_confirming(chain, login):
        return
    with chain.transaction() as store:
        login_throttle.count(counts := login_throttle.of_login(secret), store)
    with _checked(chain, login.user, password, counts):
        pass


def needs_confirming(chain: Chain, login: Login) -> bool:
    """Only a login of a moment ago is enough, and only if nothing else could be asked or done."""
    is_fresh = chain.clock() - login.created_at < _FRESH
    return not is_fresh or (is_complete(chain, login) and bool(login.user.password_hash))


def logged_in(chain: Chain, secret: str) -> User | None:
    login = find(chain, secret)
    return login.user if login and is_complete(chain, login) else None


@contextmanager
def _checked(
    chain: Chain, user: User | None, password: str, counts: login_throttle.Counts
) -> Iterator[tuple[User, Transaction]]:
    """Yields the user, locked, if the password is right. The slow check holds no lock."""
    if not passwords.matches(user.password_hash if user else "", password) or user is None:
        raise Denied(user, "password")
    with chain.transaction() as store:
        now = accounts.find(user.name, store, lock=True)
        if not now or now.disabled_at or now.password_hash != user.password_hash:
            raise Denied(user, "disabled" if now and now.disabled_at else "password")
        login_throttle.forgive(counts, store)
        yield now, store


def _begin(
    chain: Chain, user: User, store: Transaction, way: str, has_second_factor: bool, replacing: str
) -> Begun:
    if not accounts.belongs_here(user, chain):
        if user.organisation not in chain.settings.members:
            raise Denied(user, "disabled")
        raise WrongSite(chain.settings.members[user.organisation].router)
    store.users.end_login(replacing)
    action: Action = "logged-in" if has_second_factor or not user.totp_secret else "code-asked"
    if action == "logged-in":
        store.users.change(user.name, last_login_at=store.now)
    store.audit.record(action, by=accounts.actor(user, chain), detail=way)
    return Begun(user, _stored(chain, user, store, has_second_factor))


def _stored(chain: Chain, user: User, store: Transaction, has_second_factor: bool) -> str:
    oldest = store.now - timedelta(hours=chain.settings.login_hours)
    return store.users.begin_login(user, oldest, has_second_factor)
