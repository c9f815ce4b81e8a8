"""What it means when a sender sends the same bytes again. They are always one submission."""

from enum import Enum, auto

from common.domain.report import Report


class Repeat(Enum):
    JUDGE_AGAIN = auto()  # it was refused, and the cause may be gone
    OFFER_AGAIN = auto()  # whoever missed it gets it now
    ONLY_ANSWER = auto()  # with its report as it stands


def meaning_of(earlier: Report, is_by_sender: bool = True) -> Repeat:
    """Decides on a repeat.

    One that a broker or the link made must revive nothing, as the sender may have been told that
    the submission went nowhere.
    """
    if not is_by_sender:
        return Repeat.ONLY_ANSWER
    return Repeat.JUDGE_AGAIN if earlier.is_refused else Repeat.OFFER_AGAIN


def missed_in(report: Report) -> set[int]:
    """Returns the positions of the signals that someone missed, and that still exist."""
    return {index for index, each in enumerate(report.signals) if each.missed and not each.erased}


def concerns_nza(report: Report) -> bool:
    """Says whether ZN must hand a repeat over. Only NZa knows whether anyone lacks it."""
    return report.is_decided and not all(each.erased for each in report.signals)
