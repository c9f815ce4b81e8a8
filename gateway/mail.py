"""Empties the outbox of e-mail."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import timedelta
from email.message import EmailMessage
from email.utils import format_datetime

from common.logs import log
from common.smtp import Bounced, Send
from common.store.access.notifications import Notification
from common.store.access.users import User
from gateway.console.shell import notifications
from gateway.console.shell.words import Words
from services.identity import accounts
from workers.runtime.chain import Chain

Connect = Callable[[], AbstractContextManager[Send]]
_CLAIMED_FOR = timedelta(minutes=3)  # after which another gateway takes over from one that died
_AFTER_A_BOUNCE = {4: timedelta(minutes=5), 5: timedelta(hours=6)}  # by the code's first digit
_AFTER_A_DROP = timedelta(minutes=1)  # it may be this address, so the others go first
_MOST_LISTED = 50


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
    message, sender = EmailMessage(), str(chain.settings.mail_from)
    message["Subject"] = several if len(items) > 1 else notifications.line(items[0], w)
    message["From"], message["To"] = f"signaalketen <{sender}>", user.email
    message["Date"], message["Auto-Submitted"] = format_datetime(chain.clock()), "auto-generated"
    # The same for a repeat, which most mail programs then show once.
    identity = f"{user.id}.{items[0].seq}.{items[-1].seq}.{items[-1].created_at:%Y%m%d%H%M%S}"
    message["Message-ID"] = f"<{identity}@{sender.partition('@')[2]}>"
    message.set_content("\n\n".join(parts), cte="quoted-printable")
    return message
