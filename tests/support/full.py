"""Messages that hold every element of the two specifications."""

from tests.support.messages import AFRONDING, WIJZIGING, edit, element_of, tag, with_value, without


def after(name, *added):
    return f"</{name}>", f"</{name}>" + "".join(added)


FS801 = edit(
    WIJZIGING,
    *("<FraudeStatus>04", "<FraudeStatus>05"),
    *after(
        "FraudeStatus", tag("OnderzoekResultaat", "02"), tag("Maatregelen", tag("Maatregel", "04"))
    ),
    *after("Achternaam", tag("Voorvoegsel", "van")),
    *after("Huisnummer", tag("HuisnummerToevoeging", "bis")),
    *after("Plaatsnaam", tag("LandCode", "NL")),
    *after("RechtspersoonNaam", element_of(WIJZIGING, "NatuurlijkPersoonNaam")),
    *after(
        "Adressen",
        element_of(WIJZIGING, "Telefoonnummers"),
        tag("EmailAdressen", tag("EmailAdres", "a@example.org")),
    ),
    *after(
        "AgbCodes",
        tag("Ibans", tag("Iban", "NL91ABNA0417164300")),
        tag("Geboortedatum", "1970-01-31"),
        tag("BigNummer", "12345678901"),
        tag("Rsin", "111222333"),
    ),
    *after("HandelingEindDatumTijd", tag("UzoviNummer", "0201")),
    *after("Samenvatting", tag("InformatieAddities", tag("InformatieAdditie", "03"))),
)
INDICATED = edit(FS801, element_of(FS801, "Bedrag"), tag("BedragIndicatie", "04"))
FOLLOW_UP = edit(
    AFRONDING,
    *after("VerwerkingStatus", tag("AfwijsReden", "Geen")),
    *after("OnderzoekResultaat", tag("Maatregelen", tag("Maatregel", "01"))),
)
ONTVANGERS = tag(
    "Ontvangers",
    tag(
        "Ontvanger",
        tag("OntvangerID", "004")
        + tag("OntvangstType", "Informatie")
        + tag("DoorzendingDatumTijd", "2017-01-03T01:00:04Z"),
    ),
)
RECEIPT = edit(AFRONDING, ">Opvolging<", ">Routing<", element_of(AFRONDING, "Status"), ONTVANGERS)

NEW = with_value(
    without(without(FS801, "SignaalNummer"), "AanleverDatumTijd"), "SignaalType", "Nieuw"
)
