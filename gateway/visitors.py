"""Where a request comes from, and its place in the audit trail if it is refused."""

import ipaddress

from fastapi import Request

from common.store.access.audit import Action, Actor
from common.store.register.dossiers import HIGHEST_NUMBER
from services.identity.refusals import STRANGER
from workers.runtime.chain import Chain


def chain_for(request: Request, name: str = STRANGER, organisation: str | None = None) -> Chain:
    """Returns the chain as this visitor uses it. From now on, a refusal is this actor's."""
    chain: Chain = request.app.state.chain.used_by(Actor(name, organisation, _address(request)))
    request.state.chain = chain
    return chain


def record_refusal(request: Request, action: Action, why: str | None = None) -> None:
    """Records it by its route, never by its address, which may hold an InternKenmerk."""
    route = f"{request.method} {getattr(request.scope.get('route'), 'path', '')}"
    digits = request.path_params.get("number", "")[:30]
    number = int(digits) if digits.isdecimal() and int(digits) <= HIGHEST_NUMBER else None
    chain = getattr(request.state, "chain", None) or chain_for(request)
    request.app.state.refusals.record(chain, action, why or route, number)


def oin_of(request: Request) -> str | None:
    """Returns the OIN in the client's certificate, which the TLS handshake has checked."""
    subject = request.state.connection.certificate.get("subject", ())
    found = [value for part in subject for name, value in part if name == "serialNumber"]
    return found[0] if len(found) == 1 else None


def _address(request: Request) -> str:
    """Returns the client's address. uvicorn has taken a trusted proxy's word for it."""
    try:
        address = ipaddress.ip_address(
            (request.client.host if request.client else "").split("%")[0]
        )
    except ValueError:
        return "unknown"
    return str(getattr(address, "ipv4_mapped", None) or address)
