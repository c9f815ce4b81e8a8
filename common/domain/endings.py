"""What a closing or a withdrawal may give each of its receivers.

Every FS801 carries a whole signal. One that ends a signal hands a holder only what it had, and
shows it no receiver that it did not know of. The caller adds what the sender states.
"""

from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import NamedTuple

from lxml import etree

from common.domain.routing import named_in
from common.standard.checks import bsn
from common.standard.message import Signal, build, ontvanger
from common.standard.model.schema import Element

# All that the standard requires, with values that say nothing.
_BARE = """<Fraudesignaal>
  <FraudeID><SignaleringDatumTijd>1970-01-01T00:00:00Z</SignaleringDatumTijd></FraudeID>
  <Status><FraudeStatus>01</FraudeStatus></Status>
  <Contactpersoon>
    <NatuurlijkPersoonNaam>
      <Achternaam>Zie eerdere versie</Achternaam><Voorletters>-</Voorletters>
    </NatuurlijkPersoonNaam>
    <Adres>
      <AdresSoort>Postadres</AdresSoort><Straatnaam>-</Straatnaam><Huisnummer>0</Huisnummer>
      <Postcode>-</Postcode><Plaatsnaam>-</Plaatsnaam>
    </Adres>
    <Telefoonnummers><Telefoonnummer>-</Telefoonnummer></Telefoonnummers>
    <EmailAdres>-</EmailAdres>
  </Contactpersoon>
  <Melder><AanleverWijze>06</AanleverWijze><MelderType>11</MelderType></Melder>
  <ZorgIDs><ZorgID><VerzekeringWet>08</VerzekeringWet><ZorgSoort>23</ZorgSoort></ZorgID></ZorgIDs>
  <Dossier>
    <HandelingStartDatumTijd>1970-01-01T00:00:00Z</HandelingStartDatumTijd>
    <IncidentSoorten><IncidentSoort>10</IncidentSoort></IncidentSoorten>
    <Samenvatting>De melder beëindigt dit signaal. De inhoud staat in de versie die u al hebt; \
de codes en datums in dit bericht zijn opvulling.</Samenvatting>
  </Dossier>
</Fraudesignaal>"""
_IDENTITY = ("SignaalType", "SignaalNummer", "AanleverDatumTijd", "AanleverOrganisatieID")


class Content(Enum):
    LATEST = auto()
    EARLIER = auto()  # of the version that these receivers last had
    BARE = auto()  # none at all


class Share(NamedTuple):
    """One signal of the ending. The caller still gives it its SignaalType."""

    content: Content
    receivers: list[str]  # without any, it is only for the register
    signal: Signal


def shares(
    latest: Signal,
    last_had: Mapping[str, Signal | None],
    receivers: Collection[str],
    share_all: bool = False,
) -> list[Share]:
    """Divides an ending into signals that give each receiver only what it may have.

    `last_had` has each holder's last version, or None where that is not at hand. A receiver that
    is no holder gets the latest, and with `share_all` everyone does. Only those whom one version
    named together share a signal. The last has the latest content, so the register keeps that.
    """
    groups: dict[Signal | str, list[str]] = {}
    for code in receivers:
        had = last_had.get(code)
        groups.setdefault(had if had and code in named_in(had) else code, []).append(code)
    found, newest = [], _disclosed(latest)
    for group in groups.values():
        had = latest if share_all else last_had.get(group[0], latest)
        if had is None:
            content, had = Content.BARE, Signal(_BARE.encode())
        else:
            content = Content.LATEST if _disclosed(had) == newest else Content.EARLIER
        found.append(Share(content, group, _addressed(had, latest, group)))
    if all(share.content is not Content.LATEST for share in found):
        found.append(Share(Content.LATEST, [], _addressed(latest, latest, [])))
    return sorted(found, key=lambda share: share.content is Content.LATEST)


def take_out_bsns(signal: Element) -> None:
    """Lets an ending pass the door, also if it repeats a version from before BSNs were refused."""
    for each in signal.iter():
        if each.text and each.tag != "InternKenmerk" and bsn.is_labelled_in(each.text):
            each.text = bsn.taken_out(each.text)


def _disclosed(version: Signal) -> bytes:
    """Returns what a version tells its receivers, apart from its identity and who they are."""
    signal = version.parse()
    etree.strip_elements(signal, *_IDENTITY, "Routeren", "OntvangerBekend", "Ontvangers")
    return Signal.of(signal).xml


def _addressed(had: Signal, latest: Signal, receivers: list[str]) -> Signal:
    """Gives a version's content the signal's identity, and only these receivers."""
    signal = had.parse()
    shows_persons = signal.findtext("Routering/NawZichtbaar") or "Nee"
    etree.strip_elements(signal, "Routering")
    identity = latest.fraude_id | {"Routeren": "Ja" if receivers else "Nee"}
    identity["SignaleringDatumTijd"] = had.fraude_id["SignaleringDatumTijd"]
    signal[0] = build("FraudeID", [build(*each) for each in identity.items()])
    if receivers:
        if shows_persons == "Nee":  # a version that was not routed may have them all the same
            etree.strip_elements(signal, "Betrokkenen")
        named = build("Ontvangers", [ontvanger(code, "Informatie") for code in receivers])
        routing = [build("NawZichtbaar", shows_persons), build("OntvangerBekend", "Ja"), named]
        signal.insert(2, build("Routering", routing))
    take_out_bsns(signal)
    return Signal.of(signal)
