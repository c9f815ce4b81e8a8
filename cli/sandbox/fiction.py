"""Invented cases for the sandbox. Every name says that it is made up."""

import base64
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from stdnum import iban

from common.domain.organisations import INSURERS
from common.standard.message import OPVOLGING, Signal, build
from common.standard.model.schema import Element
from common.standard.model.times import stamp

_FIRST = ("Dinges", "Iemand", "Jantje", "Pietje", "Renée", "Zoë")
_LAST = ("Fictief", "Verzonnen", "Voorbeeld", "Nepstra", "Bedachtsma", "Niemand", "Fantasiën")
_FIRMS = (
    *("Luchtkasteel", "Duimzuiger", "Hersenspinsel", "Fabeltje", "Droombeeld"),
    *("Broodje Aap", "Sprookje", "Fata Morgana", "Verzinsel", "Schijnvliet"),
)
_TOWNS = ("Nergenshuizen", "Verzinveen", "Fictiedorp", "Bedachtum")
_CARE = {  # by ZorgSoort: a kind of business, its VerzekeringWet, and how common it is
    "21": ("Thuiszorg", "01", 9),
    "27": ("Begeleiding", "03", 7),
    "08": ("GGZ-praktijk", "01", 6),
    "24": ("Zorgbureau", "02", 5),
    "14": ("Tandartspraktijk", "01", 4),
    "13": ("Jeugdhulp", "04", 4),
    "17": ("Fysiotherapie", "05", 3),
    "02": ("Woongroep", "03", 3),
    "06": ("Apotheek", "01", 2),
    "03": ("Zorgboerderij", "02", 2),
    "20": ("Zorgtaxi", "01", 1),
    "12": ("Hulpmiddelen", "01", 1),
}
_STORIES = {  # by IncidentSoort
    "01": "Van {n} cliënten ontbreken de zorgplannen en de urenstaten.",
    "02": "Bij {n} cliënten is veel meer zorg ingezet dan hun indicatie toelaat.",
    "03": "Huishoudelijke hulp is {n} weken lang als verpleging gedeclareerd.",
    "04": "Familie meldt dat er {n} nachten geen begeleider aanwezig was.",
    "05": "Dezelfde behandeling is {n} keer bij twee verzekeraars gedeclareerd.",
    "07": "Op {n} urenbriefjes lijkt de handtekening van de cliënt nagemaakt.",
    "08": "Korte consulten zijn {n} keer als lange in rekening gebracht.",
    "09": "Er is zorg gedeclareerd voor {n} dagen waarop de cliënt in het buitenland was.",
}
_PDF = (
    b"%PDF-1.1\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
    b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
    b"3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]>>endobj\ntrailer<</Root 1 0 R>>\n%%EOF"
)
Tree = dict[str, Any]


@dataclass
class Case:
    owner: str
    kenmerk: str
    receivers: dict[str, str]  # none if NZa is to choose
    signalled: datetime
    involved: list[Tree]
    care: Tree
    dossier: Tree
    source: Tree
    status: Tree = field(default_factory=lambda: {"FraudeStatus": "02"})
    registered: Tree = field(default_factory=dict)  # SignaalNummer and AanleverDatumTijd

    def version(self, kind: str) -> Signal:
        named = [{"OntvangerID": code, "OntvangstType": t} for code, t in self.receivers.items()]
        return _signal(
            FraudeID=self._identity(kind)
            | {"Routeren": "Ja", "SignaleringDatumTijd": stamp(self.signalled)},
            Status=self.status,
            Routering={
                "NawZichtbaar": "Ja" if self.involved else "Nee",
                "OntvangerBekend": "Ja" if named else "Nee",
                "Ontvangers": named and {"Ontvanger": named},
            },
            Contactpersoon={
                "NatuurlijkPersoonNaam": {"Achternaam": "Voorbeeld", "Voorletters": "C."},
                "Adres": _address("Voorbeeldlaan", 1, "Nergenshuizen"),
                "Telefoonnummers": {"Telefoonnummer": "000 000 00 00"},
                "EmailAdres": "fraude@example.org",
            },
            Betrokkenen=self.involved and {"Betrokkene": self.involved},
            Melder=self.source,
            ZorgIDs={"ZorgID": self.care},
            Dossier=self.dossier,
        )

    def follow_up(self, status: Tree) -> Signal:
        return _signal(
            FraudeID=self._identity(OPVOLGING), Status={"VerwerkingStatus": "01"} | status
        )

    def _identity(self, kind: str) -> Tree:
        ours = {"AanleverOrganisatieID": self.owner, "InternKenmerk": self.kenmerk}
        return {"SignaalType": kind} | self.registered | ours


