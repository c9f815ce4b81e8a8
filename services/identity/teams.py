"""What an admin does with the users and tokens of its own organisation, and of no other."""

from collections.abc import Collection
from datetime import timedelta

from common.domain.notifications import News
from common.domain.organisations import NZA
from common.domain.roles import ADMIN, OPERATOR, RECEIVING, given_by_admin
from common.errors import Refused
from common.store.access.tokens import Token
from common.store.access.users import User
from services.delivery import ways
from services.identity import accounts
from services.identity.accounts import Invitation
from workers.runtime.chain import Chain


def roles_of(admin: User) -> tuple[str, ...]:
    """Returns those that it may give."""
    return given_by_admin(is_nza=admin.organisation == NZA)


def members(chain: Chain, admin: User) -> tuple[list[User], list[Token]]:
    """The link's token is the operators' business."""
    with chain.transaction(read_only=True) as store:
        return (
            store.users.of(admin.organisation),
            [t for t in store.tokens.all() if t.organisation == admin.organisation and not t.link],
        )


def member(chain: Chain, admin: User, name: str) -> User | None:
    """Finds a user that this admin manages. Not an operator, whose login it could take over."""
    with chain.transaction(read_only=True) as store:
        user = accounts.find(name, store)
    is_theirs = user and user.organisation == admin.organisation and not user.has_role(OPERATOR)
    return user if is_theirs else None


def invite(
    chain: Chain, admin: User, name: str, roles: Collection[str], email: str, by_provider: bool
) -> Invitation | None:
    """Adds a colleague. One who logs in by the organisation's provider needs no invitation."""
    with chain.transaction(read_only=True) as store:
        taken = accounts.find(name, store)
    if taken and not member(chain, admin, name):
        raise accounts.NameTaken
    with ways.followed(chain, [code := admin.organisation]):
        if not by_provider:
            return accounts.invite(chain, name, code, _allowed(admin, roles), email)
        accounts.add(chain, name, code, _allowed(admin, roles), None, email)
    return None


def set_roles(chain: Chain, admin: User, user: User, roles: Collection[str]) -> None:
    with ways.followed(chain, [admin.organisation]):
        accounts.set_roles(chain, user.name, _allowed(admin, roles))


def reset(chain: Chain, user: User, with_second_factor: bool) -> Invitation | None:
    """One who has only single sign-on gets no password this way, and so no invitation."""
    if user.password_hash or user.is_invited:
        return accounts.invite_again(chain, user.name, with_second_factor)
    accounts.reset(chain, user.name, keeps_tie=True)
    return None


def make_token(chain: Chain, admin: User, label: str, days: int | None) -> str:
    """Returns its secret, and tells all colleagues whose signals it opens."""
    with ways.followed(chain, [code := admin.organisation]), chain.transaction() as store:
        expires = store.now + timedelta(days) if days else None
        token, secret = store.tokens.create(code, label, expires)
        told = {each.name for each in accounts.team_of(code, store, ADMIN, *RECEIVING)}
        store.notifications.tell_users(told - {admin.name}, News.TOKEN_MADE, about=token.id)
    return secret


def revoke_token(chain: Chain, admin: User, token_id: str) -> bool:
    """Returns whether the organisation has or had this token."""
    token = next((each for each in members(chain, admin)[1] if each.id == token_id), None)
    if token:
        with chain.transaction() as store:
            store.tokens.revoke(token)
    return token is not None


def _allowed(admin: User, roles: Collection[str]) -> Collection[str]:
    if not roles or {*roles} - {*roles_of(admin)}:
        raise Refused("An admin cannot give this role.")
    return roles
