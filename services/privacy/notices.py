"""Tells a signal's owner and holders what NZa has done with it, and takes their confirmations."""

from common.domain.dossier import Dossier
from common.domain.notices import Notice, NoticeKind, addressees
from common.domain.notifications import News
from common.domain.organisations import merged_into
from common.errors import Refused
from common.store.transaction import Transaction
from services.privacy import reasons
from workers.runtime.chain import Chain
from workers.runtime.link import notices as link


def send(kind: NoticeKind, dossier: Dossier, store: Transaction, text: str | None = None) -> None:
    """Gives each of them a notice, at its own site."""
    codes = addressees(kind, dossier, store.site.organisations)
    keep(
        [Notice(store.new_id(), c, kind, dossier.number, store.now, None, text) for c in codes],
        store,
    )
    tell_zn(dossier, store)


def tell_zn(dossier: Dossier, store: Transaction) -> None:
    """Has ZN fetch how a signal stands, if an insurer has it."""
    everyone = addressees(NoticeKind.ERASED, dossier, store.site.organisations)
    if store.site.across.intersection(everyone):
        link.rights_changed(dossier.number, store)


def keep(notices: list[Notice], store: Transaction) -> None:
    store.notices.add(notices)
    for each in notices:
        if store.site.serves(each.organisation) and not each.confirmed_at:
            store.notifications.tell(each.organisation, News.NOTICE, each.number)


def unconfirmed(chain: Chain, organisation: str | None, limit: int, skip: int = 0) -> list[Notice]:
    """Lists an organisation's, or with None everyone's."""
    codes = merged_into(chain.settings.members, organisation) if organisation else None
    with chain.transaction(read_only=True) as store:
        return store.notices.unconfirmed(codes, limit, skip)


def confirm(chain: Chain, organisation: str, notice_id: str) -> bool:
    """Returns whether the organisation has or had this notice."""
    with chain.transaction() as store:
        notice = store.notices.find(notice_id)
        if not notice or notice.organisation not in merged_into(
            chain.settings.members, organisation
        ):
            return False
        if _confirm(notice, store) and not store.site.has_register:
            link.confirmed(notice.id, store)
    return True


def confirm_for(chain: Chain, notice_id: str, reason: str) -> None:
    """Notes that an organisation has confirmed a notice in another way, such as by letter."""
    with chain.transaction() as store:
        if (notice := store.notices.find(notice_id)) is None:
            raise Refused("There is no such notice.")
        reason = reasons.without_names(reason, store.register.by_number(notice.number), store)
        if _confirm(notice, store, reason) and store.site.is_across(notice.organisation):
            link.rights_changed(notice.number, store)


def _confirm(notice: Notice, store: Transaction, reason: str | None = None) -> bool:
    if notice.confirmed_at:
        return False
    store.notices.confirm(notice.id)
    detail = f"{notice.kind} for {notice.organisation}" if reason else notice.kind
    store.audit.record("notice-confirmed", [notice.number], detail=detail, reason=reason)
    theirs = (
        n for n in store.notices.about([notice.number]) if n.organisation == notice.organisation
    )
    if all(each.confirmed_at for each in theirs):
        store.notifications.settle(News.NOTICE, notice.number, notice.organisation)
    return True
