"""Reporting, changing, closing and withdrawing a signal in a form."""

import base64
import re
from concurrent.futures import ThreadPoolExecutor

from common.standard.model import schema
from common.standard.model.profile import Kind
from tests.support.chains import assert_valid
from tests.support.console import Visitor
from tests.support.drafting import CONTACT, LEAST, PARTY, PDF, DraftForm
from tests.support.full import NEW as FULL
from tests.support.messages import NIEUW, Delivery, bijlage, content, edit, fs801, signal


def latest(gateways, code, count=1):
    delivery = gateways.fetch(code, gateways.mailbox(code, count)[-1])
    assert_valid(delivery)
    return delivery


def test_a_new_signal_reaches_its_receivers_as_the_preview_said(gateways):
    visitor = Visitor(gateways, "partner", "008")
    form = DraftForm.new(visitor)
    assert "008" not in [v for name, (v, *_) in form.fields.items() if "OntvangerID" in name]
    party = {f"{PARTY}/BetrokkeneType": ["04", "05"], f"{PARTY}/RechtspersoonNaam": "Zorg <B.V.>"}
    party |= {f"{PARTY}/AgbCodes": "0199 0099\r\n\r\n1234567.0", "Dossier/Bedrag": "€ 1.020,50"}
    folded = {"Dossier/BedragIndicatie": "01", "Status/OnderzoekResultaat": "02"}
    receivers = form.to("004", "015:Opvolging:Graag kijken")
    form.press("add:Betrokkenen/Betrokkene", LEAST | party | folded | receivers, [("a.pdf", PDF)])
    person = "Betrokkenen/Betrokkene[2]"
    form.press(f"add:{person}/Adressen/Adres", {f"{person}/BetrokkeneType": "03"})
    address = {
        name.replace("Contactpersoon/Adres", f"{person}/Adressen/Adres[1]"): value
        for name, value in CONTACT.items()
        if "/Adres/" in name
    }
    form.press("preview", address | {f"{person}/Geboortedatum": "3 mei 1980"}, [("b.pdf", PDF * 2)])
    for said in (
        "To IGJ (004), Zilveren Kruis (015)",
        "They see one another",
        "all of it is new",
        "Graag kijken",
        "Zorg <B.V.>",
        "€ 1,020.50",
        "3 May 1980",
        "a.pdf",
        "b.pdf",
    ):
        assert said in form.text

    with ThreadPoolExecutor() as pool:  # a double click
        answers = [*pool.map(lambda _: form.post_preview(), range(2))]
    (report,) = {form.show(each).path for each in answers}
    assert (report.startswith("/submissions/"), "Signal 1" in form.text) == (True, True)
    got = latest(gateways, "015")
    assert (got.receivers(), got["Bedrag"]) == (["004:Informatie", "015:Opvolging"], "1020.50")
    assert (got.all("AgbCode"), got["Geboortedatum"]) == (["01990099", "1234567"], "1980-05-03")
    assert [*map(base64.b64decode, got.all("Data"))] == [PDF, PDF * 2]
    assert got.all("BedragIndicatie") == got.all("OnderzoekResultaat") == []
    assert len(gateways.get("008", "/v1/submissions")["items"]) == 1
    assert "Last saved" not in visitor.text("/drafts")
    assert visitor.page("/submissions").xpath("//td/a/@href") == [report]

    again = DraftForm.new(visitor)
    assert {name: again[name] for name in CONTACT} == CONTACT
    assert again["Dossier/Samenvatting"] == ""


def test_every_element_goes_through_the_form_unchanged(gateways):
    odd = edit(FULL, "T00:00:00Z</HandelingStart", "T00:30:15.5+05:00</HandelingStart")
    gateways.send("008", odd)
    before = latest(gateways, "005")
    form = DraftForm.next(Visitor(gateways, "partner", "008"), "Wijziging")

    def leaves(spec):
        return (
            {spec.name} if not spec.children else set().union(*map(leaves, spec.children.values()))
        )

    fields = {name.split("/")[-1] for name in form.page.xpath("//form[@id='draft']//@name")}
    spec = schema.grammar(Kind.FS801).children["Fraudesignaal"]
    filled_in = {"SignaalType", "SignaalNummer", "AanleverDatumTijd", "AanleverOrganisatieID"}
    filled_in |= {"DocumentNaam", "MimeType", "FileSize", "Data"}
    in_lists = {
        "Maatregel",
        "IncidentSoort",
        "InformatieAdditie",
        "Telefoonnummer",
        "AgbCode",
        "Iban",
    }
    assert leaves(spec) - fields == filled_in | in_lists

    assert "The content is not new to it" in form.press("preview").text
    form.send()
    after = latest(gateways, "005", 2)
    assert after["SignaalType"] == "Wijziging"
    assert content(after.signals[0], ["SignaalType"]) == content(before.signals[0], ["SignaalType"])


