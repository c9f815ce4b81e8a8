"""Has ClamAV's daemon scan a file, by its INSTREAM command."""

import re
import socket
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlsplit

from common.errors import Outage

PAST_ITS_LIMITS, ENCRYPTED = "Heuristics.Limits.Exceeded", "Heuristics.Encrypted"
_CONNECT_SECONDS, _SCAN_SECONDS = 3, 150  # clamd gives a scan 120 seconds by default


class ScannerAway(Outage):
    """It holds up only what has attachments."""


def is_up(url: str) -> bool:
    with suppress(OSError), _connect(url) as connection:
        connection.sendall(b"zPING\0")
        return connection.recv(5) == b"PONG\0"
    return False


def scan(url: str, chunks: Iterable[bytes]) -> str | None:
    """Returns the name of what it found, or None for a clean file. Anything else raises."""
    if not is_up(url):  # one that hangs would keep us for as long as a scan may take
        raise ScannerAway(f"Cannot use the virus scanner at {url}: it does not answer.")
    try:
        with _connect(url) as connection:
            connection.settimeout(_SCAN_SECONDS)
            with suppress(ConnectionError):  # it hangs up on a file that is too long, and says so
                connection.sendall(b"zINSTREAM\0")
                for chunk in filter(None, chunks):
                    connection.sendall(len(chunk).to_bytes(4) + chunk)
                connection.sendall(bytes(4))
            answer = b""
            while (
                not answer.endswith(b"\0")
                and len(answer) < 1000
                and (more := connection.recv(1000))
            ):
                answer += more
    except OSError as problem:
        reason = problem.strerror or "no answer in time"
        raise ScannerAway(f"Cannot use the virus scanner at {url}: {reason}.") from None
    if answer == b"stream: OK\0":
        return None
    if found := re.match(rb"stream: ([!-~]+) FOUND\0", answer):
        return found[1].decode()
    advice = "Raise its StreamMaxLength" if b"size limit" in answer else "Read its log"
    raise ScannerAway(f"The virus scanner at {url} gave no verdict. {advice}.")


def _connect(url: str) -> socket.socket:
    parts = urlsplit(url)
    if parts.scheme == "tcp":
        return socket.create_connection((parts.hostname, parts.port or 0), _CONNECT_SECONDS)
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.settimeout(_CONNECT_SECONDS)
        connection.connect(parts.path)
    except OSError:
        connection.close()
        raise
    return connection
