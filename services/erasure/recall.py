"""Takes signals out of the deliveries, receipts and reports that have yet to reach a partner."""

import json
from collections.abc import Collection

from common.domain.organisations import NZA, Organisations
from common.domain.routing import Routing, message_of
from common.domain.states import Leg
from common.errors import Refused
from common.store.router.entries import Task
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from services import rewriting
from workers.runtime.link import notices


def recall(
    submission: Submission, numbers: Collection[int], members: Organisations, store: Transaction
) -> bool:
    """Takes these signals out of a submission's messages. Returns whether anyone misses one."""
    is_missed = False
    for entry in store.parking.take_unfinished(submission.id):
        if entry.leg not in (Leg.ROUTED, Leg.RECEIPT):
            continue
        if (content := rewriting.content_of(entry, store)) is None:
            reported = submission.report.signals  # ZN has none of an agency's
            if reported and all(reported[i].number not in numbers for i in entry.positions):
                continue
            raise Refused(
                f"Nothing is erased, as the message {entry.id} is damaged and cannot lose just one "
                f"signal. `signaalketen parked discard {entry.id}` gives up all of it."
            )
        gone = {i for i, each in enumerate(message_of(content).signals) if each.number in numbers}
        missing = gone if entry.leg is Leg.ROUTED else set()
        if missing and not store.site.has_register:  # NZa keeps the report
            notices.given_up(entry, [entry.positions[i] for i in missing], "Erased", store)
        for index in missing if store.site.has_register else ():
            codes = content.receivers[index] if isinstance(content, Routing) else None
            missed = [entry.addressee or ""] if codes is None else codes.keys() - {NZA}
            submission.report.signals[entry.positions[index]].miss(missed)
            is_missed = True
        if gone:
            is_in_mailbox, old_id = entry.task is Task.COLLECT, entry.id
            rewriting.take_out(entry, content, gone, "Erased", store)
            if is_in_mailbox and entry.id != old_id and members[entry.target].delivery == "queue":
                store.journal.publish_again(entry)  # its queue announced it under the old id
    return is_missed


def renew_reports(submission: Submission, store: Transaction) -> None:
    """Has the unsent reports of a submission say what its redacted report says."""
    for entry in store.parking.take_unfinished(submission.id):
        if entry.leg is Leg.REPORT:
            _, unsent = next(store.journal.bodies([entry]))
            report = submission.report.as_json(duplicate=b'"duplicate": true' in unsent)
            rewriting.replace(entry, json.dumps(report, ensure_ascii=False).encode(), [], store)