def test_each_finding_stands_beside_its_field_and_nothing_is_lost(gateway):
    form = DraftForm.new(Visitor(gateway, "partner", "008"))
    form.press("add:Betrokkenen/Betrokkene")
    party = "Betrokkenen/Betrokkene[2]"  # the first stays empty, and so is not sent
    typed = LEAST | {
        "Dossier/Samenvatting": "",
        "Dossier/Bedrag": "1.020",
        "Dossier/HandelingStartDatumTijd": "01/02/2016",
        "Dossier/HandelingEindDatumTijd": "31-2-2016",
        "Status/FraudeStatus": "05",
        "Contactpersoon/Adres/Huisnummer": "1 200",
        f"{party}/RechtspersoonNaam": "x" * 61,
        f"{party}/AgbCodes": "123\nabc",
        f"{party}/BetrokkeneID": "7",
    }
    files = [("a.pdf", PDF), ("b.exe", b"MZ"), ("leeg.pdf", b""), ("c.pdf", b"MZ")]
    form.press("preview", typed | {"Status/Maatregelen": ["01", "04"]}, files)
    expected = {
        "Dossier-Samenvatting": "Fill this in",
        "Dossier-Bedrag": "Write 1020 or 1,02",
        "Dossier-HandelingStartDatumTijd": "two ways",
        "Dossier-HandelingEindDatumTijd": "an existing date",
        "Status-OnderzoekResultaat": "Choose one",
        "Status-Maatregelen": "No measure",
        "Routering-Ontvangers": "at least one receiver",
        "Contactpersoon-Adres-Huisnummer": "only the number",
        "Betrokkenen-Betrokkene-2-BetrokkeneType": "at least one",
        "Betrokkenen-Betrokkene-2-RechtspersoonNaam": "Shorten it to 60",
        "Betrokkenen-Betrokkene-2-AgbCodes": "abc is not allowed",
        "Betrokkenen-Betrokkene-2-IdentificatieBron": "or neither",
        "Dossier-Bijlagen-Bijlage-2": "'b.exe' is not allowed",
        "Dossier-Bijlagen-Bijlage-3": "is empty",
        "Dossier-Bijlagen-Bijlage-4": "a program",
    }
    assert form.problems.keys() == expected.keys()
    assert [name for name, text in expected.items() if text not in form.problems[name]] == []
    anchors = {each[1:] for each in form.page.xpath("//*[@role='alert']//@href")}
    assert anchors <= {*form.page.xpath("//@id")}

    form.press("attach", files=[(f"{n}.pdf", PDF) for n in range(7)])
    form.show(form.leave(f"{form.path}?check=1&lang=nl"))
    assert form.problems["Dossier-Samenvatting"] == "Vul dit in."
    assert "hoogstens 10" in form.problems["Dossier-Bijlagen-Bijlage-11"]
    assert {name: form[name] for name in typed} == typed
    assert form.visitor.http.get(form.page.xpath("//li//a[@class='text']/@href")[0]).content == PDF


def test_ordinary_typing_fits_and_a_slip_gets_a_warning(gateway):
    form = DraftForm.new(Visitor(gateway, "partner", "008"))
    typed = {
        "Contactpersoon/Telefoonnummers": "+31 (0)6 1234 5678",
        "Contactpersoon/Adres/Huisnummer": "9a",
        "Contactpersoon/EmailAdres": "geen adres",
        "Dossier/Bedrag": "\u200e€ 1.250,--",
    }
    form.press("preview", LEAST | form.to("004") | typed)
    assert "does not look like an e-mail address" in form.text
    form.send()
    got, names = latest(gateway, "004"), ("Telefoonnummer", "Huisnummer", "HuisnummerToevoeging")
    assert [got[each] for each in (*names, "Bedrag")] == ["+31612345678", "9", "a", "1250"]


