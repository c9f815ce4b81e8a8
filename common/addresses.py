"""Checks and takes apart the URLs and addresses in the settings."""

import ipaddress
import re
from urllib.parse import urlsplit

from common.standard.model.profile import Profile

EMAIL_ADDRESS = (
    r"[A-Za-z0-9_%'+=-][A-Za-z0-9._%'+=-]{0,63}@[A-Za-z0-9-]{1,63}(\.[A-Za-z0-9-]{1,63}){0,5}"
)


def require_namespace(uri: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*:[A-Za-z0-9._~:/?#@!$()*+,;=%-]+", uri):
        raise ValueError(f"must be a URI, such as {Profile.fs801_namespace}")
    return uri


def require_email_address(address: str) -> str:
    if not re.fullmatch(EMAIL_ADDRESS, address):
        raise ValueError("must be an address alone, such as keten@example.org")
    return address


def url_per_host(url: str) -> list[str]:
    """Splits a URL with several hosts, as in `//a:5432,b:5432/name`, into one for each."""
    found = re.fullmatch(r"([^/]*//(?:[^/@]*@)?)([^/?@]*)([/?].*)?", url)
    return [found[1] + host + (found[3] or "") for host in found[2].split(",")] if found else [url]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def require_tls(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "https" and not (
        parts.scheme == "http" and is_loopback(parts.hostname or "")
    ):
        raise ValueError("must start with https://")
    return url


def require_clamd_url(url: str) -> str:
    if not re.fullmatch(r"tcp://([\w.-]+|\[[0-9a-f:]+]):[1-9][0-9]{0,4}|unix:///.+", url):
        raise ValueError("must look like tcp://HOST:3310, or unix:///PATH")
    return url


def is_url(url: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(url)
        # A bare @ or / in a password would put part of it in the host, and so in a log.
        split_password = "@" in parts.path + parts.fragment or parts.netloc.count("@") > 1
        return parts.scheme in schemes and parts.port != 0 and not split_password
    except ValueError:
        return False
