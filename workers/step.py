"""What a step is: a function from one journal entry to the entries that follow it.

It is handed the register and the time. It reads no clock, commits nothing and knows no broker.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from common.broker import names
from common.organisations import Organisations
from common.standard.message import Message
from common.standard.profile import Profile
from common.store.audit import Audit
from common.store.entries import Entry, Routes, Task
from common.store.journal import Journal
from common.store.register import Register
from common.store.submissions import Submissions


@dataclass(frozen=True)
class Context:
    router: str
    now: datetime
    organisations: Organisations
    profile: Profile
    journal: Journal
    submissions: Submissions
    register: Register  # NZa's; no step reads it for ZN
    audit: Audit
    notes: dict[str, Any] = field(default_factory=dict)  # for the log line: no personal data

    def pass_on(
        self,
        submission_id: str,
        queue: str,
        message: Message,
        routes: Routes,
        to: str | None = None,
    ) -> Entry:
        """To another step: this router's own, unless `to` names the other router."""
        return Entry(
            queue=queue,
            submission_id=submission_id,
            content=message,
            routes=routes,
            source=self.router,
            target=to or self.router,
        )

    def deliver(self, submission_id: str, message: Message) -> Entry:
        """To the partner that the envelope names."""
        receiver = message.envelope.receiver
        by_queue = self.organisations[receiver].delivery == "queue"
        return Entry(
            queue=names.outgoing(receiver),
            submission_id=submission_id,
            content=message,
            source=self.router,
            target=receiver,
            task=Task.PUBLISH if by_queue else Task.COLLECT,
        )


Step = Callable[[Entry, Context], Iterable[Entry]]


class BrokenEntry(Exception):
    """An entry that the steps before should never have written."""
