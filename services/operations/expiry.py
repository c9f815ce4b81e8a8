"""Finds out when tokens and certificates stop working."""

from contextlib import suppress
from datetime import datetime, timedelta

from cryptography import x509

from common.settings import Settings
from common.store.access.tokens import Token
from workers.runtime.chain import Chain

SOON = timedelta(days=14)


def of_tokens(chain: Chain) -> dict[Token, datetime]:
    """Returns the end of each token that has one, unless it is revoked or ended long ago."""
    with chain.transaction(read_only=True) as store:
        return {
            token: token.expires_at
            for token in store.tokens.all()
            if token.expires_at and token.expires_at > store.now - SOON and not token.revoked_at
        }


def of_certificates(settings: Settings) -> dict[str, datetime]:
    """Returns the end of the certificates in each file that can be read, by its setting."""
    ends = {}
    # A chain needs all its certificates, and a bundle of CAs only one.
    bundles = [(f"{name}_ca_file", max) for name in ("database", "broker", "link", "client")]
    for name, pick in (("tls_cert_file", min), ("client_cert_file", min), *bundles):
        if path := getattr(settings, name):
            with suppress(OSError, ValueError):  # whatever uses the file says what is wrong with it
                found = x509.load_pem_x509_certificates(path.read_bytes())
                ends[name] = pick(each.not_valid_after_utc for each in found)
    return ends
