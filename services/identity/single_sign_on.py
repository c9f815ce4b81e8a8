"""Asks an organisation's OpenID Connect provider who a visitor is: the code flow, with PKCE.

A login's state, nonce and verifier all follow from one secret in the browser. So nothing is stored
for a visitor who never returns, and any gateway can take the answer.
"""

import hashlib
import hmac
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import quote_plus, urlsplit

import httpx
from authlib.common.errors import AuthlibBaseError
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from common import tls
from common.addresses import is_loopback, require_tls
from common.errors import Outage, SetupError
from common.settings import Settings

_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384"]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")
_LEEWAY_SECONDS = 60


class Identity(NamedTuple):
    subject: str
    given_id: str | None  # the value of id_claim
    name: str | None  # none if it is an address that the provider has not verified


class _AnyHeader(JWSRegistry):
    """Providers add headers of their own, and some put their whole certificate chain there."""

    max_header_length = 64 * 1024


class BadAnswer(Exception):
    """What came back proves nothing. Its text is ours, and names the part that is wrong."""


class Provider:
    def __init__(self, settings: Settings, code: str) -> None:
        self._given, self._name = settings.providers[code], f"The login provider of {code}"
        # One address for each provider, so that none can answer in another's place.
        self.way_back = f"{str(settings.console_url).rstrip('/')}/login/sso/{code}/back"

    def address_for(self, secret: str) -> str:
        """Returns where to send the browser that keeps this secret."""
        address: str = prepare_grant_uri(
            self.discover()["authorization_endpoint"],
            self._given.client_id,
            "code",
            self.way_back,
            "openid email profile",
            _derived(secret, "state"),
            nonce=_derived(secret, "nonce"),
            code_challenge=create_s256_code_challenge(_derived(secret, "verifier")),
            code_challenge_method="S256",
        )
        return address

    def identity(self, secret: str, state: str, code: str) -> Identity:
        """Redeems the code with which the browser came back."""
        if not secret or not hmac.compare_digest(
            state.encode(), _derived(secret, "state").encode()
        ):
            raise BadAnswer("state")
        endpoints, given = self.discover(), self._given
        tokens = self._redeem(endpoints["token_endpoint"], code, _derived(secret, "verifier"))
        with self._connected() as http:
            keys = KeySet.import_key_set(http.get(endpoints["jwks_uri"]).raise_for_status().json())
        expected = {"client_id": given.client_id, "nonce": _derived(secret, "nonce")}
        wanted: Any = {"iss": {"value": given.issuer}, "aud": {"value": given.client_id}}
        try:
            token = read_token(tokens["id_token"], keys)
            CodeIDToken(token.claims, token.header, wanted, expected).validate(
                leeway=_LEEWAY_SECONDS
            )
        except (JoseError, AuthlibBaseError) as problem:
            raise BadAnswer(f"{problem.error} {getattr(problem, 'claim', '')}".strip()) from None
        except (KeyError, TypeError, ValueError):
            raise BadAnswer("no ID token") from None
        subject, given_id = str(token.claims["sub"]), token.claims.get(given.id_claim)
        name, user_info = (
            name_in(token.claims, given.name_claim),
            endpoints.get("userinfo_endpoint"),
        )
        if name is None and user_info and "access_token" in tokens:
            name = name_in(
                self._user_info(user_info, tokens["access_token"], subject), given.name_claim
            )
        return Identity(subject, None if given_id is None else str(given_id), name)

    def discover(self) -> dict[str, str]:
        """Returns the provider's endpoints."""
        issuer = self._given.issuer
        with self._connected() as http:
            found = http.get(f"{issuer.rstrip('/')}/.well-known/openid-configuration")
            described = found.raise_for_status().json()
            if described["issuer"] != issuer:
                raise SetupError(f"{self._name} gives another issuer than the one in the settings.")
            names = [*_ENDPOINTS, *described.keys() & {"userinfo_endpoint"}]
            return {name: require_tls(described[name]) for name in names}

    def _user_info(self, endpoint: str, access_token: str, subject: str) -> dict[str, Any]:
        with self._connected() as http:
            answer = http.get(endpoint, headers={"Authorization": f"Bearer {access_token}"})
            is_json = answer.is_success and "json" in answer.headers.get("content-type", "")
            claims = dict(answer.json()) if is_json else {}
        return claims if claims.get("sub") == subject else {}

    def _redeem(self, endpoint: str, code: str, verifier: str) -> Any:
        form = {"grant_type": "authorization_code", "code": code, "code_verifier": verifier}
        form |= {"redirect_uri": self.way_back, "client_id": self._given.client_id}
        login = (
            quote_plus(self._given.client_id),
            quote_plus(secret := self._given.secret(self._name)),
        )
        with self._connected() as http:
            answer = http.post(endpoint, data=form, auth=login if secret else httpx.Auth())
            if answer.is_client_error:
                raise BadAnswer("code or client secret")
            return answer.raise_for_status().json()

    @contextmanager
    def _connected(self) -> Iterator[httpx.Client]:
        is_near = is_loopback(urlsplit(self._given.issuer).hostname or "")
        verify = tls.checking(self._given.ca_file)
        try:
            with httpx.Client(verify=verify, timeout=10, trust_env=not is_near) as http:
                yield http
        except (httpx.HTTPError, httpx.InvalidURL) as problem:
            raise Outage(f"{self._name} does not answer: {type(problem).__name__}.") from None
        except (JoseError, AttributeError, KeyError, TypeError, ValueError):
            raise Outage(f"{self._name} does not answer as OpenID Connect over TLS.") from None


def read_token(text: str, keys: KeySet) -> jwt.Token:
    return jwt.decode(text, keys, registry=_AnyHeader(None, _ALGORITHMS, strict_check_header=False))


def name_in(claims: dict[str, Any], claim: str) -> str | None:
    """Returns a user's name. Anyone may have typed an address, unless the provider verified it."""
    # The second is Microsoft's word for it.
    is_verified = any(claims.get(each) in (True, "true") for each in ("email_verified", "xms_edov"))
    name = claims.get(claim)
    return name if isinstance(name, str) and (is_verified or claim != "email") else None


def _derived(secret: str, purpose: str) -> str:
    return hmac.new(secret.encode(), purpose.encode(), hashlib.sha256).hexdigest()
