"""Whatever happens to the link, each signal has one number and arrives once and in order."""

import sqlite3
from contextlib import closing

import pytest
import trustme

from tests.support.chains import outcomes
from tests.support.commands import complaint, json_lines, signaalketen
from tests.support.console import Visitor
from tests.support.messages import bijlage, fs801, signal
from tests.support.waiting import until

ALWAYS = float("inf")
SEND, FETCH, CONFIRM = "POST .*/messages", "POST .*/mailbox", "POST .*/confirmations"


def history(sites, number, kenmerk):
    """Posts three versions at once, for an insurer and an agency, and returns their ids."""
    signals = [signal(kenmerk, ["015", "004"], summary="1")]
    signals += [signal(kenmerk, ["015", "004"], "Wijziging", number, summary=n) for n in "23"]
    return [sites.post("008", fs801(each)).json()["id"] for each in signals]


def collect(sites, code):
    got = []
    for item in sites.get(code, "/v1/mailbox")["items"]:
        got.append(sites.fetch(code, item))
        sites.call(code, "DELETE", f"/v1/mailbox/{item['id']}")
    return got


def assert_whole(sites, number, ids):
    sites.rest()
    for each in ids:
        assert outcomes(sites.decided("008", each)) == [("routed", number, ["004", "015"])]
    for code in ("015", "004"):
        got = [(each["SignaalNummer"], each["Samenvatting"]) for each in collect(sites, code)]
        assert got == [(str(number), summary) for summary in "123"]
    assert [each.is_receipt for each in collect(sites, "008")] == [True] * 3


def test_a_request_that_is_cut_refused_or_left_hanging_loses_and_doubles_nothing(sites):
    """These are the ways in which real HTTP fails. The simulation tries every moment."""
    ways = {SEND: ["in the request", 429, "hang"], FETCH: ["in the answer"], CONFIRM: [503]}
    faults = [
        sites.proxy.fail(request, how, containing=b"<Samenvatting>" if request == FETCH else b"")
        for request, theirs in ways.items()
        for how in theirs
    ]
    assert_whole(sites, 1, history(sites, 1, "K1"))
    assert [each.struck for each in faults] == [1] * 5


def test_a_backlog_crosses_in_batches_and_is_numbered_in_order(sites):
    down = sites.proxy.fail("POST", "before", times=ALWAYS)
    ids = [sites.post("008", fs801(signal(f"K{index}"))).json()["id"] for index in range(40)]
    down.end()
    sites.rest()
    numbers = [sites.decided("008", each)["signals"][0]["number"] for each in ids]
    assert numbers == [*range(1, 41)]
    assert sum("/messages" in request for request, *_ in sites.proxy.crossed) < 20


def test_no_receipt_leaves_before_its_copy_is_with_zn(sites):
    stuck = sites.proxy.fail(FETCH, 500, times=ALWAYS, containing=b"<Samenvatting>")
    sent = sites.post("003", fs801(signal(to=["015", "004"], owner="003"), sender="003")).json()
    stuck.wait(2)
    sites.mailbox("004")
    assert sites.get("003", "/v1/mailbox")["items"] == []
    (trace,) = json_lines(sites.nza.operate("trace", sent["id"], "--json").stdout)
    assert "ZN to fetch it" in trace["waits_for"]
    stuck.end()
    assert sites.fetch("003", sites.mailbox("003")[0]).receivers() == [
        "015:Informatie",
        "004:Informatie",
    ]
    assert "is with ZN" in sites.nza.operate("trace", 1).stdout
    assert "015 to collect it" in sites.zn.operate("trace", 1).stdout


@pytest.mark.parametrize(("how", "size"), [(500, 10), ("hang", 2_000_000)])
def test_one_failing_or_large_message_holds_up_no_other_sender(sites, how, size):
    files = [bijlage(b"%PDF" + bytes(size))]
    stuck = [
        sites.proxy.fail(request, how, times=ALWAYS, containing=b">vast<")
        for request in (SEND, FETCH)
    ]
    own = [fs801(signal("A", summary="vast", attachments=files))]
    own += [fs801(signal("A", kind="Wijziging", number=3))]
    ids = [sites.post("008", each).json()["id"] for each in own]
    theirs = signal("B", ["015"], owner="003", summary="vast", attachments=files)
    sites.post("003", fs801(theirs, sender="003"))
    sites.post("003", fs801(signal("B", ["015"], "Wijziging", 1, "003", "erna"), sender="003"))
    for each in stuck:
        each.wait()

    other = sites.post("009", fs801(signal("C", ["015"], owner="009", summary="los"), sender="009"))
    assert outcomes(sites.decided("009", other.json()["id"])) == [("routed", 2, ["015"])]
    assert [sites.fetch("015", each)["Samenvatting"] for each in sites.mailbox("015")] == ["los"]
    assert {sites.get("008", f"/v1/submissions/{each}")["state"] for each in ids} == {"received"}

    for each in stuck:
        each.end()
    sites.rest()
    assert [outcomes(sites.decided("008", each)) for each in ids] == [[("routed", 3, ["004"])]] * 2
    assert [each["Samenvatting"] for each in collect(sites, "015")] == ["los", "vast", "erna"]


