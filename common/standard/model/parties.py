"""The names of those who are involved in a signal, and of its attachments."""

from common.standard.model.schema import Element


def names(signal: Element) -> list[str]:
    return [name for each in signal.iterfind("Betrokkenen/Betrokkene") if (name := name_of(each))]


def name_of(betrokkene: Element) -> str:
    named = betrokkene.find("NatuurlijkPersoonNaam")
    both = (betrokkene.findtext("RechtspersoonNaam"), None if named is None else person(named))
    return ", ".join(filter(None, both))


def person(name: Element) -> str:
    """Writes a NatuurlijkPersoonNaam on one line."""
    first, initials = name.findtext("Voornaam"), name.findtext("Voorletters")
    parts = (initials, first and f"({first})", name.findtext("Voorvoegsel"))
    return " ".join(filter(None, (*parts, name.findtext("Achternaam"))))


def attachments_in(signal: Element) -> list[tuple[str, str]]:
    """Returns each attachment's SHA-256 and its DocumentNaam."""
    return [
        (each.findtext("Data", ""), each.findtext("DocumentNaam", ""))
        for each in signal.iter("Bijlage")
    ]
