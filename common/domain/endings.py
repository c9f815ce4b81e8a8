"""What a closing or a withdrawal may give each of its receivers.

Every FS801 carries a whole signal. One that ends a signal must not hand a holder the free text,
persons, amounts or attachments of a version that left it out. Codes may be the latest.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from lxml import etree

from common.standard.message import Signal, build, ontvanger
from common.standard.model.schema import Element

# The standard requires a summary and a contact, also where there is none that all may have.
_BARE_SUMMARY = "De melder beëindigt dit signaal. De inhoud staat in de versie die u al hebt."
_BARE_CONTACT = """<Contactpersoon>
  <NatuurlijkPersoonNaam>
    <Achternaam>Zie eerdere versie</Achternaam><Voorletters>-</Voorletters>
  </NatuurlijkPersoonNaam>
  <Adres>
    <AdresSoort>Postadres</AdresSoort><Straatnaam>-</Straatnaam><Huisnummer>0</Huisnummer>
    <Postcode>-</Postcode><Plaatsnaam>-</Plaatsnaam>
  </Adres>
  <Telefoonnummers><Telefoonnummer>-</Telefoonnummer></Telefoonnummers>
  <EmailAdres>-</EmailAdres>
</Contactpersoon>"""


class Content(Enum):
    LATEST = auto()
    EARLIER = auto()  # of the version that these receivers last had
    BARE = auto()  # only codes and dates


class Share(NamedTuple):
    """One signal of the ending. The caller still gives it its SignaalType."""

    content: Content
    receivers: list[str]
    signal: Signal


def shares(
    latest: Signal,
    last_had: Mapping[str, Signal | None],
    receivers: Mapping[str, str],
    as_one: bool = False,
) -> list[Share]:
    """Divides an ending into signals that give each receiver only what it may have.

    `last_had` has each holder's last version, or None where that is not at hand. A receiver that
    is no holder gets the latest. If a version is lacking, or they differ and must go `as_one`,
    all get one bare signal. The latest content comes last, so that it stays the register's.
    """
    groups: dict[bytes | None, dict[str, str]] = {}
    for code, kind in receivers.items():
        had = last_had.get(code, latest)
        groups.setdefault(None if had is None else _disclosed(had), {})[code] = kind
    if None in groups or (as_one and len(groups) > 1):
        return [Share(Content.BARE, [*receivers], _addressed(_bare(latest), latest, receivers))]
    found, newest = [], _disclosed(latest)
    for disclosed, group in groups.items():
        had = last_had.get(next(iter(group))) or latest
        content = Content.LATEST if disclosed == newest else Content.EARLIER
        found.append(Share(content, [*group], _addressed(had.parse(), latest, group)))
    return sorted(found, key=lambda share: share.content is Content.LATEST)


def _disclosed(version: Signal) -> bytes:
    """Returns what a version tells its receivers, apart from its identity, status and routing."""
    signal = version.parse()
    etree.strip_elements(signal, "FraudeID", "Status", "OntvangerBekend", "Ontvangers")
    return Signal.of(signal).xml


def _bare(latest: Signal) -> Element:
    signal = latest.parse()
    dossier = signal.xpath("Dossier/HandelingStartDatumTijd | Dossier/IncidentSoorten")
    return build(
        "Fraudesignaal",
        [
            etree.fromstring(_BARE_CONTACT),
            *signal.xpath("Melder | ZorgIDs"),
            build("Dossier", [*dossier, build("Samenvatting", _BARE_SUMMARY)]),
        ],
    )


def _addressed(content: Element, latest: Signal, receivers: Mapping[str, str]) -> Signal:
    """Gives content the latest identity and status, and only these receivers."""
    shows_persons = content.findtext("Routering/NawZichtbaar") or "Nee"
    etree.strip_elements(content, "FraudeID", "Status", "Routering")
    if shows_persons == "Nee":  # a version that was not routed may have them all the same
        etree.strip_elements(content, "Betrokkenen")
    identity, status = latest.parse()[:2]
    for routeren in identity.iterfind("Routeren"):
        routeren.text = "Ja"
    routing = [
        build("NawZichtbaar", shows_persons),
        build("OntvangerBekend", "Ja"),
        build("Ontvangers", [ontvanger(*each) for each in receivers.items()]),
    ]
    content[:0] = [identity, status, build("Routering", routing)]
    return Signal.of(content)
