"""What partners call their submissions: an AMQP message_id, or an AfzenderReferentieNummer.

A partner may put personal data in either, so only a hash is kept.
"""

import hashlib
from collections.abc import Iterable

from sqlalchemy import select

from common.store import tables
from common.store.session import Session

_T = tables.labels


class Labels:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._added: set[tuple[str, str]] = set()

    def add(self, submission_id: str, labels: Iterable[bytes | None]) -> None:
        """Lets a submission be found by these labels."""
        self._added.update((_digest(each), submission_id) for each in labels if each)

    def find(self, label: str, limit: int) -> list[str]:
        """Returns the ids of the latest submissions with this label, oldest first."""
        query = select(_T.c.submission_id).where(_T.c.digest == _digest(label.encode()))
        latest = query.order_by(_T.c.submission_id.desc()).limit(limit)
        return sorted(self._session.execute(latest).scalars())

    def flush(self) -> None:
        self._session.writes.insert(_T, [{"digest": a, "submission_id": b} for a, b in self._added])


def number_label(number: int) -> str:
    """Returns the label by which ZN, which has no register, finds a signal's submissions."""
    return f"\0{number}"


def _digest(label: bytes) -> str:
    return hashlib.sha256(label.strip()).hexdigest()[:32]