def invent(dice: random.Random, serial: int, now: datetime) -> Case:
    owner = dice.choice(["008"] * 6 + ["015", "014", "012", "006"] * 2 + sorted(INSURERS))
    others = [
        code for code in ("001", "003", "004", "004", "005", "005", "008", "015") if code != owner
    ]
    kinds = zip(
        dice.sample(others, dice.choice((0, 1, 1, 2, 2, 2))),
        (OPVOLGING, "Informatie"),
        strict=False,
    )
    (care,) = dice.choices([*_CARE], [weight for *_, weight in _CARE.values()])
    incidents = dice.choices([*_STORIES], (4, 2, 5, 2, 6, 4, 3, 7), k=dice.choice((1, 1, 2)))
    incidents = list(dict.fromkeys(incidents))
    story = " ".join(_STORIES[code].format(n=dice.randint(4, 60)) for code in incidents)
    data = {"DocumentNaam": "Verzonnen declaraties.pdf", "FileSize": "1"}
    data["Data"] = base64.b64encode(_PDF).decode()
    return Case(
        owner,
        f"FICTIEF-{now.year}-{serial:04}",
        dict(kinds),
        now - timedelta(days=dice.randint(1, 30)),
        _involved(care, dice.randrange(len(_FIRMS) * 2)) if dice.random() < 0.95 else [],
        {
            "VerzekeringWet": _CARE[care][1],
            "Leveringsvorm": f"0{dice.randint(1, 2)}",
            "ZorgSoort": care,
        },
        {
            "HandelingStartDatumTijd": stamp(now - timedelta(days=dice.randint(90, 700))),
            "IncidentSoorten": {"IncidentSoort": incidents},
            "Bedrag": str(dice.randint(20, 3000) * 50),
            "Samenvatting": f"{story} (Verzonnen voorbeeld.)",
            "Bijlagen": dice.random() < 0.3 and {"Bijlage": data},
        },
        {"AanleverWijze": f"0{dice.randint(1, 5)}", "MelderType": f"0{dice.randint(1, 9)}"},
    )


def outcome(dice: random.Random) -> Tree:
    (result,) = dice.choices(("01", "02", "03", "04", "05", "06"), (5, 4, 4, 1, 2, 3))
    measure = result in ("01", "02") and {"Maatregel": dice.choice(("02", "04", "05"))}
    return {"FraudeStatus": "05", "OnderzoekResultaat": result, "Maatregelen": measure}


def _involved(care: str, index: int) -> list[Tree]:
    """Invents who is involved. Businesses come up again, so that signals point to each other."""
    dice, number = random.Random(f"{care} {index}"), f"0000{care}{index:02}"
    first, account, form = dice.choice(_FIRST), f"TEST00{number}", " B.V." if index % 2 else ""
    firm: Tree = {
        "IdentificatieBron": "KvK-nummer",
        "BetrokkeneID": number,
        "BetrokkeneType": "05",
        "RechtspersoonNaam": f"{_CARE[care][0]} {_FIRMS[index // 2]}{form} (fictief)",
        "Adressen": {
            "Adres": _address("Denkbeeldstraat", dice.randint(1, 99), dice.choice(_TOWNS))
        },
        "Ibans": {"Iban": f"NL{iban.calc_check_digits(f'NL00{account}')}{account}"},
    }
    name = {"Achternaam": dice.choice(_LAST), "Voorletters": f"{first[0]}.", "Voornaam": first}
    person: Tree = {
        "IdentificatieBron": "AGB-code",
        "BetrokkeneID": f"99{number[2:]}",
        "BetrokkeneType": "04",
    }
    return [firm, person | {"NatuurlijkPersoonNaam": name}][: dice.randint(1, 2)]


def _address(street: str, number: int, town: str) -> Tree:
    where = {"Straatnaam": street, "Huisnummer": str(number), "Postcode": "0000 XX"}
    return {"AdresSoort": "Vestigingsadres"} | where | {"Plaatsnaam": town}


def _signal(**parts: Any) -> Signal:
    return Signal.of(_element("Fraudesignaal", parts))


def _element(name: str, content: str | Tree) -> Element:
    """Writes an element, once for each value in a list and not at all if it is empty."""
    if isinstance(content, str):
        return build(name, content)
    lists = {n: v if isinstance(v, list) else [v] for n, v in content.items() if v}
    return build(name, [_element(n, item) for n, items in lists.items() for item in items])
