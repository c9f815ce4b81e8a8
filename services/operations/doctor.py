"""Looks for everything that can be wrong with an installation, and says how to mend it."""

import os
import shutil
from collections.abc import Iterator
from datetime import datetime
from urllib.parse import parse_qs

from common import settings_loader, smtp, tls
from common.broker import names
from common.domain.roles import RECEIVING
from common.errors import Outage, SetupError
from common.settings import Settings
from common.store.database import NotMigrated, OtherSite, Unsuitable
from common.store.keyring import WrongKey
from common.store.tables import REVISION
from services.operations import checklist, expiry, link_checks, presence, security_checks, status
from services.operations.checks import Check, span
from services.operations.status import Pile, Status
from services.privacy import retention
from services.register import numbering
from workers.runtime.chain import Chain
from workers.wiring import queues_at, workers_at

_ROOM_IN_MESSAGES = 3  # an upload needs nearly three times its size while it is read
_FOLLOW = "Keep `signaalketen backup --to DIR --follow` running."
_LONG_BACKLOG = 1000
_OLD_BACKUP = 2 * 86_400


def examine(chain: Chain) -> Iterator[Check]:
    """Runs every check that can be run. Without the database, that is only some."""
    yield from _or_well(_settings(chain.settings), "settings", "They are valid.")
    yield from _certificates(chain)
    yield _disk(chain)
    try:
        chain.database.check()
        now = status.read(chain)
    except (Outage, SetupError) as problem:
        yield Check("database", str(problem), _database_remedy(chain.settings, problem))
        yield from _broker(chain, *status.survey_if_possible(chain), workers_can_work=False)
        return
    yield Check("database", f"It is at revision {REVISION}.")
    yield from _gateway(chain)
    yield from (numbers := [_numbering(chain)] if chain.settings.here.has_register else [])
    can_work = not any(each.remedy for each in numbers)
    yield from _broker(chain, now.queues, now.broker_problem, workers_can_work=can_work)
    yield from link_checks.examine(chain, now.link) if now.link else ()
    yield from _or_well(_parked(now), "parked", "Nothing is parked.")
    yield from _or_well(_old_work(chain, now), "old work", "Nothing has waited long.")
    yield from _unreachable(chain, now)
    yield from _or_well(_retention(chain), "retention", "Nothing is kept past its time.")
    yield from [_mail(chain, now)] if chain.settings.smtp_url else ()
    yield from security_checks.examine(chain)
    yield from checklist.examine(chain)
    yield _backup(chain)
    yield from [*_tokens(chain)] or [Check("tokens", "None is about to expire.")]


def _or_well(problems: Iterator[tuple[str, str]], name: str, well: str) -> list[Check]:
    return [Check(name, *problem) for problem in problems] or [Check(name, well)]


def _settings(settings: Settings) -> Iterator[tuple[str, str]]:
    for name in settings_loader.unknown_variables():
        yield f"There is no setting {name}.", "Correct its name, or unset it."
    url = settings.database_url.get_secret_value() if settings.database_url else ""
    mode = parse_qs(url.partition("?")[2]).get("sslmode", [""])[-1]
    if mode in ("require", "verify-ca") and not settings.database_ca_file:
        detail = f"With sslmode={mode}, another server can pose as PostgreSQL."
        yield detail, "Set database_ca_file, or use sslmode=verify-full."
    try:
        if settings.tls_cert_file:
            tls.serving(settings.tls_cert_file, settings.tls_key_file, settings.client_ca_file)
    except SetupError as problem:
        yield str(problem), "Mend those files before you start the gateway again."


def _disk(chain: Chain) -> Check:
    folder, wanted = chain.settings.data, _ROOM_IN_MESSAGES * chain.settings.max_message_bytes
    if not os.access(folder, os.W_OK):
        return Check(
            "disk", f"Cannot write in {folder}.", "Give it to the user that runs the chain."
        )
    free = shutil.disk_usage(folder).free
    remedy = f"Make room: the largest message needs {wanted / 1e9:,.1f} GB while it is read."
    return Check(
        "disk", f"{folder} has {free / 1e9:,.1f} GB free.", remedy if free < wanted else None
    )


