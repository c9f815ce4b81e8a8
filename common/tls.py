"""TLS 1.2 or later, with the other side's certificate and name checked."""

import ssl
from pathlib import Path

from common.errors import SetupError


def checking(
    ca_file: Path | None, certificate: Path | None = None, key: Path | None = None
) -> ssl.SSLContext:
    """Returns a client's context, which trusts this CA alone, or without one the system's."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise SetupError(f"Cannot read a certificate in PEM form from {ca_file}.") from None
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # an issuing CA needs no root
    if certificate:
        _identify(context, certificate, key, "client_cert_file and client_key_file")
    return context


def serving(certificate: Path, key: Path | None, client_ca: Path | None = None) -> ssl.SSLContext:
    """Returns a server's context. A client may show a certificate of `client_ca`, or none."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    _identify(context, certificate, key, "tls_cert_file and tls_key_file")
    if client_ca:
        try:
            context.load_verify_locations(client_ca)
        except OSError:
            raise SetupError(f"Cannot read a certificate in PEM form from {client_ca}.") from None
        context.verify_mode = ssl.CERT_OPTIONAL
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def _identify(context: ssl.SSLContext, certificate: Path, key: Path | None, names: str) -> None:
    try:
        context.load_cert_chain(certificate, key, password="")  # never ask for one
    except OSError as problem:
        reason = problem.strerror
        if isinstance(problem, ssl.SSLError):
            reason = "Both must be PEM and belong together, and the key must have no passphrase"
        raise SetupError(f"Cannot use {names}: {reason}.") from None
