"""A notification in words, the page that it leads to, and marking it as read."""

from fastapi import APIRouter
from fastapi.responses import Response

from common.domain.notifications import News
from common.store.access.notifications import Notification
from gateway.console.shell import pages
from gateway.console.shell.access import Anyone, Visit
from gateway.console.shell.words import Words

router = APIRouter()
_LISTED = 10


def line(notification: Notification, w: Words) -> str:
    what = {
        News.SIGNAL: w.t("a new signal has come for you"),
        News.VERSION: w.t("a new version has come for you"),
        News.CLOSING: w.t("the reporter has closed it"),
        News.WITHDRAWAL: w.t("the reporter has withdrawn it"),
        News.FOLLOW_UP: w.t("a follow-up has come"),
        News.DECLINED: w.t("NZa has declined it"),
        News.UNDELIVERED: w.t("your message was not delivered"),
        News.HELD: w.t("it waits for NZa to choose its receivers"),
        News.OWED: w.t("your follow-up is overdue"),
        News.AWAITED: w.t("a receiver's follow-up is overdue"),
        News.NOTICE: w.t("NZa has a notice for you to confirm"),
        News.BROUGHT_BACK: w.t("a new version has what was erased"),
        News.REQUEST_DUE: w.t("a request must be answered within a week"),
        News.HANDED: w.t("a colleague has given it to you"),
        News.ROLE_GIVEN: w.t(
            "your admin has given {who} a role that you have too", who=notification.submission_id
        ),
        News.LOGIN_RESET: w.t(
            "your admin has reset the login of {who}", who=notification.submission_id
        ),
        News.TOKEN_MADE: w.t(
            "your admin has made a token, with which a program can read and send your signals"
        ),
    }[News(notification.kind)]
    if notification.number is None:
        return what[0].upper() + what[1:]
    return f"{w.t('Signal {n}', n=notification.number)}: {what}"


def path(notification: Notification) -> str:
    if notification.kind == News.NOTICE:
        return "/notices"
    if notification.kind in (News.ROLE_GIVEN, News.LOGIN_RESET, News.TOKEN_MADE):
        return "/"
    if notification.kind == News.REQUEST_DUE:
        return f"/requests/{notification.submission_id}"
    if notification.submission_id:
        return f"/submissions/{notification.submission_id}"
    return f"/signals/{notification.number}"


def listed(visit: Visit) -> list[tuple[Notification, str, str]]:
    """Returns the user's latest unread news, each with its words and its page."""
    with visit.chain.transaction(read_only=True) as store:
        unread = store.notifications.unread(visit.user.name, _LISTED)
    return [(each, line(each, visit.words), path(each)) for each in unread]


def unread_about(
    visit: Visit, number: int | None = None, submission_id: str | None = None
) -> list[int]:
    """Returns what a page will have told. Ask before you load it, as more may come meanwhile."""
    with visit.chain.transaction(read_only=True) as store:
        unread = store.notifications.unread(
            visit.user.name, None, [number] if number else None, submission_id
        )
    return [each.seq for each in unread]


def mark_read(visit: Visit, seqs: list[int]) -> None:
    if seqs:
        with visit.chain.transaction() as store:
            store.notifications.mark_read(visit.user.name, seqs)


@router.post("/news/read")
def mark_all_read(visit: Anyone) -> Response:
    newest_shown = visit.whole("newest") or 0
    mark_read(visit, [seq for seq in unread_about(visit) if seq <= newest_shown])
    return pages.redirect("/")
