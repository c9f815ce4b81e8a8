"""Hands e-mail to a mail server. Its answers may quote an address, so only their codes go on."""

import re
import smtplib
import ssl
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from urllib.parse import unquote, urlsplit

from common import tls
from common.addresses import is_loopback
from common.errors import Outage
from common.oauth_settings import MailLogin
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

    token = settings.smtp_oauth and _token(settings.smtp_oauth)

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
            if settings.smtp_oauth:
                bearer = f"user={unquote(url.username or '')}\1auth=Bearer {token}\1\1"
                server.ehlo_or_helo_if_needed()
                # A refusal comes as a challenge, which gets an empty answer.
                server.auth("XOAUTH2", lambda challenge=None: "" if challenge else bearer)
            elif url.username:
                server.login(unquote(url.username), unquote(url.password or ""))
            yield send
            with suppress(OSError):
                server.quit()
    except (OSError, UnicodeError) as problem:
        raise Outage(f"Cannot use the mail server at {host}:{port}: {_cause(problem)}.") from None


def _token(login: MailLogin) -> str:
    import httpx  # it is slow to load, and most never need it

    form = {"grant_type": "client_credentials", "scope": login.scope}
    form |= {"client_id": login.client_id, "client_secret": login.secret("smtp_oauth")}
    is_near, trust = (
        is_loopback(urlsplit(login.token_url).hostname or ""),
        tls.checking(login.ca_file),
    )
    try:
        answer = httpx.post(
            login.token_url, data=form, verify=trust, timeout=TIMEOUT, trust_env=not is_near
        )
        return str(answer.raise_for_status().json()["access_token"])
    except httpx.HTTPStatusError:
        reason = f"answers {answer.status_code}"
    except (httpx.HTTPError, KeyError, TypeError, ValueError):
        reason = "gives no answer with a token"
    raise Outage(f"Cannot log in to the mail server: the token_url of smtp_oauth {reason}.")


def _status(refusal: smtplib.SMTPResponseException) -> str:
    """Returns its code with the finer one, as in "535 5.7.139"."""
    finer = re.search(r"\b[45]\.\d{1,3}\.\d{1,3}\b", str(refusal.smtp_error))
    return f"{refusal.smtp_code} {finer[0] if finer else ''}".strip()


def _cause(problem: Exception) -> str:
    if isinstance(problem, smtplib.SMTPNotSupportedError):
        return "it offers no STARTTLS, or no login"
    if isinstance(problem, smtplib.SMTPAuthenticationError):
        return f"it refuses the login, with {_status(problem)}"
    if isinstance(problem, smtplib.SMTPResponseException):
        return f"it answers {_status(problem)}"
    if isinstance(problem, ssl.SSLCertVerificationError):
        return "its certificate is not trusted, so check smtp_ca_file"
    return getattr(problem, "strerror", None) or "it does not answer"
