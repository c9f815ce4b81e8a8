"""The main menu: the pages of each of a user's roles, and how much waits on them."""

from common.domain.organisations import merged_into
from common.domain.roles import ADMIN, CASEWORKER, OPERATOR, PARTNER, PRIVACY, RECEIVING
from common.store.access.users import User
from common.store.transaction import Transaction
from gateway.console.shell.words import Words


def of(user: User, w: Words) -> list[tuple[str, str]]:
    """Returns each page's address and name. The first is where this user starts."""
    signals, finding = ("/signals", w.t("Signals")), ("/find-person", w.t("Find a person"))
    cases = ("/cases", w.t("My cases"))
    pages = {
        CASEWORKER: [
            ("/worklist", w.t("Worklist")),
            cases,
            signals,
            ("/overview", w.t("Overview")),
            finding,
        ],
        PRIVACY: [
            ("/requests", w.t("Requests")),
            ("/safeguards", w.t("Safeguards")),
            signals,
            finding,
        ],
        PARTNER: [
            ("/inbox", w.t("Inbox")),
            cases,
            signals,
            ("/drafts", w.t("Report a signal")),
            ("/submissions", w.t("Sent")),
        ],
        ADMIN: [("/team", w.t("Team"))],
        OPERATOR: [
            ("/flow", w.t("Flow")),
            ("/parked", w.t("Parked")),
            ("/audit", w.t("Audit trail")),
        ],
    }
    return [*dict.fromkeys(page for role in user.roles for page in pages[role])]


def counts(user: User, unread: int, w: Words, store: Transaction) -> dict[str, tuple[int, str]]:
    """Returns by a page's address a number to show beside it, and what that counts."""
    found = {"/inbox": (unread, w.t("unread"))}
    if user.has_role(CASEWORKER):
        found["/worklist"] = store.search.worklist_size(), w.t("to do")
    if user.has_role(PRIVACY):
        found["/safeguards"] = len(store.erasure.awaiting_officer()), w.t("to do")
    if user.has_role(*RECEIVING):
        theirs = merged_into(store.site.organisations, user.organisation)
        found["/notices"] = store.notices.count_unconfirmed(theirs), w.t("to do")
    return found
