"""When a signal is still a case for an organisation that has it."""

from common.domain.states import Lifecycle
from common.standard.message import Signal

_INVESTIGATION_ENDED = {"03", "05", "06"}  # of FraudeStatus: completed, or broken off
_NOT_KEPT = {"03", "04", "05", "06"}  # of VerwerkingStatus: passed on, refused or closed


def concludes(follow_up: Signal) -> bool:
    """Says whether its sender is done with the signal."""
    status = {each.tag: each.text for each in follow_up.tree.iterfind("Status/*")}
    return status["FraudeStatus"] in _INVESTIGATION_ENDED or status["VerwerkingStatus"] in _NOT_KEPT


def is_open(lifecycle: Lifecycle, has_concluded: bool | None, has_to_act: bool) -> bool:
    """`has_concluded` goes by its last follow-up, if any. That may outlast a closing."""
    if has_to_act:
        return True
    if lifecycle is Lifecycle.WITHDRAWN:
        return False
    return lifecycle is Lifecycle.OPEN if has_concluded is None else not has_concluded