def _gateway(chain: Chain) -> Iterator[Check]:
    if is_up := presence.gateway_is_up(chain):
        yield Check("gateway", "It runs.")
    elif is_up is not None:
        remedy = (
            "Read its log, and start `signaalketen serve` again. "
            "If you no longer want a gateway, run `signaalketen migrate`."
        )
        yield Check("gateway", "It has ended, or it hangs.", remedy)


def _database_remedy(settings: Settings, problem: Exception) -> str:
    if isinstance(problem, Unsuitable):
        return "Do that, and point database_url at it."
    if isinstance(problem, WrongKey):
        return "Do that, and run this again."
    if isinstance(problem, OtherSite):
        return "Do one of those."
    if isinstance(problem, NotMigrated):
        return "Run `signaalketen migrate`. If it holds signals, make a backup first."
    if settings.embedded:
        return "Check the disk. If the file is damaged, restore a backup in an empty folder."
    return "Start the server, and check database_url. Running workers then go on by themselves."


def _numbering(chain: Chain) -> Check:
    try:
        if lost := numbering.loss(chain):
            return Check("numbering", lost.fault, lost.remedy)
    except Outage as problem:
        return Check("numbering", str(problem), "Mend that. New signals wait until then.")
    return Check("numbering", "The database knows every number that is given out.")


def _broker(
    chain: Chain, queues: status.Queues, problem: str | None, workers_can_work: bool
) -> Iterator[Check]:
    """Checks the broker. A worker that cannot work lets go of its queues, but is not missing."""
    if chain.settings.embedded:
        return
    if problem:
        yield Check("queues", problem, "Start RabbitMQ, and check broker_url.")
        return
    if missing := [q for q in queues_at(chain.settings.here) if q not in queues]:
        listed = ", ".join(missing[:5]) + (
            f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        )
        yield Check("queues", f"Missing: {listed}.", "Run `signaalketen migrate`.")
        return
    yield Check("queues", f"All {len(queues)} exist.")
    if alarm := status.broker_alarm(chain):
        remedy = "Give RabbitMQ more of that, or have partners empty their queues. Nothing is lost."
        yield Check("broker", f"It has an alarm, and takes no messages: {alarm}.", remedy)
    elif workers_can_work:
        yield from _or_well(_consumers(chain, queues), "consumers", "Every step has a worker.")
    yield from [*_incoming(queues)] or [Check("incoming", "No partner's queue has a backlog.")]


def _incoming(queues: status.Queues) -> Iterator[Check]:
    remedy = "Mend what else is wrong. If it still does not shrink, read the log of `validate`."
    for code, (depth, consumers) in status.incoming(queues).items():
        detail = f"Messages that wait on {names.incoming(code)}: {depth:,}."
        if depth >= _LONG_BACKLOG or (depth and not consumers):
            yield Check("incoming", detail, remedy)
        elif depth:
            yield Check("incoming", detail, note=True)


def _consumers(chain: Chain, queues: status.Queues) -> Iterator[tuple[str, str]]:
    for worker in workers_at(chain.settings.here).values():
        theirs = (worker.queue, *worker.partner_queues(chain.settings.members))
        if unread := [queue for queue in theirs if not queues[queue].consumers]:
            command = "signaalketen worker {step} --router {router}".format_map(worker.labels)
            yield f"Nothing reads {unread[0]}.", f"Start `{command}`, and read its log."


def _parked(now: Status) -> Iterator[tuple[str, str]]:
    for worker, pile in now.parked.items():
        if pile.count:
            remedy = "See `signaalketen parked list`, mend the cause, and retry or discard."
            yield f"{worker} has parked {_described(pile)}.", remedy


def _old_work(chain: Chain, now: Status) -> Iterator[tuple[str, str]]:
    for worker, pile in now.unfinished.items():
        if pile.seconds > status.OLD_WORK_SECONDS:
            remedy = "Read that worker's log, and see what is parked ahead of it."
            if chain.settings.embedded:
                remedy = "The steps run in `signaalketen serve` or `run`. Start one of them."
            if worker in (names.ZN_LINK, names.NZA_LINK):
                remedy = "Mend the link if it is down. If not, read the log of zn.link at ZN."
            yield f"{worker} has not finished {_described(pile)}.", remedy
    for code, pile in now.uncollected.items():
        if pile.seconds > status.OLD_DELIVERY_SECONDS:
            remedy = f"Ask {code} to empty its mailbox and {names.outgoing(code)}."
            yield f"{code} has not collected {_described(pile)}.", remedy


