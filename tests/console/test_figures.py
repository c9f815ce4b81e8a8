"""The overview, the lists that it leads to, and their exports."""

import csv
import io
import re
from datetime import datetime, timedelta

import openpyxl

from cli.sandbox import history
from common.store.register.search import Wanted
from services.register import figures
from tests.support.console import Visitor
from tests.support.messages import NIEUW, edit, fs801, fs802, signal


def exported(visitor, query=""):
    body = visitor.http.get(f"/export.csv?{query}").content.decode("utf-8-sig")
    return [*csv.DictReader(io.StringIO(body), delimiter=";")]


def test_every_figure_leads_to_a_list_and_an_export_of_that_length(gateway_in, embedded):
    history.play(embedded.chain.at(embedded.chain.clock() - timedelta(days=200)), 40)
    embedded.send(NIEUW)
    visitor = Visitor(gateway_in("embedded"), "caseworker")
    middle = embedded.chain.clock() - timedelta(days=400)
    assert len(visitor.page("/overview").xpath("//ol[@class='months']/li")) > 18
    for given in ({}, {"organisation": "005", "since": f"{middle:%Y-%m}-14"}):
        page = visitor.page("/overview", **given)
        links = page.xpath("//main//a[starts-with(@href, '/signals')]")
        assert len(links) > 20
        for link in links:
            (figure,) = link.xpath("strong | span[1] | b") or link.xpath("../../td[last()]")
            count, query = int(figure.text), link.get("href").partition("?")[2]
            assert re.search(rf"\b{count} signals?\b", visitor.text(link.get("href"))) or not query
            assert len(exported(visitor, query)) == count, query
    assert "ends before it begins" in visitor.text(
        "/overview", since="2026-02-01", until="2026-01-31"
    )


def test_a_long_list_is_counted_to_its_end_and_agrees_with_its_export(gateway):
    gateway.send("008", fs801(*(signal(f"Zaak {n}", "nobody") for n in range(1100))))
    gateway.send("008", fs801(signal("Zaak 1", ["004"], "Sluiting", 2)))
    visitor = Visitor(gateway, "caseworker")
    assert "1,100 signals" in visitor.text("/signals", q="zaak")
    assert "1,099 signals" in visitor.text("/signals", state="registered")
    for state in ("routed", "closed"):
        badges = visitor.page("/signals", state=state).xpath("//td/span/text()")
        assert [row["State"] for row in exported(visitor, f"state={state}")] == [" | ".join(badges)]
        assert badges == ["Closed", "Forwarded"]
    assert "ends before it begins" in visitor.text(
        "/signals", since="2026-02-01", until="2026-01-31"
    )


def test_each_party_s_current_result_counts(chain):
    def status(xml, result):
        done = f"<FraudeStatus>05</FraudeStatus><OnderzoekResultaat>{result}</OnderzoekResultaat>"
        return re.sub("<FraudeStatus>..</FraudeStatus>", done, xml) if result else xml

    def say(party, result, kind="Wijziging"):
        xml = (
            fs801(signal(to=["004", "005"], kind=kind, number=1))
            if party == "008"
            else fs802(sender=party)
        )
        assert chain.send(status(xml, result))["state"] == "accepted"
        return {
            result: sorted(who) for result, who in figures.of(chain.chain, Wanted()).parties.items()
        }

    chain.send(fs801(signal(to=["004", "005"])))
    assert say("004", "02") == {"02": ["004"]}
    assert say("005", "05") == {"02": ["004"], "05": ["005"]}
    assert say("008", "02", "Sluiting") == {"02": ["004", "008"], "05": ["005"]}
    assert figures.of(chain.chain, Wanted()).results == {"02": 1, "05": 1}
    assert say("008", None) == {"02": ["004"], "05": ["005"]}
    assert say("004", "06") == {"06": ["004"], "05": ["005"]}
    assert say("005", None) == {"06": ["004"]}
    assert say("008", "02", "Intrekking") == {}


def test_the_workbook_has_dates_amounts_and_text_as_such(gateways):
    gateways.send("008", edit(NIEUW, "102000", "1020.5", "KenmerkCZ001", "0012"))
    markup = "<r><t>a</t></c></r>"
    gateways.send("008", fs801(signal(markup, summary="=1+1"), signal("Andermans", ["015"])))
    gateways.send("015", fs801(signal("Vreemd", owner="015"), sender="015"))
    answer = Visitor(gateways, "partner", "008").http.get("/export.xlsx")
    names, *rows = openpyxl.load_workbook(io.BytesIO(answer.content)).active.rows
    _, second, first = ({n.value: cell for n, cell in zip(names, row, strict=True)} for row in rows)
    assert [first[name].value for name in ("Signal number", "Reference", "Amount")] == [
        1,
        "0012",
        1020.5,
    ]
    assert isinstance(first["Registered"].value, datetime)
    assert (second["Summary"].value, second["Summary"].data_type) == ("=1+1", "s")
    assert second["Reference"].value == markup
    receiver = Visitor(gateways, "partner", "015")
    assert [row["Reference"] for row in exported(receiver)] == ["Vreemd", "Andermans"]
    assert [row["Reference"] for row in exported(receiver, "role=reporter")] == ["Vreemd"]
