"""Who may send what, and by which route."""

from collections.abc import Iterator

from common.domain.organisations import Organisations, may_act_for
from common.domain.sites import ROUTER_NAMES
from common.standard.findings import Finding, Place, error
from common.standard.message import RECEIPT_TYPES, Message
from common.standard.model.profile import Kind
from common.standard.reading import Reading


def check_sender(read: Reading, sender: str, organisations: Organisations) -> Iterator[Finding]:
    """Checks that a file names its true sender, who may report for each signal's owner."""
    claimed = read.envelope.get("VerzenderID")
    if claimed and claimed.value != sender:
        yield error("SENDER", claimed.place, "sender-differs", claimed=claimed.value, sender=sender)
    for identity in read.identities:
        owner = identity.get("AanleverOrganisatieID")
        if owner and _lacks_mandate(read.kind, sender, owner.value, organisations):
            yield error("SENDER", owner.place, "no-mandate", sender=sender, owner=owner.value)


def may_still_send(message: Message, sender: str, organisations: Organisations) -> bool:
    """Says whether the sender of an accepted message still has the mandates that it needs."""
    owners = (each.owner or sender for each in message.signals)
    return not any(_lacks_mandate(message.kind, sender, each, organisations) for each in owners)


def check_route(read: Reading, sender: str, router: str) -> Iterator[Finding]:
    """Checks that a file goes by this router, and is not what only NZa writes."""
    via, to = read.envelope.get("RouteerderID"), read.envelope.get("OntvangerID")
    if via and via.value != router:
        yield error("ROUTE", via.place, "wrong-router", sender=sender, router=router)
    if read.kind is Kind.FS801 and to and to.value != router:
        yield error("ROUTE", to.place, "fs801-not-to-router", router=router)
    for identity in read.identities:
        kind = identity.get("SignaalType")
        if kind and kind.value in RECEIPT_TYPES:
            yield error("ROUTE", kind.place, "partner-sent-receipt")


def wrong_site(sender: str, organisations: Organisations) -> Finding:
    home = ROUTER_NAMES[organisations[sender].router]
    return error("ROUTE", Place(), "wrong-site", sender=sender, router=home)


def _lacks_mandate(
    kind: Kind | None, sender: str, owner: str, organisations: Organisations
) -> bool:
    """A follow-up is about another's signal, so only an FS801 needs one."""
    return kind is Kind.FS801 and not may_act_for(organisations, sender, owner)
