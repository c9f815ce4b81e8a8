"""Signs and checks a proof of delivery: a compact JWS with ES256."""

import json
from typing import Any

from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, KeySet

from common.errors import Refused, SetupError

MEDIA_TYPE, _ALGORITHM = "application/jose", "ES256"
_ANY_SIZE = jws.JWSRegistry(algorithms=[_ALGORITHM])
_ANY_SIZE.max_payload_length = 2**24  # one submission can have 40,000 deliveries


def key_from(seed: bytes) -> ECKey:
    """Returns the signing key for 32 secret bytes. 255 bits always fit the curve."""
    private = ec.derive_private_key((int.from_bytes(seed) >> 1) + 1, ec.SECP256R1())
    key = ECKey.import_key(private, {"use": "sig", "alg": _ALGORITHM})
    key.ensure_kid()
    return key


def public(key: ECKey) -> dict[str, Any]:
    return {"keys": [key.as_dict(private=False)]}


def signed(payload: dict[str, Any], key: ECKey) -> str:
    return jws.serialize_compact({"alg": _ALGORITHM, "kid": key.kid}, json.dumps(payload), key)


def verified(proof: str, key_set: str) -> dict[str, Any]:
    """Returns what a proof says, or raises `Refused`."""
    try:
        keys = KeySet.import_key_set(json.loads(key_set))
    except (JoseError, ValueError, LookupError, TypeError):
        raise SetupError("--keys takes the file that /.well-known/jwks.json gives.") from None
    try:
        found = jws.deserialize_compact(proof.strip(), keys, [_ALGORITHM], _ANY_SIZE)
    except (JoseError, ValueError, TypeError):
        raise Refused("This is no proof that one of these keys has signed.") from None
    payload: dict[str, Any] = json.loads(found.payload)
    return payload
