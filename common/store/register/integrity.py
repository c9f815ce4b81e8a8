"""Finds what was altered, swapped or removed in the register, by someone who lacks the key."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import select

from common.domain.states import SignalState
from common.errors import Damaged
from common.store import tables
from common.store.content import ORIGINAL, ContentStore
from common.store.data_key import UNREADABLE
from common.store.register import vouchers
from common.store.register.words import Words
from common.store.session import Session

_NOT_STORED = (SignalState.REJECTED, SignalState.DUPLICATE)


class Damage(NamedTuple):
    signals: list[int]
    others: list[str]  # the ids of submissions and drafts, where no signal can be named


class Integrity:
    def __init__(self, session: Session, content: ContentStore) -> None:
        self._session, self._content = session, content

    def damage(self) -> Damage:
        """Reads everything, attachments too."""
        self._session.allow_scans()
        self._session.allow_silence()
        numbers, stored = set[int](), dict[tuple[str, int], int]()
        for table in (tables.versions, tables.follow_ups):
            for row in self._session.execute(vouchers.rows_of(table)).mappings().all():
                stored[row["submission_id"], row["position"]] = row["number"]
                try:
                    signal = self._content.get(vouchers.reference_in(row, self._session.key).sha256)
                    self._content.expanded_size(signal)  # which misses an attachment that is gone
                except Damaged:
                    numbers.add(row["number"])
        places = {use[:2] for use in self._content.users_of(self._content.unreadable())}
        numbers |= {stored[each] for each in places & stored.keys()}
        others = {owner for owner, _ in places - stored.keys()}
        for submission_id, position, number in self._reported():
            if number is None:
                others.add(submission_id)
            elif stored.get((submission_id, position)) != number:
                numbers.add(number)
        numbers |= {n for n, _, words in Words(self._session).of(None) if words == UNREADABLE}
        return Damage(sorted(numbers), sorted(others))

    def _reported(self) -> Iterator[tuple[str, int, int | None]]:
        """Yields what the reports say that the register has, and no number for a damaged one."""
        table = tables.submissions
        query = select(table.c.id, table.c.findings, table.c.signals)
        for row in (
            self._session.execute(query).mappings() if self._session.site.has_register else ()
        ):
            try:
                signals = self._session.key.decrypted(table, row)["signals"]
            except Damaged:
                yield row["id"], ORIGINAL, None
                continue
            for position, each in enumerate(signals):
                if each["number"] and not each.get("erased") and each["state"] not in _NOT_STORED:
                    yield row["id"], position, each["number"]
