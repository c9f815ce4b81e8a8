"""The ledger: one file beside the backups, with what a restore must not undo. It has no content.

Its first line names the data key, with which the rest is encrypted. So only a backup of the same
installation opens it.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter

from common.disk import write_whole
from common.errors import Damaged, Refused, SetupError
from common.store.data_key import DataKey
from common.store.decisions import Lines, Numbered, Sent, changed_at
from common.store.transaction import Transaction

NAME = "ledger"
_HEADING = "signaalketen ledger 1"


class OfAnother(SetupError):
    """The ledger is that of an installation with another data key."""


@dataclass(frozen=True)
class Ledger:
    taken_at: datetime
    next_number: int
    signals: dict[int, Numbered]
    submissions: dict[str, Sent]
    access: Lines  # tokens and users
    rights: Lines  # restrictions, erased parties and attachments, and notices

    @classmethod
    def take(cls, store: Transaction) -> Self:
        found, next_number = store.decisions, store.register.next_number()
        parts = found.signals(), found.submissions(), found.access(), found.rights()
        return cls(store.now, next_number, *parts)

    def after(self, earlier: "Ledger") -> Self:
        """Adds what only an earlier ledger knows, as the database may have gone back in time."""
        signals = {n: _later(e, earlier.signals.get(n, e)) for n, e in self.signals.items()}
        keys = {each.key for each in self.signals.values()}
        lost = {n: each for n, each in earlier.signals.items() if each.key not in keys}
        purged = {  # unless it has been sent again since
            its_id: each
            for its_id, each in earlier.submissions.items()
            if each.is_purged and self.submissions.get(its_id, each).received_at == each.received_at
        }
        return replace(
            self,
            next_number=max(self.next_number, earlier.next_number),
            signals=lost | signals,
            submissions=self.submissions | purged,
            access={t: _latest(rows, earlier.access[t]) for t, rows in self.access.items()},
            rights={t: _latest(rows, earlier.rights[t]) for t, rows in self.rights.items()},
        )

    def says_the_same(self, other: "Ledger") -> bool:
        return replace(self, taken_at=other.taken_at) == other


def _later(now: Numbered, earlier: Numbered) -> Numbered:
    """An erasure is for good, and of a legal hold the last change counts."""
    if earlier.is_erased:
        return earlier
    was, at = earlier.hold_changed_at, now.hold_changed_at
    if was and (at is None or at < was) and not now.is_erased:
        return now._replace(legal_hold=earlier.legal_hold, hold_changed_at=was)
    return now


def _latest(now: dict[str, str], earlier: dict[str, str]) -> dict[str, str]:
    differing = ((key, line) for key, line in earlier.items() if now.get(key) != line)
    return now | {
        key: line
        for key, line in differing
        if key not in now or changed_at(now[key]) < changed_at(line)
    }


_JSON = TypeAdapter(Ledger)


def write(path: Path, ledger: Ledger, key: DataKey) -> None:
    heading = f"{_HEADING} {key.fingerprint}\n"
    write_whole(path, [heading.encode(), key.encrypt(_JSON.dump_json(ledger), _HEADING)])


def read(path: Path, key: DataKey | None) -> Ledger | None:
    """Returns None if there is no such file."""
    try:
        heading, _, body = path.read_bytes().partition(b"\n")
    except FileNotFoundError:
        return None
    named = heading.removeprefix(f"{_HEADING} ".encode())
    if key is None or (len(named) == len(key.fingerprint) and named != key.fingerprint.encode()):
        raise OfAnother(f"{path} is the ledger of another installation, or of a later release.")
    try:
        return _JSON.validate_json(key.decrypt(body, _HEADING))
    except Damaged:
        raise Refused(f"{path} is damaged. Take another copy of it, or move it away.") from None
