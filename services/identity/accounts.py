"""Who may use the console: adding users, and changing what is known of them."""

import hashlib
import re
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from common.addresses import EMAIL_ADDRESS
from common.domain.notifications import Frequency, News
from common.domain.organisations import NZA
from common.domain.roles import ADMIN, OF_NZA, OPERATOR, RECEIVING, in_order
from common.errors import Refused, SetupError
from common.logs import log
from common.organisation_settings import SingleSignOn
from common.store.access.audit import Actor
from common.store.access.users import User
from common.store.transaction import Transaction
from services.identity import passwords
from workers.runtime.chain import Chain

_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,63}", re.ASCII | re.IGNORECASE)
INVITED_FOR = timedelta(hours=72)


class Invitation(NamedTuple):
    user: User
    secret: str  # for its link. It is not kept
    until: datetime


class BadName(SetupError):
    pass


class NameTaken(Refused):
    pass


class LastAdmin(Refused):
    pass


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
    user = _new(chain, name, organisation, roles, email)
    if password is None:
        _provider(chain, organisation)
    user = replace(
        user,
        password_hash="" if password is None else passwords.hashed(password, user.name),
        sso_subject=tie(_provider(chain, organisation), sso_id) if sso_id else None,
    )
    with chain.transaction() as store:
        _add(user, store)
    return user


def invite(
    chain: Chain, name: str, organisation: str, roles: Collection[str], email: str | None
) -> Invitation:
    """Adds a user who chooses its own password. One that has never done so is invited again."""
    user = _new(chain, name, organisation, roles, email)
    with chain.transaction() as store:
        was = find(user.name, store, lock=True)
        is_again = was and was.organisation == organisation and was.is_invited
        if was and is_again and not (was.last_login_at or was.disabled_at):
            _tell_colleagues(user, {*user.roles} - {*was.roles}, store)
            if user.roles != was.roles:
                store.audit.record("user-roles", detail=f"{user.name}, {' '.join(user.roles)}")
            user = replace(was, roles=user.roles, email=user.email or was.email)
        else:
            _add(user, store)
        return _invite(user, store)


def invite_again(chain: Chain, name: str, with_second_factor: bool) -> Invitation:
    """Takes away a user's password, and if asked its second factor, and invites it anew."""
    with chain.transaction() as store:
        if (user := require(name, store)).disabled_at:
            raise Refused("This user is disabled. Enable it first.")
        if with_second_factor:
            user = replace(user, totp_secret=None, totp_step=None, recovery_codes=None)
            store.audit.record("user-reset", detail=user.name)
        _tell_colleagues(user, {*user.roles}, store, News.LOGIN_RESET)
        return _invite(user, store)


def set_roles(chain: Chain, name: str, roles: Collection[str], even_last: bool = False) -> User:
    """Replaces a user's roles, also in its open logins. With `even_last`, of a last admin too."""
    with chain.transaction() as store:
        store.lock()
        before = require(name, store)
        user = replace(before, roles=allowed_roles(chain, roles, before.organisation))
        if not (user.has_role(ADMIN) or even_last):
            _require_other_admin(before, store)
        if user.roles != before.roles:
            store.users.change(user.name, roles=user.roles)
            store.audit.record("user-roles", detail=f"{user.name}, {' '.join(user.roles)}")
            _tell_colleagues(user, {*user.roles} - {*before.roles}, store)
            _end_what_it_may_not_have(user, store)
    log.info("user-roles", user_id=user.id)
    return user


def enable(chain: Chain, name: str) -> User:
    with chain.transaction() as store:
        if (user := require(name, store)).disabled_at:
            store.users.replace(user := replace(user, disabled_at=None))
            store.audit.record("user-enabled", detail=user.name)
            _tell_colleagues(user, {*user.roles}, store)
    log.info("user-enabled", user_id=user.id)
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


def disable(chain: Chain, name: str, even_last: bool = False) -> User:
    """Disables a user. It is never deleted, so its name stays one person's in the audit trail."""
    with chain.transaction() as store:
        store.lock()
        user = require(name, store)
        if not even_last:
            _require_other_admin(user, store)
        user = replace(user, disabled_at=user.disabled_at or store.now, invitation=None)
        store.users.replace(user)
        store.users.end_invitations_by(user)
        store.cases.take_from(user.name)
        store.notifications.reschedule(user.name, None)
        store.audit.record("user-disabled", detail=user.name)
    log.info("user-disabled", user_id=user.id)
    return user


