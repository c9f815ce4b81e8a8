"""The worked case through two installations that share only the link."""

import io
import re
from collections import Counter
from contextlib import closing

from common.link import frames
from tests.support.apart import TwoStacks
from tests.support.case import assert_ten_deliveries
from tests.support.chains import assert_valid
from tests.support.messages import CASE_FILES, CASE_HOPS, Delivery, bijlage, fs801, signal
from tests.support.storage import stored
from tests.support.waiting import until


def test_two_serves_give_the_ten_deliveries_and_the_twenty_hops(sites):
    hops, arrived = [], {}

    def hop(source, target, message):
        assert_valid(message)
        hops.append(
            (source, target, message["BerichtCode"], message.envelope, message["SignaalType"])
        )

    for path in CASE_FILES:
        sender = (sent := Delivery(path.read_bytes()))["VerzenderID"]
        sites.send(sender, sent.body)
        hop(sender, sent["RouteerderID"], sent)
    crossed = {}
    for request, sent, answer in sites.proxy.crossed:
        batch = {"messages": sent, "mailbox": answer}.get(
            re.search(r"(\w+)(\?|$)", request)[1], b""
        )
        for header, body in frames.read(io.BytesIO(batch)):
            if header.size and header.leg.is_xml:
                crossed[header.id] = Delivery(body.open().read()), header.leg
    for message, leg in crossed.values():
        if leg != "receipt":
            hop(*(("017", "001") if leg == "submitted" else ("001", "017")), message)

    for code, count in {"004": 2, "005": 3, "008": 5}.items():
        for item in sites.mailbox(code, count):
            arrived.setdefault(code, []).append(message := sites.fetch(code, item))
            hop("017" if code == "008" and not message.is_receipt else "001", code, message)
            if message.is_receipt:
                assert message.body == crossed[item["id"]][0].body

    assert_ten_deliveries(arrived)
    assert Counter(hops) == Counter(map(tuple, CASE_HOPS))


def test_sites_with_workers_databases_and_queues_of_their_own_give_the_same(servers, tmp_path):
    with closing(TwoStacks(tmp_path, servers, servers)) as sites:
        for path in CASE_FILES:
            sender = Delivery(path.read_bytes())["VerzenderID"]
            (partner := sites.stack_of(sender).partner).publish(sender, path.read_bytes())
            ((_, report),) = partner.wait_for(partner.reports, sender)
            sites.rest()
        codes = ("004", "005", "008")
        assert_ten_deliveries({c: sites.stack_of(c).partner.deliveries(c) for c in codes})

        query = "SELECT source, target FROM journal WHERE source != target AND kind LIKE 'FS80_'"
        at_zn, at_nza = (Counter(stack.sql(query)) for stack in sites.stacks.values())
        assert at_zn | at_nza == Counter((hop[0], hop[1]) for hop in CASE_HOPS)
        assert sites.stacks["zn"].sql("SELECT count(*) FROM versions") == [(0,)]
        for stack in sites.stacks.values():
            seen = {e["step"] for e in stack.events() if e.get("submission_id") == report["id"]}
            assert seen == {name.split(".")[1] for name in stack.workers}
            doctor = stack.command("doctor", max_message_bytes=1000)
            assert (doctor.returncode, "ok     link" in doctor.stdout) == (0, True), doctor.stdout


def test_zn_keeps_content_only_while_it_is_under_way_or_uncollected(sites):
    def zn_has(text):
        return text in stored(sites.zn.chain)

    there = signal(summary="heenweg", attachments=[bijlage(b"%PDF-bijlage-heen" * 20_000)])
    back = signal(
        "K2", ["015"], owner="003", summary="terugweg", attachments=[bijlage(b"%PDF-terug")]
    )
    down = sites.proxy.fail("/messages", 503, times=float("inf"))
    sites.post("008", fs801(there))
    down.wait()
    assert zn_has(b"heenweg")
    down.end()
    sites.send("003", fs801(back, sender="003"))

    until(lambda: not zn_has(b"heenweg") and not zn_has(b"bijlage-heen"), "ZN to let go of it")
    assert (zn_has(b"terugweg"), zn_has(b"%pdf-terug")) == (True, True)
    (item,) = sites.mailbox("015")
    assert sites.fetch("015", item)["Samenvatting"] == "terugweg"
    sites.call("015", "DELETE", f"/v1/mailbox/{item['id']}")
    until(lambda: not zn_has(b"terugweg") and not zn_has(b"%pdf-terug"), "ZN to let go of it")
    (theirs,) = sites.get("015", "/v1/signals")["items"]
    looked_up = sites.call("015", "GET", f"/v1/signals/{theirs['number']}/versions/1")
    assert (b"terugweg" in looked_up.content, zn_has(b"terugweg")) == (True, False)