def test_what_the_register_refuses_comes_back_as_a_draft(gateways):
    form = DraftForm.new(Visitor(gateways, "partner", "008"))
    form.press("preview", LEAST | form.to("004") | {"FraudeID/SignaleringDatumTijd": "1-1-2999"})
    assert form.problems == {"FraudeID-SignaleringDatumTijd": "This lies in the future."}
    form.press("preview", {"FraudeID/SignaleringDatumTijd": "1-1-2017"}, [("a.pdf", PDF)])
    (steps := gateways.serving("001").steps).paused.add("nza.number")
    gateways.post("008", fs801())  # a colleague's, which is just ahead
    form.send()
    steps.paused.clear()
    gateways.serving("001").go_on()
    form = DraftForm.at(form.visitor, form.visitor.page("/drafts").xpath("//td/a/@href")[0])
    assert "Signal 1 has this reference" in form.problems["FraudeID-InternKenmerk"]
    assert "Signal 2" in form.press("preview", {"FraudeID/InternKenmerk": "K2"}).send().text
    assert latest(gateways, "004", 2)["DocumentNaam"] == "a.pdf"


def test_hidden_names_are_not_sent_and_are_found_in_the_text(gateway):
    form = DraftForm.new(Visitor(gateway, "partner", "014"))
    hidden = {
        "FraudeID/AanleverOrganisatieID": "013",
        "Routering/NawZichtbaar": "Nee",
        f"{PARTY}/RechtspersoonNaam": "Zonnehof Zorg B.V.",
        f"{PARTY}/NatuurlijkPersoonNaam/Achternaam": "Öztürk-Bos",
        "Dossier/Samenvatting": "Dhr. OZTURK declareert een bosje te veel.",
    }
    form.press(
        "preview", LEAST | hidden | form.to("004::Zie zonnehof-zorg"), [("Bos_2024.pdf", PDF)]
    )
    refused = [each.text_content() for each in form.page.xpath("//div[@role='alert']//li")]
    assert [re.search("“(.*)”", each)[1] for each in refused] == ["Öztürk", "Zonnehof Zorg", "Bos"]
    form.press(f"detach:{form['Dossier/Bijlagen']}", form.to("004"))
    form.press("preview", {"Dossier/Samenvatting": "Een bosje te veel."}).send()
    got = latest(gateway, "004")
    assert (got.all("Betrokkene"), got["AanleverOrganisatieID"]) == ([], "013")


def test_an_ending_gives_a_holder_that_was_left_out_nothing_new(gateways):
    gateways.send(
        "008", fs801(signal(to=["004", "015"], summary="oud", attachments=[bijlage(PDF)]))
    )
    visitor = Visitor(gateways, "partner", "008")
    form = DraftForm.next(visitor, "Wijziging")
    changes = form.to("015:Opvolging", "005") | {"Dossier/Samenvatting": "geheim"}
    form.press(f"detach:{form['Dossier/Bijlagen']}", changes, [("nieuw.pdf", PDF * 2)])
    assert "left with an earlier version: IGJ (004)" in form.press("preview").text
    assert {"oud", "geheim"} <= {*form.page.xpath("//del/text() | //ins/text()")}
    form.send()

    form = DraftForm.next(visitor, "Sluiting")
    outcome = {"Status/FraudeStatus": "05", "Status/OnderzoekResultaat": "02"}
    assert "content that they already had" in form.press("preview", outcome).text
    form.send()
    left_out, named = latest(gateways, "004", 2), latest(gateways, "015", 3)
    assert [(each["Samenvatting"], each["DocumentNaam"]) for each in (left_out, named)] == [
        ("oud", "bewijs.pdf"),
        ("geheim", "nieuw.pdf"),
    ]
    assert (left_out["OnderzoekResultaat"], base64.b64decode(left_out["Data"])) == ("02", PDF)

    form = DraftForm.next(visitor, "Intrekking")
    form.press("preview", form.to("005::Vergissing")).send()
    assert "Not yet told: IGJ (004), Zilveren Kruis (015)" in visitor.text("/signals/1")
    form = DraftForm.next(visitor, "Intrekking")
    form.press("preview").send()
    withdrawal = latest(gateways, "004", 3)
    assert (withdrawal["SignaalType"], b"geheim" in withdrawal.body) == ("Intrekking", False)
    assert visitor.page("/signals/1").xpath("//main//form[contains(@action, 'drafts')]") == []


