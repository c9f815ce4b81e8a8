"""The insurer's report at ZN says what happened at either site."""

import json

from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, json_lines
from tests.support.console import Visitor
from tests.support.messages import NIEUW, bijlage, edit, follow_up, fs801, fs802, signal, with_value
from tests.support.storage import sql
from tests.support.waiting import until


def line_of(xml, text):
    return xml[: xml.index(text)].count("\n") + 1


def discard(site, entry_id):
    result = site.operate("parked", "discard", entry_id, "--reason", "Opgegeven")
    assert result.returncode == 0, result.stderr


def test_a_report_is_the_same_as_in_one_installation(near, new_gateway):
    """With the lines of the file as it was sent, and each warning once."""
    padded = edit(NIEUW, "<Header>", "<!--\n\n\n-->\n<Header>", "urn:signaalketen", "urn:other")
    change = fs801(
        signal("KenmerkCZ001", ["015"], "Wijziging", 1), signal("X", kind="Wijziging", number=7)
    )
    early = fs801(signal("KenmerkCZ001", ["015"], "Sluiting", 1)).replace(
        "2017-01-02T09", "2016-01-02T09"
    )

    def reports(gateway):
        found = [gateway.send("008", each) for each in (padded, change, early, change)]
        return json.dumps([r | {"id": ""} for r in found]).split("registered_at")[0], [
            (finding["code"], finding["path"], finding["line"])
            for report in found
            for part in (report, *report["signals"])
            for finding in part["findings"]
        ]

    assert (apart := reports(near)) == reports(new_gateway())
    assert {"DIALECT", "HOLDER_LEFT_OUT", "UNKNOWN_SIGNAL", "OUT_OF_ORDER"} <= {
        f[0] for f in apart[1]
    }


def test_if_nza_refuses_what_zn_accepted_the_report_says_so(two_serves):
    stricter = {"organisations": json.dumps({"016": {"router": "nza"}})}
    sites = two_serves(
        nza=stricter | {"max_attachment_bytes": 10, "max_xml_bytes": 500, "max_signals": 1}
    )
    xml = "\n\n" + fs801(signal("A", owner="014"), signal("B", owner="013"), sender="014")
    (finding,) = (report := sites.send("014", xml))["findings"]
    assert (report["state"], finding["id"]) == ("rejected", "no-mandate")
    assert finding["line"] == line_of(xml, "<AanleverOrganisatieID>013")

    moved = fs801(signal(owner="016"), sender="016")
    (finding,) = sites.send("016", moved)["findings"]
    assert (finding["id"], finding["line"]) == ("not-of-zn", line_of(moved, "<VerzenderID>"))
    assert "other mandates for 014, 016" in sites.zn.operate("doctor").stdout

    sites.nza.restart(organisations=sites.zn.settings["organisations"])
    again = sites.send("014", xml)
    assert (again["id"], again["state"], codes(again)) == (report["id"], "accepted", [])
    large = sites.send("008", fs801(signal(to=["015"], attachments=[bijlage(b"%PDF" * 999)])))
    assert (outcomes(large), len(sites.mailbox("015"))) == ([("routed", 3, ["015"])], 1)


def test_a_copy_for_one_whom_zn_does_not_serve_is_parked_at_nza(two_serves):
    sites = two_serves(nza={"organisations": json.dumps({"004": {"router": "zn"}})})
    sent = sites.post("003", fs801(signal(owner="003"), sender="003")).json()
    (parked,) = until(
        lambda: json_lines(sites.nza.operate("parked", "list", "--json").stdout), "it"
    )
    assert (parked["queue"], "settings agree" in parked["error"]) == ("nza.link", True)
    assert "004 does not belong to ZN" in sites.zn.process.log.read_text()
    discard(sites.nza, parked["id"])
    assert sites.decided("003", sent["id"])["signals"][0]["missed"] == ["004"]


