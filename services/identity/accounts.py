"""Who may use the console: adding users, and changing what is known of them."""

import hashlib
import re
from collections.abc import Collection
from dataclasses import replace

from common.addresses import EMAIL_ADDRESS
from common.domain.notifications import Frequency
from common.domain.organisations import NZA
from common.domain.roles import OF_NZA, OPERATOR, in_order
from common.errors import Refused, SetupError
from common.logs import log
from common.organisation_settings import SingleSignOn
from common.store.access.audit import Actor
from common.store.access.users import User
from common.store.transaction import Transaction
from services.identity import passwords
from workers.runtime.chain import Chain

_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,63}", re.ASCII | re.IGNORECASE)


def add(
    chain: Chain,
    name: str,
    organisation: str,
    roles: Collection[str],
    password: str | None,
    email: str | None = None,
    sso_id: str | None = None,
) -> User:
    """Adds a user. One without a password logs in by its organisation's provider only."""
    if not _NAME.fullmatch(name := name.lower()):
        raise SetupError("A name has up to 64 letters, digits and . _ @ + -, without accents.")
    roles = allowed_roles(chain, roles, organisation)
    if password is None:
        _provider(chain, organisation)
    hashed = "" if password is None else passwords.hashed(password)
    user = User(name, organisation, roles, hashed, chain.clock(), email=_checked(email))
    user = replace(user, sso_subject=sso_id and tie(_provider(chain, organisation), sso_id))
    with chain.transaction() as store:
        if not store.users.add(user):
            raise Refused(f"There is a user {name} already.")
        store.audit.record("user-added", detail=f"{name}, {' '.join(roles)} of {organisation}")
    return user


def allowed_roles(chain: Chain, roles: Collection[str], organisation: str) -> tuple[str, ...]:
    """Returns these roles in their order, if a user of this organisation may have them here."""
    if organisation != NZA and (own := {*roles} & {*OF_NZA}):
        raise SetupError(
            f"The role {min(own)} sees the whole register, and so is NZa's. Use --org {NZA}."
        )
    if {*roles} != {OPERATOR} and not chain.settings.here.serves(organisation):
        raise SetupError(chain.settings.here.directions(organisation))
    return in_order(roles)


def disable(chain: Chain, name: str) -> User:
    """Disables a user for good, so that the name stays one person's in the audit trail."""
    with chain.transaction() as store:
        user = require(name, store)
        store.users.replace(user := replace(user, disabled_at=user.disabled_at or store.now))
        store.notifications.reschedule(user.name, None)
        store.audit.record("user-disabled", detail=user.name)
    log.info("user-disabled", user_id=user.id)
    return user


def set_password(chain: Chain, name: str, password: str | None) -> User:
    """Sets a password, or takes it away, and logs the user out."""
    hashed = "" if password is None else passwords.hashed(password)
    with chain.transaction() as store:
        user = replace(require(name, store), password_hash=hashed)
        if password is None:
            _provider(chain, user.organisation)
        store.users.replace(user)
        store.audit.record("user-password", detail=user.name)
    log.info("user-password", user_id=user.id)
    return user


def reset(chain: Chain, name: str, sso_id: str | None = None) -> User:
    """Forgets a user's second factor and who it is at its provider, and logs it out."""
    with chain.transaction() as store:
        user = require(name, store)
        user = replace(
            user,
            totp_secret=None,
            totp_step=None,
            recovery_codes=None,
            sso_subject=sso_id and tie(_provider(chain, user.organisation), sso_id),
        )
        store.users.replace(user)
        store.audit.record("user-reset", detail=user.name)
    log.info("user-reset", user_id=user.id)
    return user


def set_mail(
    chain: Chain,
    name: str,
    email: str | None,
    frequency: Frequency | None = None,
    language: str | None = None,
) -> User:
    """Sets where a user's e-mail goes, and if given how often and in which language."""
    with chain.transaction() as store:
        before = require(name, store)
        frequency = frequency or Frequency(before.frequency)
        values = {"frequency": frequency.value, "language": language or before.language}
        store.users.change(before.name, email=(email := _checked(email)), **values)
        store.notifications.reschedule(
            before.name, frequency.next_mail(store.now) if email else None
        )
        if email != before.email:
            store.audit.record("user-email", detail=before.name)
        return require(name, store)


def tie(provider: SingleSignOn, identifier: str) -> str:
    """Returns what we keep of who a user is at its provider."""
    return hashlib.sha256(f"{provider.issuer} {identifier}".encode()).hexdigest()


def actor(user: User, chain: Chain) -> Actor:
    """Returns this user as an actor, at the place from which the chain is being used."""
    return Actor(f"user:{user.name}", user.organisation, chain.actor.origin)


def belongs_here(user: User, chain: Chain) -> bool:
    return user.roles == (OPERATOR,) or chain.settings.here.serves(user.organisation)


def find(name: str, store: Transaction, lock: bool = False) -> User | None:
    return store.users.find(name.lower(), lock) if _NAME.fullmatch(name) else None


def require(name: str, store: Transaction) -> User:
    """Finds a user, and locks it."""
    if (user := find(name, store, lock=True)) is None:
        raise Refused("There is no such user. See `signaalketen user list`.")
    return user


def _provider(chain: Chain, code: str) -> SingleSignOn:
    if code not in chain.settings.providers:
        raise SetupError(f"{code} has no sso in the settings, so its users need a password.")
    return chain.settings.providers[code]


def _checked(email: str | None) -> str | None:
    if email and not re.fullmatch(EMAIL_ADDRESS, email):
        raise SetupError("Write an e-mail address as name@example.org, without accents.")
    return email or None
