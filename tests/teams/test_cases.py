"""Handlers and notes, the lists of open cases, and a provider's page."""

from contextlib import nullcontext
from datetime import timedelta

from gateway import mail
from services.identity import accounts
from services.privacy import eraser, partial_erasure, people, restrictions
from services.register import cases
from tests.support.console import Visitor
from tests.support.documents import company, person
from tests.support.messages import edit, follow_up, fs801, fs802, signal, tag, with_value
from tests.support.storage import sql, stored

PARTIES = [person("Wielewaal"), company("Kwikstaart", "12345678")]


def hand(visitor, number, to):
    page = f"/signals/{number}"
    return visitor.submit(visitor.form(page, "/handler"), f"{page}/handler", to=to)


def note(visitor, text, number=1):
    fields = visitor.form(f"/signals/{number}", "/notes")
    for _ in range(2):  # a double click
        assert visitor.submit(fields, f"/signals/{number}/notes", note=text).is_redirect


def test_notes_are_one_organisation_s_and_go_with_the_signal(gateways):
    gateways.send("008", fs801(signal(to=["015", "004"], parties=PARTIES)))
    writer, colleague = (Visitor(gateways, "partner", "015") for _ in range(2))
    note(writer, "Wielewaal is gebeld over Tureluur")
    hand(writer, 1, writer.name)
    assert colleague.text("/signals/1").count("is gebeld") == 1
    assert f"Handled by {writer.name}" in colleague.text("/inbox")
    for other in (Visitor(gateways, "partner", "008"), Visitor(gateways, "caseworker")):
        assert not any(
            x in other.text(p) for p in ("/signals/1", "/signals") for x in ("gebeld", "Handled")
        )
    site = gateways.serving("015").chain
    assert "gebeld" not in str(sql(site, "SELECT * FROM notes"))
    assert people.find(site, ["Tureluur"], "Nagaan").found[0].places[0].source == "note"
    assert people.find(site, ["Tureluur"], "Nagaan", is_officer=False).found == []

    fields = writer.form("/signals/1", "/notes")
    restrictions.set_restricted(gateways.chain, 1, "Betwist", True)
    assert "gebeld" not in writer.http.get("/signals/1").text
    assert writer.submit(fields, "/signals/1/notes", note="Meer").status_code == 403
    restrictions.set_restricted(gateways.chain, 1, "Klaar", False)
    partial_erasure.erase(gateways.chain, 1, partial_erasure.party("Wielewaal"), "Gegrond")
    note(writer, "Wielewaal belde terug")
    assert b"wielewaal" not in stored(site)
    assert "[gewist] is gebeld" in writer.text("/signals/1")
    eraser.erase(gateways.chain, 1, "Gegrond")
    assert (b"gebeld" in stored(site), sql(site, "SELECT * FROM handlers")) == (False, [])


def test_my_cases_and_their_e_mail(gateways):
    for nth, to in enumerate(("015", "015:Opvolging", "015", "015")):
        gateways.send("008", fs801(signal(f"K{nth + 1}", [to])))
    mine, other = (Visitor(gateways, "partner", "015") for _ in range(2))
    chain, mails = gateways.serving("015").chain, []
    stale = other.form("/signals/1", "/handler")
    for number in (1, 2, 3, 4):
        hand(other, number, mine.name)
    assert (
        "meanwhile" in other.submit(stale, "/signals/1/handler", to=other.name).headers["location"]
    )
    assert (
        "meanwhile" in hand(mine, 1, Visitor(gateways, "partner", "008").name).headers["location"]
    )
    assert "has given it to you" in mine.text("/inbox")
    for each in (mine, other):
        accounts.set_mail(chain, each.name, f"{each.name}@example.org")
    gateways.send("008", fs801(signal("K3", ["015"], "Sluiting", 3)))
    mail.send_due(chain, lambda: nullcontext(mails.append))
    assert [each["To"] for each in mails] == [f"{mine.name}@example.org"]
    gateways.send("015", fs802(follow_up(4, "K4"), sender="015"))
    assert (mine.numbers("/cases"), other.numbers("/cases")) == ([1, 2], [])
    later = gateways.chain.at(chain.clock() + timedelta(31))
    assert cases.still_open(later, "015", [1, 2, 3, 4]) == [2, 1]
    accounts.disable(chain, mine.name)
    assert "Handled by" not in other.text("/signals")


def test_what_nza_investigates_stays_on_a_list(gateway):
    worker = Visitor(gateway, "caseworker")
    gateway.send("008", fs801(*(signal(f"K{n}", ["001:Opvolging"]) for n in (1, 2, 3))))

    def answer(number, status):
        gateway.send(
            "001",
            fs802(
                with_value(follow_up(number, f"K{number}"), "FraudeStatus", status), sender="001"
            ),
        )

    for number in (1, 2, 3):
        answer(number, "04")
    assert (worker.numbers("/worklist"), worker.numbers("/investigations")) == ([], [1, 2, 3])
    answer(1, "06")
    gateway.send(
        "008", fs801(signal("K2", "nobody", "Intrekking", 2), signal("K3", "nobody", "Sluiting", 3))
    )
    assert worker.numbers("/investigations") == [3]


def test_a_provider_s_page_counts_what_stands(gateway):
    def report(owner, kenmerk, amount, party=PARTIES[1], **more):
        xml = signal(kenmerk, owner=owner, parties=[person("Ander"), party], **more)
        gateway.send(
            owner,
            fs801(
                edit(xml, "<Samenvatting>", tag("Bedrag", amount) + "<Samenvatting>"), sender=owner
            ),
        )

    for owner, amount in (
        ("008", "100.50"),
        ("015", 200),
        ("009", 400),
        ("009", 800),
        ("010", 1600),
        ("011", 3200),
    ):
        report(owner, f"K{amount}", amount)
    report("009", "K800", 800, kind="Intrekking", number=4)
    report("010", "K1600", 1600, company("Kwikstaart", "87654321"), kind="Wijziging", number=5)
    report("012", "Naamgenoot", 6400, company("Kwikstaart"))
    restrictions.set_restricted(gateway.chain, 6, "Betwist", True)
    worker = Visitor(gateway, "caseworker")
    (link,) = worker.page("/signals/1").xpath("//a[contains(@href, '/parties/')]/@href")
    page = worker.page(link)
    assert page.xpath("//*[@class='tiles']//strong/text()") == ["3", "3", "€ 700.50"]
    assert page.xpath("//ol//a/text()") == [f"Signal {n}" for n in (5, 4, 3, 2, 1)]
    assert len(page.xpath("//li[@class='uncounted']")) == 2
