"""A legal hold keeps all that we have of a signal, also a file that it shares with others."""

from collections.abc import Set

from common.domain.dossier import Dossier
from common.errors import Refused


class OnHold(Refused):
    """A legal hold keeps it, however long anyone waits."""


def place(dossier: Dossier, reason: str) -> None:
    require_not_erased(dossier)
    if dossier.legal_hold is not None:
        raise Refused(
            f"Signal {dossier.number} is under a legal hold already ({dossier.legal_hold}). "
            "It has one at a time: release it, and add one that names both cases."
        )
    dossier.legal_hold = reason


def release(dossier: Dossier) -> None:
    require_not_erased(dossier)
    if dossier.legal_hold is None:
        raise Refused(f"Signal {dossier.number} is under no legal hold.")
    dossier.legal_hold = None


def require_none(dossier: Dossier) -> None:
    if dossier.legal_hold is not None:
        raise OnHold(
            f"Signal {dossier.number} is under a legal hold ({dossier.legal_hold}). "
            f"`signaalketen legal-hold release {dossier.number}` ends that."
        )


def require_original_free(dossier: Dossier, submission_id: str, held: Set[int]) -> None:
    """Refuses to erase a signal whose file as sent also has these signals under a hold."""
    if held:
        raise OnHold(
            f"Signal {dossier.number} is in the file of submission {submission_id}, which a legal "
            f"hold on signal {min(held)} keeps. Nothing is erased."
        )


def require_not_erased(dossier: Dossier) -> None:
    if dossier.erased_at:
        raise Refused(f"Signal {dossier.number} is erased already.")
