"""Hands e-mail to a mail server. Its answers may quote an address, so only their codes go on."""

import smtplib
import ssl
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from urllib.parse import unquote, urlsplit

from common import tls
from common.addresses import is_loopback
from common.errors import Outage
from common.settings import Settings

Send = Callable[[EmailMessage], None]
_PORTS = {"smtp": 587, "smtps": 465, "smtp+plain": 25}
TIMEOUT = 20  # seconds, for each answer


class Bounced(Exception):
    """The server does not take this e-mail, though it may take others."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


@contextmanager
def connected(settings: Settings) -> Iterator[Send]:
    """Yields a function that sends one e-mail. Raises `Outage` if the server cannot be used."""
    assert settings.smtp_url is not None
    url = urlsplit(settings.smtp_url.get_secret_value())
    host, port, trust = (
        url.hostname or "",
        url.port or _PORTS[url.scheme],
        tls.checking(settings.smtp_ca_file),
    )

    def send(message: EmailMessage) -> None:
        try:
            server.send_message(message)
        except smtplib.SMTPRecipientsRefused as refusal:
            raise Bounced(max(code for code, _ in refusal.recipients.values())) from None
        except smtplib.SMTPDataError as refusal:
            raise Bounced(refusal.smtp_code) from None

    try:
        if url.scheme == "smtps":
            server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=TIMEOUT, context=trust)
        else:
            server = smtplib.SMTP(host, port, timeout=TIMEOUT)
        with closing(server):
            if url.scheme == "smtp" and (settings.smtp_ca_file or not is_loopback(host)):
                server.starttls(context=trust)
            if url.username:
                server.login(unquote(url.username), unquote(url.password or ""))
            yield send
            with suppress(OSError):
                server.quit()
    except (OSError, UnicodeError) as problem:
        raise Outage(f"Cannot use the mail server at {host}:{port}: {_cause(problem)}.") from None


def _cause(problem: Exception) -> str:
    if isinstance(problem, smtplib.SMTPNotSupportedError):
        return "it offers no STARTTLS, or no login"
    if isinstance(problem, smtplib.SMTPAuthenticationError):
        return "it refuses the name or the password"
    if isinstance(problem, smtplib.SMTPResponseException):
        return f"it answers {problem.smtp_code}"
    if isinstance(problem, ssl.SSLCertVerificationError):
        return "its certificate is not trusted, so check smtp_ca_file"
    return getattr(problem, "strerror", None) or "it does not answer"