def _unreachable(chain: Chain, now: Status) -> Iterator[Check]:
    """Finds those for whom something waits, and who have no way to take it."""
    with chain.transaction(read_only=True) as store:
        reachable = {t.organisation for t in store.tokens.active() if not t.link}
        reachable |= {u.organisation for u in store.users.enabled() if u.has_role(*RECEIVING)}
        collecting = store.partners.collecting()
    for code, pile in now.uncollected.items():
        queue = now.queues.get(names.outgoing(code))
        is_out_of_reach = bool(queue and queue.depth) and code not in collecting
        if not pile.count or (queue and queue.consumers):
            continue
        if code in reachable and not is_out_of_reach:
            continue
        detail = f"{code} has no token, user or consumer, and has not collected {_described(pile)}."
        remedy = f"Give {code} a token, a user or a broker account, or ask it to connect."
        if code in reachable:
            detail = f"{code} has no consumer, and has not collected {_described(pile)}."
            remedy = f'Ask {code} to connect. If it only uses HTTP, set its delivery to "mailbox".'
        if code not in chain.settings.members:
            remedy = (
                f"Put {code} back in the settings, or give its deliveries up with `parked discard`."
            )
        # On a queue it may well be a partner that connects now and then.
        is_wrong = not (queue and queue.depth) or pile.seconds > status.OLD_WORK_SECONDS
        yield (
            Check("receivers", detail, remedy)
            if is_wrong
            else Check("receivers", detail, note=True)
        )


def _retention(chain: Chain) -> Iterator[tuple[str, str]]:
    if late := retention.overdue(chain):
        yield (
            f"Signals or refused submissions past their time: {late:,}.",
            "Run `signaalketen purge`.",
        )


def _mail(chain: Chain, now: Status) -> Check:
    try:
        with smtp.connected(chain.settings):
            pass
    except (Outage, SetupError) as problem:
        return Check("mail", str(problem), "Mend that, or smtp_url. The e-mail waits until then.")
    if now.mail.seconds > status.OLD_MAIL_SECONDS:
        remedy = "Look for `bounced` in the gateway's log, and correct that user's address."
        return Check("mail", f"Some news has waited {span(now.mail.seconds)} to be mailed.", remedy)
    return Check("mail", "The mail server answers.")


def _backup(chain: Chain) -> Check:
    """Tells the age of the last backup. It is never wrong, as there are other ways to make one."""
    with chain.transaction(read_only=True) as store:
        last = store.audit.last_backup()
    if last is None:
        return Check("backup", f"There has never been one. {_FOLLOW}", note=True)
    age = max((store.now - last).total_seconds(), 0)
    if age > _OLD_BACKUP:
        return Check("backup", f"The last one is old: {span(age)}. {_FOLLOW}", note=True)
    return Check("backup", f"The last one was made {span(age)} ago.")


def _tokens(chain: Chain) -> Iterator[Check]:
    now = chain.clock()
    for token, end in expiry.of_tokens(chain).items():
        if end - now < expiry.SOON:
            detail = f"Token {token.id} of {token.organisation} {_expires(end, now)}."
            yield Check("tokens", f"{detail} Create another, and revoke this one.", note=True)


def _certificates(chain: Chain) -> Iterator[Check]:
    now = chain.clock()
    for name, end in expiry.of_certificates(chain.settings).items():
        detail = f"The certificate in {name} {_expires(end, now)}."
        if end <= now:
            yield Check("tls", detail, "Renew it, and restart what uses it.")
        else:
            yield Check("tls", detail, note=end - now < expiry.SOON)


def _expires(end: datetime, now: datetime) -> str:
    left = (end - now).total_seconds()
    return f"expires in {span(left)}" if left > 0 else f"expired {span(-left)} ago"


def _described(pile: Pile) -> str:
    messages = "1 message, of" if pile.count == 1 else f"{pile.count:,} messages, the oldest of"
    return f"{messages} {span(pile.seconds)} ago"
