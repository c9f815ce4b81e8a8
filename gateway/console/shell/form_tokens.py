"""Lets a draft's form be saved after its login has ended, so that nothing in it is lost.

A pass lets one user save one draft, for a week or until a new password, and shows nothing. Half of
it is in the form's address, so that no stranger's upload is read. The other half is in the form,
out of a proxy's log.
"""

import re
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from common.domain.roles import PARTNER
from common.standard.model.times import seconds
from common.store.access.users import User
from common.store.router.drafts import Draft
from gateway.api.routes import is_id
from gateway.console.shell.access import Visit, admitted, is_same, signed, visit_of
from gateway.console.shell.forms import own_form
from services.authoring import drafts
from services.identity import accounts
from workers.runtime.chain import Chain

_SECONDS = 7 * 86_400


def issue(visit: Visit, draft: Draft) -> tuple[str, str]:
    """Returns the half for the address, and the half for the form."""
    claim = f"{visit.user.id}.{seconds(visit.chain.clock()) + _SECONDS}"
    signature = _signature(draft, visit.user, claim)
    return f"{claim}.{signature[:32]}", signature[32:]


def _signature(draft: Draft, user: User, claim: str) -> str:
    return signed(f"{draft.secret} {user.secret}", claim)


def _holder(chain: Chain, draft_id: str, given: str) -> tuple[User, str] | None:
    """Returns whose valid pass this is, and what its other half must be."""
    parts = re.fullmatch(r"((\w+)\.([0-9]{1,12}))\.(\w+)", given)
    if not parts or not is_id(draft_id) or int(parts[3]) < seconds(chain.clock()):
        return None
    if (draft := drafts.find(chain, draft_id, None)) is None:
        return None
    with chain.transaction(read_only=True) as store:
        users = (
            each
            for each in store.users.all()
            if (each.id, each.organisation) == (parts[2], draft.organisation)
        )
        user = next((each for each in users if not each.disabled_at), None)
    if user is None or not user.has_role(PARTNER) or not accounts.belongs_here(user, chain):
        return None
    signature = _signature(draft, user, parts[1])
    return (user, signature[32:]) if is_same(parts[4], signature[:32]) else None


async def _writer(draft_id: str, request: Request) -> AsyncIterator[Visit]:
    given = request.query_params.get("pass", "")
    if holder := await run_in_threadpool(_holder, request.app.state.chain, draft_id, given):
        visit = visit_of(holder[0], request)
        async with own_form(
            request, lambda form: is_same(form.get("pass"), holder[1]), upload=True
        ) as visit.form:
            yield visit
    else:
        async with admitted(request, PARTNER, upload=True) as visit:
            yield visit


Writer = Annotated[Visit, Depends(_writer)]
