"""That a page leaves no doubt about what has become of a signal."""

import re

from services.delivery import parked
from services.register import browsing, casework
from tests.support.console import Visitor
from tests.support.messages import NIEUW, bijlage, edit, fs801, fs802, signal
from tests.support.storage import sql
from tests.support.waiting import until

CASE = "KenmerkCZ001"


def badges(page):
    return page.xpath("//main//span[contains(@class, 'badge')]/text()")


def test_a_withdrawal_is_unmistakable(gateways):
    gateways.send("008", fs801(signal(to=["015:Opvolging"])))
    gateways.send("008", fs801(signal(to=["015"], kind="Intrekking", number=1)))
    gateways.send("015", fs802(sender="015"))
    visitor = Visitor(gateways, "partner", "015")
    assert badges(visitor.page("/inbox")) == ["Withdrawn"]
    for version in (1, 2):
        page = visitor.text("/signals/1", version=version)
        assert ("The reporter withdrew this signal" in page, "Write a follow-up" in page) == (
            True,
            False,
        )


def test_what_was_declined_or_not_delivered_says_so_and_can_be_sent_again(gateways):
    visitor = Visitor(gateways, "partner", "008")
    held = gateways.send("008", fs801(signal("A", "unknown")))
    path = f"/submissions/{gateways.send('008', fs801(signal('B', ['004', '005'])))['id']}"
    casework.decline(gateways.chain, 1, "Niet bevoegd")
    parked.discard(gateways.chain, gateways.mailbox("004")[0]["id"], "Kapot")
    until(lambda: badges(visitor.page("/submissions")) == ["Not delivered", "Declined"], "both")
    for page in (path, "/signals/2", "/signals", "/submissions"):
        assert "Not delivered to IGJ (004)" in visitor.text(page)
    for page in (f"/submissions/{held['id']}", "/signals/1"):
        assert "no receiver got it. Reason: Niet bevoegd" in visitor.text(page)
    assert "Accepted" not in badges(visitor.page(path))

    fields = visitor.form(path, "/again")
    for _ in range(2):
        assert "not+again" not in visitor.submit(fields, f"{path}/again").headers["location"]
    assert gateways.fetch("004", *gateways.mailbox("004"))["InternKenmerk"] == "B"
    assert (len(gateways.mailbox("005")), badges(visitor.page(path))[0]) == (1, "Accepted")


def test_a_follow_up_or_a_file_that_was_given_up_can_be_sent_again(gateway):
    gateway.send("008", fs801())
    lost = {"004": gateway.send("004", fs802())["id"]}
    parked.discard(gateway.chain, gateway.mailbox("008", 2)[1]["id"], "Kapot")
    gateway.steps.paused.add("nza.number")
    lost["008"] = gateway.post("008", fs801(signal("K2"))).json()["id"]
    sql(
        gateway.chain,
        "UPDATE journal SET state = 'parked' WHERE state = 'pending' AND queue = 'nza.number'",
    )
    parked.discard(gateway.chain, None, "Kapot")
    assert "nza.number" in Visitor(gateway, "operator").text("/audit")  # and not translated
    gateway.steps.paused.clear()
    for code, submission_id in lost.items():
        visitor, path = Visitor(gateway, "partner", code), f"/submissions/{submission_id}"
        visitor.submit(visitor.form(path, "/again"), f"{path}/again")
    assert gateway.fetch("004", gateway.mailbox("004", 2)[1])["InternKenmerk"] == "K2"
    assert "Opvolging" in [
        gateway.fetch("008", each)["SignaalType"] for each in gateway.mailbox("008", 3)
    ]


def test_a_change_does_not_restart_the_wait_for_nza(embedded):
    embedded.send(fs801(signal(to="unknown")))
    (since,) = browsing.worklist(embedded.chain, 0, 9).values()
    embedded.send(fs801(signal(to="unknown", kind="Wijziging", number=1)))
    assert browsing.worklist(embedded.chain, 0, 9) == {1: since}
    embedded.assign(1, "004:Informatie")
    embedded.send(fs801(signal(to="unknown", kind="Wijziging", number=1, summary="weer")))
    assert browsing.worklist(embedded.chain, 0, 9)[1] > since


