"""Keeps people's requests, from the day that one comes in until it is purged."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from common.domain.notices import NoticeKind
from common.domain.notifications import News
from common.domain.organisations import NZA
from common.domain.requests import Correction, Request, RequestKind
from common.errors import Refused
from common.standard.model.times import AMSTERDAM
from common.store.access.audit import Action
from common.store.transaction import Transaction
from services.privacy import notices, people, reasons
from services.register.lookups import living
from workers.runtime.chain import Chain


def today(chain: Chain) -> date:
    return chain.clock().astimezone(AMSTERDAM).date()


def label(request: Request) -> str:
    """Returns what the audit trail calls it."""
    return f"request {request.number}"


def listed(chain: Chain, is_closed: bool) -> list[Request]:
    """Lists the open ones with the nearest deadline first, or the closed ones latest first."""
    with chain.transaction(read_only=True) as store:
        found = store.requests.all(is_closed)
    if is_closed:
        return sorted(found, key=lambda each: each.closed_at or chain.clock(), reverse=True)
    return sorted(found, key=lambda each: each.deadline)


def find(chain: Chain, request_id: str) -> Request | None:
    with chain.transaction(read_only=True) as store:
        return store.requests.find(request_id)


def record(
    chain: Chain, request_id: str, kind: RequestKind, received_on: date, terms: list[str]
) -> None:
    """Records a new request under this id, or corrects the one that has it."""
    people.terms_of(terms)
    with chain.transaction() as store:
        action: Action = "request-changed"
        if request := store.requests.find(request_id):
            request.require_open()
            request.kind, request.received_on, request.terms = kind, received_on, terms
            store.requests.save(request)
        else:
            action, request = "request-opened", Request(request_id, kind, received_on, terms)
            store.requests.add(request)
        store.audit.record(action, detail=f"{label(request)}, {kind}")


def extend(chain: Chain, request_id: str, reason: str) -> None:
    with _changing(chain, request_id, "request-extended", reason) as (request, store):
        request.extend()
        store.notifications.settle_about(request.id)


def close(chain: Chain, request_id: str, decision: str) -> None:
    """The decision may name the person, so it stays with the request and out of the trail."""
    with _changing(chain, request_id, "request-closed") as (request, store):
        request.require_open()
        request.decision, request.closed_at = decision, store.now
        store.notifications.settle_about(request.id)


def reopen(chain: Chain, request_id: str, reason: str) -> None:
    with _changing(chain, request_id, "request-reopened", reason) as (request, _):
        request.closed_at = None


def note_act(chain: Chain, request_id: str, number: int) -> None:
    """Has a request follow the notices about a signal, on which the officer has acted for it."""
    with chain.transaction() as store:
        if (request := store.requests.find(request_id)) and number not in request.signals:
            request.signals.append(number)
            store.requests.save(request)


def ask_correction(chain: Chain, request_id: str, number: int, text: str) -> None:
    """Asks a signal's owner for a corrected version. Only the owner reads the text."""
    with _changing(chain, request_id, "correction-asked", number=number) as (request, store):
        request.require_open()
        dossier = living(number, store)
        notices.send(NoticeKind.CORRECTION, dossier, store, text)
        request.corrections.append(Correction(number, dossier.current.version, store.now))
        request.signals = [*dict.fromkeys([*request.signals, number])]


def warn(chain: Chain) -> None:
    """Tells the officers of each request that is due within a week, once for each deadline."""
    for each in listed(chain, is_closed=False):
        if each.is_pressing(today(chain)) and each.warned_of != each.deadline:
            with chain.transaction() as store:
                request = store.requests.find(each.id)
                if request and request.warned_of != request.deadline:  # not by another gateway
                    request.warned_of = request.deadline
                    store.requests.save(request)
                    store.notifications.tell(NZA, News.REQUEST_DUE, None, request.id)


def purge(chain: Chain, dry_run: bool) -> list[int]:
    """Deletes those that were closed long enough ago, and returns their numbers."""
    days = chain.settings.keep_requests_days
    with chain.transaction(read_only=dry_run) as store:
        due = store.requests.closed_before(store.now - timedelta(days=days))
        if due and not dry_run:
            store.requests.remove(due)
            for number in due.values():
                detail, reason = f"request {number}", f"Kept {days} days"
                store.audit.record("request-purged", detail=detail, reason=reason)
    return sorted(due.values())


@contextmanager
def _changing(
    chain: Chain, request_id: str, action: Action, reason: str = "", number: int | None = None
) -> Iterator[tuple[Request, Transaction]]:
    with chain.transaction() as store:
        if (request := store.requests.find(request_id)) is None:
            raise Refused("There is no such request.")
        yield request, store
        store.requests.save(request)
        reason = reasons.without_names(reason, None, store, request.terms)
        store.audit.record(action, [number], detail=label(request), reason=reason or None)
