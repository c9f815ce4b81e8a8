"""A draft's form, filled in and sent as a browser would."""

from collections import defaultdict

from lxml import html

from tests.support.console import fields_of

PDF = b"%PDF-1.4 een factuur"
PARTY = "Betrokkenen/Betrokkene[1]"
CONTACT = {
    "Contactpersoon/NatuurlijkPersoonNaam/Voorletters": "V",
    "Contactpersoon/NatuurlijkPersoonNaam/Achternaam": "Voorbeeld",
    "Contactpersoon/EmailAdres": "fraude@example.org",
    "Contactpersoon/Telefoonnummers": "0900 0000",
    "Contactpersoon/Adres/Straatnaam": "Voorbeeldstraat",
    "Contactpersoon/Adres/Huisnummer": "1",
    "Contactpersoon/Adres/Postcode": "0000 AA",
    "Contactpersoon/Adres/Plaatsnaam": "Voorbeeldstad",
    "Contactpersoon/Adres/AdresSoort": "Postadres",
}
LEAST = CONTACT | {
    "FraudeID/InternKenmerk": "K1",
    "FraudeID/SignaleringDatumTijd": "1-1-2017",
    "Dossier/Samenvatting": "Een vermoeden",
    "Dossier/IncidentSoorten": "05",
    "Dossier/HandelingStartDatumTijd": "1 maart 2016",
    "ZorgIDs/ZorgID[1]/ZorgSoort": "21",
    "ZorgIDs/ZorgID[1]/VerzekeringWet": "01",
    "Routering/NawZichtbaar": "Ja",
    "Melder/MelderType": "05",
    "Melder/AanleverWijze": "01",
    "Status/FraudeStatus": "04",
}


class DraftForm:
    """`page` is the page that was last shown, and `path` its address."""

    def __init__(self, visitor, answer):
        self.visitor = visitor
        self.show(answer)

    @classmethod
    def new(cls, visitor):
        return cls(visitor, visitor.submit(visitor.form("/drafts", ""), "/drafts"))

    @classmethod
    def next(cls, visitor, kind, number=1):
        path = f"/signals/{number}"
        return cls(
            visitor, visitor.submit(visitor.form(path, "/drafts"), f"{path}/drafts", type=kind)
        )

    @classmethod
    def at(cls, visitor, path):
        return cls(visitor, visitor.http.get(path))

    def show(self, answer):
        while answer.is_redirect:
            answer = self.visitor.http.get(answer.headers["location"])
        self.answer, self.path, self.page = answer, answer.url.path, html.fromstring(answer.text)
        return self

    @property
    def text(self):
        return " ".join(self.page.find(".//main").text_content().split())

    @property
    def fields(self):
        found = defaultdict(list)
        for name, value in self.page.get_element_by_id("draft").form_values():
            found[name].append(value)
        return found

    def __getitem__(self, name):
        (value,) = self.fields[name]
        return value

    @property
    def problems(self):
        """By the id of the field that each stands beside."""
        notes = self.page.xpath("//div[@class='notes'][p]")
        return {each.get("id").removesuffix("-notes"): each[0].text for each in notes}

    def to(self, *receivers):
        """Returns the fields that name just these receivers, as in "005:Opvolging:remark"."""
        wanted = {code: [*rest, "", ""] for code, *rest in (each.split(":") for each in receivers)}
        chosen = {}
        for name, (code, *_) in self.fields.items():
            if row := name.endswith("/OntvangerID") and name.removesuffix("OntvangerID"):
                kind, remark, *_ = wanted.get(code, ["", ""])
                chosen |= {
                    f"{row}OntvangstType": kind or "Informatie" * (code in wanted),
                    f"{row}Toelichting": remark,
                }
        return chosen

    def post(self, button, changes=(), files=()):
        """Sends the form, and returns the answer without following it."""
        known = set(self.page.xpath("//form[@id='draft']//@name"))
        assert dict(changes).keys() <= known
        action = self.page.get_element_by_id("draft").get("action")
        uploads = [("files", each) for each in files] or [("files", ("", b""))]
        return self.visitor.http.post(
            action, data=self.fields | dict(changes) | {"do": button}, files=uploads
        )

    def leave(self, path, changes=()):
        """Clicks the menu's button that leads there."""
        assert self.page.xpath("//button[@name='leave'][@value=$path]", path=path)
        action = self.page.get_element_by_id("draft").get("action")
        return self.visitor.http.post(action, data=self.fields | dict(changes) | {"leave": path})

    def press(self, *given, **named):
        return self.show(self.post(*given, **named))

    def send(self):
        """From the preview."""
        assert self.path.endswith("/preview"), self.problems
        return self.show(self.post_preview())

    def post_preview(self):
        return self.visitor.submit(
            fields_of(self.answer, "/send"), self.path.replace("preview", "send")
        )
