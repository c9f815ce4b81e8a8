"""What each visitor finds, and that someone else's text stays text."""

import csv
import io
import re
from datetime import timedelta
from xml.sax.saxutils import escape

import pytest

from common.domain.visibility import CASE_WORKER
from common.store.access.audit import Filter
from common.store.register.search import Wanted
from gateway.console.shell.words import Words
from gateway.console.signals import description, differences
from gateway.console.signals.spreadsheet import as_text
from services.privacy import eraser
from services.register import browsing, figures
from tests.support import full
from tests.support.commands import signaalketen
from tests.support.console import Visitor
from tests.support.messages import (
    NIEUW,
    bijlage,
    edit,
    element_of,
    follow_up,
    fs801,
    fs802,
    signal,
    with_value,
)
from tests.support.reading import read
from tests.support.storage import stored

SENT = element_of(NIEUW, "VerzendDatumTijd")


@pytest.mark.parametrize("code", ["004", "015"])
def test_a_receiver_sees_no_sign_of_a_version_that_it_was_not_sent(gateways, code):
    gateways.send("008", fs801(signal(to=[f"{code}:Opvolging", "005"], summary="eerste")))
    for each in (code, "008"):
        gateways.call(each, "DELETE", f"/v1/mailbox/{gateways.mailbox(each)[0]['id']}")
    receiver = Visitor(gateways, "partner", code)
    paths = ["/inbox", "/signals/1", "/signals/1?version=2", "/signals/1/versions/2/xml"]
    paths += ["/signals/1/versions/1/attachments/1", "/signals/1/versions/2/attachments/1"]
    filters = "q=zorginstelling q=NL91 q=1 q=K1 organisation=005 organisation=003 role=receiver"
    paths += [f"/signals?{each}" for each in filters.split()]
    states = ("held", "routed", "registered", "open", "closed", "withdrawn", "overdue")
    paths += [f"/signals?state={state}" for state in states]

    def seen():
        new_each_time = re.compile('name="(id|pass)" value="[0-9a-f.]+"')
        return {path: new_each_time.sub("", receiver.http.get(path).text) for path in paths}

    before = seen()
    hidden = edit(full.FS801, "KenmerkCZ001", "K1", "<OntvangerID>005", "<OntvangerID>003")
    hidden = edit(hidden, element_of(hidden, "VerzendDatumTijd"), SENT)
    assert gateways.send("008", hidden)["signals"][0]["receivers"] == ["003"]
    gateways.send("005", fs802(follow_up(remark="van een ander"), sender="005"))
    assert seen() == before
    gateways.send("008", fs801(signal(to=["005"], kind="Sluiting", number=1, summary="tussendoor")))
    assert seen() == before

    gateways.send("008", fs801(signal("K1", [code], "Wijziging", 1, summary="laatste")))
    page = receiver.page("/signals/1")
    assert "Version 2 of 2" in page.text_content()
    assert (page.xpath("//del/text()")[-1], page.xpath("//ins/text()")[-1]) == ("eerste", "laatste")
    assert not re.search("tussendoor|Zorginstelling|van een ander", page.text_content())
    assert Visitor(gateways, "partner", "003").numbers(q="zorginstelling") == [1]


def test_search_and_figures(chain):
    chain.send(with_value(full.NEW, "RechtspersoonNaam", "Y\u0131lmaz-Ørsté Zorginstelling B.V."))
    chain.send(with_value(NIEUW, "InternKenmerk", "CZ/2026_7"))
    chain.send(fs801(signal("Derde", "unknown", owner="015"), sender="015"))
    chain.send(fs801(signal("Vierde", ["015:Opvolging"])))
    chain.send(fs801(signal("Vierde", ["015"], "Sluiting", 4)))
    chain.send(fs802(follow_up(2, "CZ/2026_7"), sender="005"))
    later = chain.chain.at(chain.chain.clock() + timedelta(days=31))

    def find(text="", viewer=CASE_WORKER, **more):
        return browsing.find(later, viewer, Wanted(text, **more), 9)

    for text in (
        "YILMAZ orste",
        "zorginst ørsté",
        "nl91 abna 0417 1643 00",
        "1",
        "#1",
        "Signaal 1",
        "kenmerkcz001",
    ):
        assert find(text) == [1], text
    assert find("98029584") == find("12345678") == find("zorginstelling b.v.") == [2, 1]
    assert find("cz/2026_7") == find("AGB 001990099") == [2]
    for text in ("KvK nummer 12345678", "kvk:12345678", "1234 5678", "zorg KvK-nr. 1234 5678"):
        assert find(text) == [2, 1], text
    assert find("AGB:01990099") == find("0199 0099") == [2]
    assert find("BIG 12345678901") == find("IBAN NL91 ABNA 0417 1643 00") == [1]
    assert find("NL91 ABNA 1643 0417 00") == []  # its pieces are all there
    assert find("Johanna") == [1]  # in 2 she is only the reporter's contact
    assert find("%") == find("_") == find("orste derde") == find("9" * 30) == []
    assert find(organisation="015") == [4, 3]
    assert [find(state=s) for s in ("held", "closed", "open", "overdue")] == [
        [3],
        [4],
        [3, 2, 1],
        [1],
    ]
    assert find(since="2999") == find(until="2017") == []
    assert [find(viewer=code) for code in ("015", "017", "006")] == [[4, 3], [], []]
    assert find("vierde", "015", state="closed") == [4]

    related = browsing.dossier(chain.chain, CASE_WORKER, 2).related
    # Its AGB code 12345678 is not the other's KvK number 12345678.
    assert related == {("KvK-nummer", "12345678"): {1: ""}, ("AGB-code", "98029584"): {1: ""}}
    counted = figures.of(later, Wanted())
    assert (counted.care, counted.results) == ({"21": 4, "09": 1}, {"02": 1})
    assert [row[:2] for row in counted.late] == [("005", 1)]

    chain.deliveries()
    eraser.erase(chain.chain, 1, "Verzoek")
    assert (find("orste"), find()) == ([], [4, 3, 2])
    assert not re.search(b"orste|0417164300", stored(chain.chain))


