"""Lets a form be saved after its login has ended, so that nothing in it is lost.

A token lets one user save one form, for a week or until a new password, and shows nothing. Half of
it is in the form's address, so that no stranger's upload is read. The other half is in the form,
out of a proxy's log.
"""

import re
from typing import NamedTuple

from common.standard.model.times import seconds
from common.store.access.users import User
from gateway.console.shell.signatures import is_same, signed
from services.authoring.drafts import KEPT_FOR
from services.identity import accounts
from workers.runtime.chain import Chain


class FormToken(NamedTuple):
    in_address: str
    in_form: str


def issue(user: User, subject: str, chain: Chain) -> FormToken:
    """Returns a token for the form about this draft or request."""
    return _token(user, subject, seconds(chain.clock() + KEPT_FOR), chain)


def holder(in_address: str, subject: str, chain: Chain) -> tuple[User, FormToken] | None:
    """Returns whose valid token begins so, and the whole of it."""
    parts = re.fullmatch(r"(\w+)\.([0-9]{1,12})\.\w+", in_address, re.ASCII)
    if not parts or int(parts[2]) < seconds(chain.clock()):
        return None
    with chain.transaction(read_only=True) as store:
        user = next((each for each in store.users.enabled() if each.id == parts[1]), None)
    if user is None or not accounts.belongs_here(user, chain):
        return None
    token = _token(user, subject, int(parts[2]), chain)
    return (user, token) if is_same(in_address, token.in_address) else None


def _token(user: User, subject: str, until: int, chain: Chain) -> FormToken:
    claim = f"{user.id}.{until}"
    with chain.transaction(read_only=True) as store:  # with the key, so that a dump cannot sign
        signature = signed(store.key.hash("form", user.secret), f"{claim} {subject}")
    return FormToken(f"{claim}.{signature[:32]}", signature[32:])
