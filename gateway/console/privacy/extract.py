"""What a person is sent on a request for access. It is in Dutch, as its reader is."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from common.domain.dossier import History
from common.domain.organisations import NZA
from common.domain.requests import Ground, Judgement, Request
from common.settings import Settings
from common.standard.model import schema
from common.standard.model.added_codes import ORGANISATIONS
from common.standard.model.schema import Element
from common.standard.model.times import AMSTERDAM
from gateway.console.shell.words import Words
from gateway.console.signals import description
from services.privacy.hits import Hit, Record, Records

Json = dict[str, Any]
_DUTCH = Words("nl")
_PURPOSE = (
    "Zorgverzekeraars en overheidsinstanties melden elkaar vermoedens van fraude in de zorg, zodat "
    "die kunnen worden onderzocht. Zo'n melding heet een signaal. Een signaal is een vermoeden, en "
    "geen vaststelling. De NZa registreert het en stuurt het door. Signalen van en naar "
    "zorgverzekeraars lopen via Zorgverzekeraars Nederland."
)
_RIGHTS = (
    "U kunt de NZa vragen uw gegevens te verbeteren, te wissen of het gebruik ervan te beperken. "
    "U kunt bezwaar maken, en ook een klacht indienen bij de Autoriteit Persoonsgegevens. "
    "Ontvangers hebben een eigen kopie, waarvoor zij zelf verantwoordelijk zijn."
)
_GROUNDS = {
    Ground.PROSECUTION: "het voorkomen, opsporen of vervolgen van strafbare feiten",
    Ground.SUPERVISION: "een taak op het gebied van toezicht of inspectie",
    Ground.PUBLIC_INTEREST: "een ander belangrijk doel van algemeen belang",
    Ground.OTHERS: "de bescherming van u, of van de rechten en vrijheden van anderen",
    Ground.CIVIL_CLAIM: "het innen van een civielrechtelijke vordering",
}
_PLACES = {
    "version": "de tekst van het signaal",
    "follow-up": "het antwoord van een ontvanger",
    "reason": "een reden in het logboek",
    "note": "een notitie van een behandelaar",
    "notice": "een verzoek om correctie",
    "draft": "de tekst",
    "request": "het verzoek",
}
# Of the case, these codes and dates are about each of its parties. None has free text.
_OF_THE_CASE = (
    *("ZorgIDs", "Dossier/IncidentSoorten", "Dossier/HandelingStartDatumTijd"),
    *("Dossier/HandelingEindDatumTijd", "Dossier/Bedrag", "Dossier/BedragIndicatie", "Status/*"),
)


def of(request: Request, records: Records, settings: Settings, today: date) -> Json:
    reviews = [hit.review for record in records.records for hit in record.hits]
    grounds = {
        each.ground
        for each in reviews
        if each.judgement is Judgement.WITHHELD and not each.is_unmentioned
    }
    return {
        "verzoek": request.number,
        "ontvangen_op": request.received_on.isoformat(),
        "opgesteld_op": today.isoformat(),
        "verantwoordelijke": _name(NZA),
        "gezocht_op": request.terms,
        "doel": _PURPOSE,
        "vermeldingen": [
            _entry(record, theirs, settings)
            for record in records.records
            if (theirs := [hit for hit in record.hits if hit.is_theirs])
        ],
        "aanvulling": request.addendum,
        "niet_verstrekt_wegens": [text for each, text in _GROUNDS.items() if each in grounds],
        "reservekopie_dagen": settings.keep_backups_days,
        "rechten": _RIGHTS,
    }


def _entry(record: Record, theirs: list[Hit], settings: Settings) -> Json:
    texts = [
        {"waar": _place(hit), "tekst": hit.review.text if hit.review.is_approved else None}
        for hit in theirs
        if not hit.party
    ]
    entry: Json = {"gegevens": [], "teksten": texts, "ontvangers": [], "bewaard_tot": None}
    if (history := record.history) is None:
        authors = {place.organisation for hit in theirs for place in hit.places}
        source = ", ".join(map(_name, sorted(filter(None, authors)))) or _name(NZA)
        what, kept = _outside_the_register(record, settings)
        return {"wat": what, "bron": source, **entry, "bewaartermijn": kept}
    dossier = history.dossier
    registered = datetime.fromisoformat(dossier.registered_at)
    state = {"Intrekking": " De melder heeft het ingetrokken.", "Sluiting": " Het is afgesloten."}
    return {
        "wat": f"Signaal {dossier.number}, geregistreerd op {_DUTCH.day(registered)}."
        + state.get(dossier.current.type, ""),
        "bron": _name(dossier.owner),  # not its MelderType, which could give a whistle-blower away
        **entry,
        "gegevens": [*_data(theirs, record.versions)],
        "ontvangers": _recipients(history, theirs),
        "bewaard_tot": _day(registered + timedelta(days=settings.keep_signals_days)),
        "bewaartermijn": "Langer alleen zolang er een geschil of een procedure over loopt.",
    }


def _outside_the_register(record: Record, settings: Settings) -> tuple[str, str]:
    """Returns what it is, and how long that is kept."""
    owner, days = record.owner, settings.keep_refused_days
    if owner.draft_id:
        return "Een concept, dat niet is verstuurd.", f"Tot {days} dagen na de laatste wijziging."
    if owner.submission_id:
        return "Een bestand dat niet is geregistreerd.", f"Tot {days} dagen na ontvangst."
    if owner.request_id:
        return "Een ander verzoek.", f"Tot {settings.keep_requests_days} dagen na de afhandeling."
    return "Het logboek van wie wat heeft gedaan.", "Blijvend."


def _data(theirs: list[Hit], versions: list[Element]) -> Iterator[Json]:
    """Yields each value that any version has of the person, and what the last says of the case."""
    parties = [hit for hit in theirs if hit.party]
    elements = [each for hit in parties if hit.party for each in hit.party.elements]
    facts = [description.party(each, _DUTCH).facts for each in reversed(elements)]
    if parties:
        last = versions[max(nth for hit in parties for nth in hit.versions) - 1]
        facts.append(description.facts([e for p in _OF_THE_CASE for e in last.findall(p)], _DUTCH))
    for name in dict.fromkeys(name for each in facts for name in each):
        values = dict.fromkeys(value for each in facts for value in each.get(name, ()))
        yield {"gegeven": _DUTCH.term(name), "waarden": [*values]}


def _place(hit: Hit) -> str:
    place = hit.places[0]
    return "een bijlage" if place.attachment else _PLACES.get(place.source, "het bestand")


def _recipients(history: History, theirs: list[Hit]) -> list[Json]:
    """Lists who was sent a version or a follow-up that has the person, and on which days."""
    versions = {nth for hit in theirs for nth in hit.versions}
    answers = {
        (place.organisation, place.version)
        for hit in theirs
        for place in hit.places
        if place.source == "follow-up"
    }
    sent = [
        (code, copy.created_at)
        for version in history.versions
        for code, copy in version.copies.items()
        if version.version in versions and copy.arrived
    ] + [
        (each.addressee, each.created_at)
        for each in history.follow_ups
        if (each.sender, each.version) in answers and each.given
    ]
    days: dict[str, set[str]] = {
        code: set() for code in (history.dossier.lost_holders or "").split()
    }
    for code, at in sent:
        days.setdefault(code, set()).add(_day(at))
    return [{"naam": _name(code), "op": sorted(each)} for code, each in sorted(days.items())]


def _name(code: str) -> str:
    return schema.label(ORGANISATIONS, code)


def _day(moment: datetime) -> str:
    return moment.astimezone(AMSTERDAM).date().isoformat()