def set_password(chain: Chain, name: str, password: str | None) -> User:
    """Sets a password, or takes it away, and logs the user out."""
    hashed = "" if password is None else passwords.hashed(password, name.lower())
    with chain.transaction() as store:
        user = require(name, store)
        user = replace(user, password_hash=hashed, invitation=None, invited_until=None)
        if password is None:
            _provider(chain, user.organisation)
        store.users.replace(user)
        store.audit.record("user-password", detail=user.name)
    log.info("user-password", user_id=user.id)
    return user


def reset(chain: Chain, name: str, sso_id: str | None = None, keeps_tie: bool = False) -> User:
    """Forgets a user's second factor and who it is at its provider, and logs it out."""
    with chain.transaction() as store:
        user = require(name, store)
        new_tie = tie(_provider(chain, user.organisation), sso_id) if sso_id else None
        user = replace(
            user,
            totp_secret=None,
            totp_step=None,
            recovery_codes=None,
            sso_subject=user.sso_subject if keeps_tie else new_tie,
        )
        store.users.replace(user)
        store.audit.record("user-reset", detail=user.name)
        _tell_colleagues(user, {*user.roles}, store, News.LOGIN_RESET)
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


def team_of(organisation: str, store: Transaction, *roles: str) -> list[User]:
    """Lists an organisation's users who have any of these roles, and are not disabled."""
    theirs = store.users.of(organisation)
    return [each for each in theirs if each.has_role(*roles) and not each.disabled_at]


def find(name: str, store: Transaction, lock: bool = False) -> User | None:
    return store.users.find(name.lower(), lock) if _NAME.fullmatch(name) else None


def require(name: str, store: Transaction) -> User:
    """Finds a user, and locks it."""
    if (user := find(name, store, lock=True)) is None:
        raise Refused("There is no such user. See `signaalketen user list`.")
    return user


def _new(
    chain: Chain, name: str, organisation: str, roles: Collection[str], email: str | None
) -> User:
    if not _NAME.fullmatch(name := name.lower()):
        raise BadName("A name has up to 64 letters, digits and . _ @ + -, without accents.")
    roles = allowed_roles(chain, roles, organisation)
    return User(name, organisation, roles, "", chain.clock(), email=_checked(email))


def _add(user: User, store: Transaction) -> None:
    if not store.users.add(user):
        raise NameTaken(
            f"There is a user {user.name} already. `user reset NAME --invite` invites one again."
        )
    detail = f"{user.name}, {' '.join(user.roles)} of {user.organisation}"
    store.audit.record("user-added", detail=detail)
    _tell_colleagues(user, {*user.roles}, store)


def _invite(user: User, store: Transaction) -> Invitation:
    user = replace(user, invited_by=store.audit.actor.name)
    secret = store.users.invite(user, until := store.now + INVITED_FOR)
    store.audit.record("user-invited", detail=user.name)
    return Invitation(require(user.name, store), secret, until)


def _tell_colleagues(
    user: User, roles: set[str], store: Transaction, news: News = News.ROLE_GIVEN
) -> None:
    """Tells the others with these roles, if it is an admin who lets someone in."""
    if store.audit.actor.name.startswith("user:"):
        others = [each.name for each in team_of(user.organisation, store, *roles)]
        told = {*others} - {store.audit.actor.name.removeprefix("user:")}
        told -= {user.name} if news is News.ROLE_GIVEN else set()
        store.notifications.tell_users(told, news, about=user.name)


def _end_what_it_may_not_have(user: User, store: Transaction) -> None:
    store.notifications.withdraw(user.name, [n for n in News if not user.has_role(*n.audience)])
    if not user.has_role(ADMIN):
        store.users.end_invitations_by(user)
    if not user.has_role(*RECEIVING):
        store.cases.take_from(user.name)


def _require_other_admin(user: User, store: Transaction) -> None:
    """One who has been invited and has not come yet does not count."""
    admins = team_of(user.organisation, store, ADMIN)
    if user in admins and all(each.is_invited for each in admins if each != user):
        raise LastAdmin(
            f"{user.name} is the last admin of {user.organisation}. Make another one first, or "
            "add --last-admin."
        )


def _provider(chain: Chain, code: str) -> SingleSignOn:
    if code not in chain.settings.providers:
        raise SetupError(f"{code} has no sso in the settings, so its users need a password.")
    return chain.settings.providers[code]


def _checked(email: str | None) -> str | None:
    if email and not re.fullmatch(EMAIL_ADDRESS, email):
        raise SetupError("Write an e-mail address as name@example.org, without accents.")
    return email or None
