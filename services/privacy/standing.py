"""How a signal stands for the privacy officer: what is in it, and what has been done about it."""

from dataclasses import dataclass

from common.domain import parties
from common.domain.dossier import History
from common.domain.notices import Notice
from common.standard.model.parties import attachments_in
from services.privacy.partial_erasure import Attachment, party_id
from workers.runtime.chain import Chain


@dataclass(frozen=True)
class Standing:
    history: History  # of an erased signal, only its tombstone
    parties: dict[str, parties.Party]  # by the id that a form has
    attachments: list[Attachment]
    notices: list[Notice]


def of(chain: Chain, number: int) -> Standing | None:
    with chain.transaction(read_only=True) as store:
        if (dossier := store.register.even_if_erased(number)) is None:
            return None
        history = store.register.history(dossier)
        trees = [each.parse() for each in store.register.contents(history.versions)]
        found = Standing(
            history,
            {party_id(each, store): each for each in parties.parties_in(trees)},
            [Attachment(*e) for e in dict(one for t in trees for one in attachments_in(t)).items()],
            store.notices.about([number]),
        )
    chain.audit("viewed", [number], "history")
    return found
