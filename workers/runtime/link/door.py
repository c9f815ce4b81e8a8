"""Takes a batch from the other site: in order, each message once, and up to the first refusal."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby

from pydantic import ValidationError

from common.clamd import ScannerAway
from common.errors import NotYet, Outage, Refused, SetupError
from common.link.frames import Arrived
from common.link.protocol import Answer, ReportNotice
from common.logs import describe, log
from workers.runtime.chain import Chain

# Stores all of these or none, and returns the reports with which to answer at once.
Take = Callable[[Chain, Sequence[Arrived]], list[ReportNotice]]
Takers = Mapping[str, Take]  # by the kind of message


def take(chain: Chain, batch: Sequence[Arrived], takers: Takers) -> Answer:
    answer = Answer()
    for taker, alike in groupby(batch, lambda each: takers.get(each.header.kind, _refuse)):
        if not _take_together(chain, [*alike], taker, answer):
            break  # what follows may have to wait for the one that failed
    return answer


def _take_together(chain: Chain, some: list[Arrived], taker: Take, answer: Answer) -> bool:
    """Takes them in one transaction, or if that fails one by one. Returns whether all arrived."""
    try:
        answer.reports += taker(chain, some)
    except Exception as problem:
        if isinstance(problem, Outage | SetupError) and not isinstance(problem, ScannerAway):
            raise
        if len(some) > 1:
            return all(_take_together(chain, [each], taker, answer) for each in some)
        _note_failure(some[0], problem, chain.settings.here.router_name, answer)
        return False
    answer.arrived += [each.header.id for each in some]
    return True


def _note_failure(message: Arrived, problem: Exception, site: str, answer: Answer) -> None:
    header = message.header
    ids = {"submission_id": header.submission_id, "message_id": header.id}
    if isinstance(problem, NotYet):
        answer.postponed.append(header.id)
    elif isinstance(problem, ScannerAway):
        log.warning("waiting", **ids, reason=str(problem))
        answer.postponed.append(header.id)
    elif isinstance(problem, Refused | ValidationError):
        reason = str(problem) if isinstance(problem, Refused) else "It is not in the link's form."
        log.warning("refused", **ids, reason=reason)
        answer.refused[header.id] = f"{site} refuses it. {reason}"
    else:
        log.error("crashed", **ids, **describe(problem))
        answer.refused[header.id] = f"{site} failed on it, and its log says where."


def _refuse(chain: Chain, some: Sequence[Arrived]) -> list[ReportNotice]:
    raise Refused("It takes no message of this kind.")