def test_a_discard_at_zn_reaches_the_sender_who_can_send_it_again(near):
    for sender in ("003", "008"):
        xml = fs801(signal(to=["015", "004"], owner=sender), sender=sender)
        sent = near.send(sender, xml)
        discard(near.zn, near.mailbox("015")[0]["id"])
        near.rest()
        (missed,) = near.decided(sender, sent["id"])["signals"]
        assert (missed["state"], missed["missed"], missed["reason"]) == (
            "undelivered",
            ["015"],
            "Opgegeven",
        )
        assert near.get("015", f"/v1/signals/{missed['number']}")["role"] == "receiver"

        assert near.post(sender, xml).json()["duplicate"] is False
        near.rest()
        assert outcomes(near.decided(sender, sent["id"]))[0][::2] == ("routed", ["004", "015"])
        (item,) = near.mailbox("015")
        near.call("015", "DELETE", f"/v1/mailbox/{item['id']}")
        assert near.post(sender, xml).json()["duplicate"] is True
        near.rest()
        assert near.get("015", "/v1/mailbox")["items"] == []

    assert "Forwarded to" in Visitor(near, "partner", "008").text(f"/submissions/{sent['id']}")
    answer = near.send("004", fs802(follow_up(2)))
    receipt, *_, copy = near.mailbox("008", 3)
    for item in (receipt, copy):
        discard(near.zn, item["id"])
    near.rest()
    assert codes(near.decided("008", sent["id"])) == ["NO_RECEIPT"]
    assert near.decided("004", answer["id"])["signals"][0]["missed"] == ["008"]


def test_a_discard_at_nza_reaches_the_insurer(near):
    near.nza.steps.paused.add("nza.split")
    sent = near.post("008", xml := fs801()).json()
    sql(near.nza.chain, "UPDATE journal SET state = 'parked' WHERE queue = 'nza.split'")
    discard(near.nza, "--all")
    assert near.decided("008", sent["id"])["signals"][0]["missed"] == ["004"]

    near.nza.steps.paused.clear()
    assert near.post("008", xml).json()["duplicate"] is False
    assert outcomes(near.decided("008", sent["id"])) == [("routed", 1, ["004"])]


def test_what_has_not_crossed_can_be_discarded_and_what_has_cannot(sites):
    refusing = sites.proxy.fail("/messages", 413, times=float("inf"))
    sent = sites.post("008", xml := fs801()).json()
    (parked,) = until(lambda: json_lines(sites.zn.operate("parked", "list", "--json").stdout), "it")
    assert "limits the size" in parked["error"]
    discard(sites.zn, parked["id"])
    assert outcomes(sites.decided("008", sent["id"])) == [("undelivered", None, [])]

    refusing.end()
    for request in ("/mailbox", "/messages"):
        silent = sites.proxy.fail(request, "after", times=float("inf"), containing=b'"accepted"')
    sites.post("008", xml)

    def waiting():
        (trace,) = json_lines(sites.zn.operate("trace", sent["id"], "--json").stdout)
        return trace["elsewhere"] and trace

    trace = until(waiting, "NZa to have it")
    assert trace["waits_for"][0].startswith("NZa's report")
    *_, handed_over = (each for each in trace["hops"] if each["queue"] == "zn.link")
    refusal = sites.zn.operate("parked", "discard", handed_over["message_id"], "--reason", "x")
    assert "No parked message" in complaint(refusal, 1)
    silent.end()  # ZN asks for the report by itself
    assert outcomes(sites.decided("008", sent["id"])) == [("routed", 1, ["004"])]


def test_a_time_that_lay_in_the_future_at_zn_blocks_nothing_however_late_nza_gets_it(near):
    def version(kind, year):
        xml = fs801(signal(kind=kind, number=1, summary=kind))
        return with_value(xml, "VerzendDatumTijd", f"{year}-01-01T00:00:00Z")

    near.send("008", fs801())
    work, near.nza.work = near.nza.work, near.zn.steps.run_to_rest  # the link is down
    near.zn.post("008", version("Wijziging", 2021))
    with near.zn.chain.transaction() as store:
        early = store.submissions.get(store.submissions.newest("008", None, 1)[0]["id"])
        early.received_at = early.received_at.replace(year=2020, day=1)
        store.submissions.save(early)
    near.nza.work = work
    assert outcomes(near.send("008", version("Intrekking", 2020))) == [("routed", 1, ["004"])]
