"""Writes and sends e-mail: what waits in the outbox, and invitations."""

import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from datetime import timedelta
from email.message import EmailMessage
from email.utils import format_datetime
from functools import partial

from common import smtp
from common.errors import Outage, SetupError
from common.logs import failure, log
from common.settings import Settings
from common.smtp import Bounced, Send
from common.store.access.notifications import Notification
from common.store.access.users import User
from gateway.console.shell import notifications
from gateway.console.shell.words import Words
from services.identity import accounts
from services.identity.accounts import Invitation
from workers.runtime.chain import Chain

Connect = Callable[[], AbstractContextManager[Send]]
_CLAIMED_FOR = timedelta(minutes=3)  # after which another gateway takes over from one that died
_AFTER_A_BOUNCE = {4: timedelta(minutes=5), 5: timedelta(hours=6)}  # by the code's first digit
_AFTER_A_DROP = timedelta(minutes=1)  # it may be this address, so the others go first
_MOST_LISTED = 50


def server_of(settings: Settings, kept: list[EmailMessage] | None = None) -> Connect | None:
    """Returns the way to the mail server, if any. With `kept`, e-mail goes to that list."""
    if kept is not None:
        return lambda: nullcontext(kept.append)
    return partial(smtp.connected, settings) if settings.smtp_url else None


def invitation_link(invitation: Invitation, settings: Settings, otherwise: str) -> str:
    return f"{str(settings.console_url or otherwise).rstrip('/')}/invitation/{invitation.secret}"


def send_invitation(
    invitation: Invitation, link: str, chain: Chain, connect: Connect | None
) -> bool:
    """Returns whether it is sent. It does not wait in the outbox, as its secret is never stored."""
    user, w = invitation.user, Words(invitation.user.language)
    if not (connect and user.email):
        return False
    parts = (
        w.t(
            "You are invited to signaalketen as {name}, for {who}.",
            name=user.name,
            who=w.organisation(user.organisation),
        ),
        w.t(
            "Choose your password here. The link works once, until {time}.",
            time=w.time(invitation.until),
        )
        + f"\n{link}",
        w.t("If you did not expect this, tell your admin or the chain's operator."),
    )
    try:
        with connect() as send:
            send(_message(user, w.t("Your invitation"), parts, chain.new_id(), chain))
    except Bounced as bounce:
        log.warning("bounced", user_id=user.id, code=bounce.code)
        return False
    except (Outage, SetupError) as problem:
        failure(problem)
        return False
    log.info("mailed", user_id=user.id)
    return True


def send_due(chain: Chain, connect: Connect) -> None:
    """Sends each user one e-mail with all the news that is due."""
    with chain.transaction(read_only=True) as store:
        names = store.notifications.users_with_mail()
    if names:
        with connect() as send:
            for name in names:
                _send_to(name, send, chain)


def _send_to(name: str, send: Send, chain: Chain) -> None:
    with chain.transaction() as store:
        items = store.notifications.take_mail(name, store.now + _CLAIMED_FOR)
        user = store.users.find(name)
    again_at, started = None, time.perf_counter()
    try:
        if (
            items
            and user
            and user.email
            and not user.disabled_at
            and accounts.belongs_here(user, chain)
        ):
            again_at = chain.clock() + _AFTER_A_DROP
            send(_written(user, items, chain))
            again_at, took = None, round((time.perf_counter() - started) * 1000, 1)
            log.info("mailed", user_id=user.id, items=len(items), duration_ms=took)
    except Bounced as bounce:
        again_at = chain.clock() + _AFTER_A_BOUNCE.get(bounce.code // 100, _AFTER_A_BOUNCE[5])
        log.warning("bounced", user_id=user and user.id, code=bounce.code)
    finally:
        with chain.transaction() as store:
            store.notifications.set_mail_time(items, again_at)


def _written(user: User, items: list[Notification], chain: Chain) -> EmailMessage:
    w, base = Words(user.language), str(chain.settings.console_url).rstrip("/")
    parts = [
        f"{notifications.line(each, w)}\n{base}{notifications.path(each)}"
        for each in items[:_MOST_LISTED]
    ]
    if more := len(items) - len(parts):
        parts.append(w.t("There are {n} more in the console.", n=w.number(more)) + f"\n{base}/")
    parts.append("-- \n" + w.t("Choose how often you get this e-mail:") + f"\n{base}/account")
    several = w.t("{n} updates about signals", n=w.number(len(items)))
    subject = several if len(items) > 1 else notifications.line(items[0], w)
    # The same for a repeat, which most mail programs then show once.
    identity = f"{user.id}.{items[0].seq}.{items[-1].seq}.{items[-1].created_at:%Y%m%d%H%M%S}"
    return _message(user, subject, parts, identity, chain)


def _message(
    user: User, subject: str, parts: Iterable[str], identity: str, chain: Chain
) -> EmailMessage:
    message, sender = EmailMessage(), str(chain.settings.mail_from)
    message["Subject"] = subject
    message["From"], message["To"] = f"signaalketen <{sender}>", user.email
    message["Date"], message["Auto-Submitted"] = format_datetime(chain.clock()), "auto-generated"
    message["Message-ID"] = f"<{identity}@{sender.partition('@')[2]}>"
    message.set_content("\n\n".join(parts), cte="quoted-printable")
    return message