def test_markup_in_any_field_stays_text(gateways):
    markup = "<u>'\""
    names = (
        "InternKenmerk|Toelichting|Achternaam|Voorvoegsel|Voorletters|Voornaam|Straatnaam|Postcode|"
        "HuisnummerToevoeging|Plaatsnaam|Telefoonnummer|EmailAdres|BetrokkeneID|RechtspersoonNaam|"
        "Iban|Samenvatting|MimeType|AfzenderReferentieNummer"
    )
    xml = re.sub(f"<({names})>[^<]*", rf"<\1>{escape(markup)}", full.NEW)
    xml = with_value(xml, "DocumentNaam", escape(f"../{markup}\u202e\n.pdf"))
    xml = edit(xml, element_of(xml, "VerzendDatumTijd"), SENT)
    reporter, caseworker = Visitor(gateways, "partner", "008"), Visitor(gateways, "caseworker")
    receiver, operator = Visitor(gateways, "partner", "005"), Visitor(gateways, "operator")
    reports = [
        reporter.upload(xml),
        reporter.upload(edit(xml, "<Melder>", f"<Melder>{markup}</u>")),
    ]
    gateways.send("008", fs801(signal(markup, "unknown", "Wijziging", 1, summary=f"={markup}")))
    gateways.send("005", fs802(follow_up(1, markup, escape(markup)), sender="005"))
    pages = [caseworker.page(path) for path in ("/worklist", "/signals/1", "/signals/1?version=1")]
    caseworker.submit(caseworker.form("/signals/1", "decline"), "/signals/1/decline", reason=markup)
    pages += [reporter.page(path) for path in reports] + [caseworker.page("/signals", q=markup)]
    pages += [receiver.page(path) for path in ("/inbox", "/signals/1/follow-up")]
    assert markup not in operator.text("/audit")
    for page in (*pages, reporter.page("/signals/1")):
        assert markup in page.text_content()
        assert page.xpath("//u | //script | //@style") == []

    saved = receiver.http.get("/signals/1/versions/1/attachments/1")
    assert saved.headers["content-type"] == "application/octet-stream"
    assert saved.headers["content-disposition"] == (
        "attachment; filename=\"_u___.pdf\"; filename*=UTF-8''%3Cu%3E%27%22.pdf"
    )


def test_the_export_is_for_a_dutch_excel(gateway):
    gateway.send("008", edit(NIEUW, "102000", "1020.5", "KenmerkCZ001", "0012", "Arts", "Zoë"))
    gateway.send("008", fs801(signal("Tweede", summary='=1+1;"a"\nb')))
    visitor = Visitor(gateway, "caseworker")
    body = visitor.http.get("/export.csv?lang=nl").content
    assert body.startswith(b"\xef\xbb\xbfSignaalnummer;")
    second, first = csv.DictReader(io.StringIO(body.decode("utf-8-sig")), delimiter=";")
    assert (first["Intern kenmerk"], first["Bedrag"]) == ("'0012", "1020,5")
    assert (first["Aangeleverd door"], first["Zorgsoort"]) == (
        "CZ Groep (008)",
        "Wijkverpleging (21)",
    )
    assert "Zoë" in first["Betrokkenen"]
    assert first["Identificatie"].startswith("AGB-code 12345678 | KvK-nummer 12345678 | AGB-code")
    assert second["Samenvatting"] == '\'=1+1;"a"\nb'
    assert visitor.http.get("/export.csv?q=tweede").text.count("CZ Groep") == 1


