"""What those who have a signal are told about it. Their own copies are theirs to deal with."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from common.domain.dossier import Dossier
from common.domain.organisations import Organisations, today


class NoticeKind(StrEnum):
    ERASED = "erased"
    PARTY_ERASED = "party-erased"  # or an attachment
    RESTRICTED = "restricted"
    RELEASED = "released"
    CORRECTION = "correction-asked"


@dataclass(frozen=True)
class Notice:
    id: str
    organisation: str
    kind: NoticeKind
    number: int
    created_at: datetime
    confirmed_at: datetime | None = None
    text: str | None = None  # what is to be corrected


def addressees(kind: NoticeKind, dossier: Dossier, organisations: Organisations) -> list[str]:
    """Returns the owner, whoever sent for it, and every holder. Only the owner corrects."""
    codes = {dossier.owner}
    if kind is not NoticeKind.CORRECTION:
        codes |= {*dossier.reporters, *dossier.all_holders}
    return sorted({today(organisations, code) for code in codes})