def test_a_closing_without_names_keeps_them_for_those_who_had_them(gateways):
    for kenmerk in (CASE, *"ABCDEFGHIJ"):  # one by one, as signals may pass each other on the link
        gateways.send("008", edit(NIEUW, CASE, kenmerk))
    gateways.send("008", fs801(signal(CASE, ["004", "015"], "Sluiting", 1)))
    gateways.send("008", fs801(signal("A", ["004"], "Wijziging", 2)))  # which takes them back
    nza = Visitor(gateways, "caseworker")
    for visitor, had_them in [
        (nza, True),
        *((Visitor(gateways, "partner", code), code != "015") for code in ("008", "004", "015")),
    ]:
        for path in ("/signals?q=1", "/signals/1", "/export.csv?q=1"):
            assert ("Zorgverlener" in visitor.http.get(path).text) == had_them, path
    assert "Zorgverlener" not in nza.text("/signals", q="2")
    assert "Signal 4 and 2 more" in nza.text("/signals/1")


def test_every_change_shows(gateway):
    long = " ".join(f"woord{n}" for n in range(400))
    file = bijlage(b"%PDF", "Factuur 01/2024.pdf")

    def version(kind="Wijziging", amount=1200, to=("004", "005"), **more):
        text, number = f"{long} voor {amount} euro {long}", None if kind == "Nieuw" else 1
        return signal(to=to, kind=kind, number=number, summary=text, attachments=[file], **more)

    later = {"signalled": "2017-01-01T09:30:00Z"}
    versions = [version("Nieuw"), version(**later), version(amount=7200, **later)]
    versions += [version(amount=7200, to=("005", "004"), **later)]
    gateway.send("008", fs801(*versions, *(version(amount=n) for n in range(30))))
    visitor = Visitor(gateway, "caseworker")
    assert "Show what changed in version 4" in visitor.text("/signals/1")
    page = visitor.page("/signals/1", version=4)
    second, third, fourth = (page.get_element_by_id(f"version-{n}") for n in (2, 3, 4))
    assert [each.text_content() for each in second.iter("del", "ins")] == [
        "1 Jan 2017, 01:00",
        "1 Jan 2017, 10:30",
    ]
    assert third.xpath(".//mark/text()") == ["1200", "7200"]
    assert "Only the order" in fourth.text_content()

    address = "/signals/1/versions/1/attachments/1"
    assert (
        'filename="Factuur 01_2024.pdf"' in visitor.http.get(address).headers["content-disposition"]
    )
    assert page.xpath("//@download") == []
    login = Visitor(gateway).http.get(address).headers["location"]
    assert login == "/login?next=%2Fsignals%2F1%3Fversion%3D1"


def test_the_audit_page_filters_by_action_and_records_no_view_of_nothing(gateway):
    gateway.send("008", fs801())
    reader, operator = Visitor(gateway, "caseworker"), Visitor(gateway, "operator")
    assert reader.http.get("/signals/1/versions/1/attachments/1").status_code == 404
    assert "Nothing found" in operator.text("/audit", action="viewed")
    for action, count in (("logged-in", 2), ("submitted", 1)):
        assert len(operator.page("/audit", action=action).xpath("//tbody/tr")) == count
    assert (
        len(
            re.findall(
                "logged-in", gateway.operate("audit", "list", "--action", "logged-in").stdout
            )
        )
        == 2
    )


def test_related_signals_say_how_many_are_not_listed(gateway):
    for nth in range(11):
        gateway.send("008", edit(NIEUW, "KenmerkCZ001", f"K{nth}"))
    visitor = Visitor(gateway, "caseworker")
    first, *_ = visitor.page("/signals/1").xpath("//section[h2='Also in other signals']//small")
    *listed, more = first.findall("a")
    assert (len(listed), more.text) == (8, "and 2 more")
    assert sorted(visitor.numbers(more.get("href"))) == [*range(1, 12)]


def test_an_attachment_after_an_ended_login_leads_to_its_page(gateway):
    gateway.send("008", fs801(signal(to=["004"], attachments=[bijlage(b"%PDF", "a.pdf")])))
    page = Visitor(gateway, "partner", "004").page("/signals/1")
    (link,) = page.xpath("//a[contains(@href, '/attachments/')]")
    assert link.get("download") is None  # with that, a browser would save the login page
    answer = Visitor(gateway).http.get(link.get("href"))
    assert answer.headers["location"] == "/login?next=%2Fsignals%2F1%3Fversion%3D1"


def test_a_period_that_ends_before_it_begins_is_explained(gateway):
    for role, path in (
        ("caseworker", "/signals"),
        ("caseworker", "/overview"),
        ("operator", "/audit"),
    ):
        visitor = Visitor(gateway, role)
        for last, is_wrong in (("2026-01-31", True), ("2026-02-01", False)):
            text = visitor.http.get(f"{path}?since=2026-02-01&until={last}").text
            assert ("The period ends before it begins" in text) == is_wrong