@pytest.mark.parametrize(
    "text", ["=A1", "+31", "-1", "@x", "\t=1", "1-2", "1E5", "mei 2020", "WAAR"]
)
def test_what_excel_would_convert_is_marked_as_text(text):
    assert (as_text(text), as_text("Meijer")) == (f"'{text}", "Meijer")


def test_every_view_of_content_is_audited(gateway):
    gateway.send("008", fs801(signal(to=["001"], attachments=[bijlage(b"pdf")])))
    visitor, version = Visitor(gateway, "caseworker"), "/signals/1/versions/1"
    paths = ["/worklist", "/signals", "/signals/1", "/signals/1/follow-up", f"{version}/xml"]
    for path in (*paths, f"{version}/attachments/1", "/export.csv"):
        assert visitor.http.get(path).is_success
    with gateway.chain.transaction() as store:
        events = store.audit.events(Filter(1, visitor.name), None, 99)
    assert [each.action for each in events] == ["listed"] * 2 + ["viewed"] * 4 + ["exported"]


def test_the_changes_follow_each_party():
    def changes(*pairs):
        both = (read(xml).message.signals[0].parse() for xml in (NIEUW, edit(NIEUW, *pairs)))
        found = differences.changes(
            *(description.describe(each, Words("en")) for each in both), Words("en")
        )
        return [(each.where, each.old, each.new) for each in found]

    assert changes("Zorginstelling B.V.", "Zorg BV", "<KvKNummer>1", "<KvKNummer>9") == [
        ("Zorg BV: Legal name", ["Zorginstelling B.V."], ["Zorg BV"]),
        ("Zorg BV: KvK number", ["12345678"], ["92345678"]),
    ]
    removed = changes(element_of(NIEUW, "Betrokkene"), "")
    assert {(where.split(":")[0], *new) for where, _, new in removed} == {
        ("A (Arts) Zorgverlener",)
    }


def test_the_inbox_has_the_latest_first_and_shows_what_is_answered(gateway):
    for kenmerk in "AB":
        gateway.send("008", fs801(signal(kenmerk, ["017:Opvolging"])))
    gateway.send("008", fs801(signal("A", ["017:Opvolging"], "Wijziging", 1)))
    gateway.send("017", fs802(follow_up(2, "B"), sender="017"))
    visitor = Visitor(gateway, "partner", "017")  # which has a mandate for 008 as well
    assert visitor.numbers("/inbox") == [1, 2]
    badges = visitor.page("/inbox").xpath("//span[contains(@class, 'badge')]/text()")
    assert badges == ["to follow up", "Answered"]
    assert visitor.http.get("/inbox?page=2").headers["location"] == "/inbox?page=1"


def test_the_inbox_calls_overdue_what_nza_does(new_gateway, tmp_path):
    asked, old = ["004:Opvolging"], tmp_path / "old.xml"
    old.write_text(fs801(*(signal(k, "unknown" if k == "C" else asked) for k in "ABCDE")), "utf-8")
    folders = ("--data", tmp_path / "data", "--out", tmp_path / "out")
    assert signaalketen("run", old, *folders, "--now", "2020-01-01T00:00Z").returncode == 0
    gateway = new_gateway()
    gateway.send("008", fs801(signal("A", asked, "Wijziging", 1)))
    gateway.send("008", fs801(signal("B", ["004:Informatie"], "Wijziging", 2)))
    assert gateway.operate("assign", 3, *asked).returncode == 0
    gateway.send("008", fs801(signal("D", asked, "Sluiting", 4)))
    gateway.send("004", fs802(follow_up(5, "E"), sender="004"))

    rows = Visitor(gateway, "partner", "004").page("/inbox").xpath("//tr[td[@class='number']]")
    assert {int(row[0].text): row.find_class("badge")[-1].text for row in rows} == {
        1: "Follow-up overdue",  # a change does not start the time again
        2: "for information",  # which takes the request back
        3: "to follow up",  # the time that it was held does not count
        4: "Closed",
        5: "Answered",
    }
    assert Visitor(gateway, "caseworker").numbers(state="overdue") == [1]
    gateway.send("008", fs801(signal("A", ["005"], "Sluiting", 1)))  # which 004 is not sent
    assert Visitor(gateway, "caseworker").numbers(state="overdue") == []
    assert Visitor(gateway, "partner", "004").numbers(state="overdue") == [1]


def test_a_partner_s_diagram_has_the_routers_on_the_way(gateways):
    gateways.send("015", fs801(signal(to=["008", "004"], owner="015"), sender="015"))
    arrows = Visitor(gateways, "partner", "008").page("/signals/1").xpath("//ol/li[small]/text()")
    codes = [" ".join(re.findall(r"\d+", each)) for each in arrows]
    assert codes == ["015 017", "017 001", "001 017", "017 008"]