def test_an_ending_fills_in_nothing_and_reopening_starts_from_before_it(gateways):
    gateways.send("008", NIEUW)
    visitor = Visitor(gateways, "partner", "008")
    form = DraftForm.next(visitor, "Wijziging")
    later = {"Status/FraudeStatus": "05", "Status/OnderzoekResultaat": "02"}
    later |= {"FraudeID/SignaleringDatumTijd": "2-2-2016", "Routering/NawZichtbaar": "Nee"}
    form.press("preview", later | form.to("003:Opvolging:Voor FIOD")).send()
    form = DraftForm.next(visitor, "Wijziging")
    form.press("preview", {"Dossier/Bedrag": "99000", "FraudeID/Routeren": "Nee"}).send()

    form = DraftForm.next(visitor, "Sluiting")
    form.press("preview", form.to("003::Dank, FIOD", "004", "005")).send()
    closing = latest(gateways, "004", 2)
    for name in ("Status", "SignaleringDatumTijd", "Dossier", "Betrokkenen"):
        assert content(closing.root.find(f".//{{*}}{name}")) == content(
            Delivery(NIEUW.encode()).root.find(f".//{{*}}{name}")
        )
    assert (closing.receivers(), b"FIOD" in closing.body) == (
        ["004:Informatie", "005:Informatie"],
        False,
    )
    assert latest(gateways, "003", 2).receivers() == ["003:Informatie"]
    assert "99,000" in visitor.page("/signals/1").find(".//section").text_content()

    form = DraftForm.next(visitor, "Wijziging")
    assert (form["Dossier/Bedrag"], form["FraudeID/Routeren"]) == ("99000", "Nee")
    assert "Dank, FIOD" not in form.text


def test_parties_that_were_hidden_can_be_shown_again(gateway):
    gateway.send("008", NIEUW)
    visitor = Visitor(gateway, "partner", "008")
    for shown, count in (("Nee", 0), ("Ja", 2)):
        DraftForm.next(visitor, "Wijziging").press(
            "preview", {"Routering/NawZichtbaar": shown}
        ).send()
        assert len(gateway.fetch("004", gateway.mailbox("004")[-1]).all("Betrokkene")) == count


def test_a_holder_sees_no_receiver_struck_out_by_its_own_ending(gateway):
    gateway.send("008", fs801(signal(to=["004", "005"])))
    gateway.send("008", fs801(signal(to=["004"], kind="Intrekking", number=1)))
    assert Visitor(gateway, "partner", "004").page("/signals/1").xpath("//del/text()") == []


def test_share_all_is_asked_for_and_a_held_signal_ends_in_the_register(gateway):
    gateway.send("008", fs801(signal(to=["004"], summary="oud"), signal("K2", "unknown")))
    gateway.send("008", fs801(signal(to=["005"], kind="Wijziging", number=1, summary="nieuw")))
    visitor = Visitor(gateway, "partner", "008")
    DraftForm.next(visitor, "Sluiting").press("preview", {"share-all": "yes"}).send()
    assert latest(gateway, "004", 2)["Samenvatting"] == "nieuw"
    form = DraftForm.next(visitor, "Intrekking", 2).press("preview")
    assert "Only to NZa's register" in form.text
    form.send()
    assert Visitor(gateway, "caseworker").numbers("/worklist") == []


def test_a_form_on_an_older_version_is_not_applied(gateways):
    gateways.send("008", fs801())
    visitor = Visitor(gateways, "partner", "008")
    form = DraftForm.next(visitor, "Wijziging").press("preview", {"Dossier/Samenvatting": "mijn"})
    gateways.send("008", fs801(signal(kind="Wijziging", number=1, summary="hun")))
    assert "Version 2 has come in since" in form.send().text
    assert form["Dossier/Samenvatting"] == "mijn"
    current = Delivery(gateways.call("008", "GET", "/v1/signals/1/versions/2").content)
    assert (len(gateways.get("008", "/v1/signals/1")["versions"]), current["Samenvatting"]) == (
        2,
        "hun",
    )


def test_a_version_that_is_on_its_way_or_a_colleague_s_edit_stops_the_sending(gateway):
    gateway.send("008", fs801())
    visitor = Visitor(gateway, "partner", "008")
    form = DraftForm.next(visitor, "Wijziging").press("preview", {"Dossier/Samenvatting": "mijn"})
    colleague = DraftForm.at(Visitor(gateway, "partner", "008"), form.path.removesuffix("/preview"))
    colleague.press("save", colleague.to("003"))
    assert "has changed since you checked it" in form.send().text
    gateway.steps.paused.add("nza.number")
    gateway.post("008", fs801(signal(kind="Wijziging", number=1, summary="hun")))
    assert "Another version of this signal is on its way" in form.send().text
    assert len(gateway.get("008", "/v1/submissions")["items"]) == 2