def test_while_nza_is_away_for_a_day_zn_goes_on_accepting(sites):
    visitor, first = Visitor(sites, "partner", "008"), history(sites, 1, "K1")
    assert_whole(sites, 1, first)
    sites.nza.process.kill()
    ids = history(sites, 2, "K2")
    assert sites.get("008", f"/v1/submissions/{ids[0]}")["state"] == "received"
    for path in ("/v1/signals", "/v1/signals/1", "/v1/signals/1/versions/1"):
        assert sites.call("008", "GET", path).status_code == 503
    assert visitor.http.get("/signals/1").status_code == 503
    assert "NZa cannot be reached" in visitor.text(f"/submissions/{first[0]}")

    until(lambda: "link_up 0.0" in sites.zn.operate("metrics").stdout, "the metric to fall")
    with closing(sqlite3.connect(sites.zn.data / "signaalketen.db", timeout=60)) as db, db:
        db.execute("UPDATE journal SET created_at = datetime(created_at, '-1 day')")
    doctor = sites.zn.operate("doctor", max_message_bytes=1000)
    assert (doctor.returncode, "WRONG  link" in doctor.stdout) == (1, True)
    assert "zn.link has not finished 3 messages, the oldest of 24 hours ago" in doctor.stdout
    assert "It waits for the link to NZa" in sites.zn.operate("trace", ids[0]).stdout
    assert "Down" in Visitor(sites.zn, "operator", "017").text("/flow")

    sites.nza.start()
    assert_whole(sites, 2, ids)
    assert "link_up 1.0" in sites.zn.operate("metrics").stdout
    assert "link_up 1.0" in sites.nza.operate("metrics").stdout


def test_while_zn_is_away_nza_goes_on_and_says_so(sites):
    sites.send("008", fs801())
    sites.zn.process.kill()
    sent = [signal("K", ["015"], owner="003"), signal("K", ["015"], "Wijziging", 2, "003", "later")]
    for each in sent:
        sites.decided("003", sites.post("003", fs801(each, sender="003")).json()["id"])
    doctor = sites.nza.operate("doctor", "--now", "2999-01-01", max_message_bytes=1000).stdout
    assert "ZN does not call" in doctor
    assert "nza.link has not finished" in doctor
    sites.zn.start()
    sites.rest()
    assert [each["Samenvatting"] for each in collect(sites, "015")] == ["Een vermoeden", "later"]


def test_a_revoked_token_is_replaced_without_a_restart(sites):
    assert sites.nza.operate("token", "revoke", sites.token_file.read_text()).returncode == 0
    ids = history(sites, 1, "K1")
    until(lambda: "new link token" in sites.zn.process.log.read_text(), "ZN to complain")
    assert "no working token" in sites.nza.operate("doctor").stdout
    assert sites.get("008", f"/v1/submissions/{ids[0]}")["state"] == "received"
    token = sites.nza.operate("token", "create", "017", "--link").stdout
    sites.token_file.write_text(token)
    assert_whole(sites, 1, ids)
    assert token.strip() not in sites.zn.process.log.read_text()


def test_nothing_crosses_until_the_certificate_is_right(two_serves, tmp_path):
    authority, ca, certificate = trustme.CA(), tmp_path / "ca.pem", tmp_path / "nza.pem"
    trustme.CA().cert_pem.write_to_path(ca)
    sites = two_serves()

    def serve_as(name):
        authority.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(certificate)
        sites.nza.restart(tls_cert_file=certificate)

    def complains(what):
        until(lambda: what in sites.zn.process.log.read_text(), "ZN to complain")
        assert sites.get("008", f"/v1/submissions/{sent['id']}")["state"] == "received"

    serve_as("elsewhere.example")
    sites.zn.restart(link_url=sites.nza.url.replace("http:", "https:"), link_ca_file=ca)
    sent = sites.post("008", fs801()).json()
    complains("unable to get local issuer")
    authority.cert_pem.write_to_path(ca)
    complains("mismatch")
    serve_as("127.0.0.1")
    assert outcomes(sites.decided("008", sent["id"])) == [("routed", 1, ["004"])]


def test_plain_http_goes_only_to_loopback_or_to_the_host_that_is_named(tmp_path):
    def migrate(**settings):
        settings = {"site": "zn", "link_url": "http://nza.example:8000"} | settings
        return signaalketen("migrate", "--data", tmp_path, settings=settings)

    assert "https://" in complaint(migrate())
    assert "https://" in complaint(migrate(link_plain_http_host="other.example"))
    assert 'site = "zn"' in complaint(migrate(site="both", link_url="https://nza.example"))
    assert migrate(link_plain_http_host="nza.example").returncode == 0
    serve = signaalketen("serve", "--port", 0, "--data", tmp_path, settings={"site": "zn"})
    assert "link_url and link_token" in complaint(serve)
