"""An erasure at NZa reaches ZN, and says whether ZN has confirmed."""

from services.privacy import eraser
from tests.support.commands import json_lines
from tests.support.messages import bijlage, edit, fs801, signal
from tests.support.storage import sql, stored
from tests.support.waiting import until


def erase(sites, what, *flags):
    result = sites.nza.operate("erase", what, "--reason", "Verzoek", "--yes", "--json", *flags)
    assert result.returncode == 0, result.stderr
    return json_lines(result.stdout)[0]["zn_confirmed"]


def empty_mailboxes(sites, *codes):
    for code in codes:
        for item in sites.mailbox(code):
            sites.call(code, "DELETE", f"/v1/mailbox/{item['id']}")


def test_it_reaches_zn_s_reports_and_refused_files(sites):
    first = sites.send("008", fs801(signal("Zoë-geheim", ["015"]), signal("blijft", ["015"])))
    change = signal("Zoë-geheim", kind="Wijziging", number=1, summary="geheim")
    for broken in (
        edit(fs801(change), ">Ja<", ">ja<"),
        fs801(signal("Zoë-geheim")).encode("latin-1"),
    ):
        assert sites.post("008", broken).status_code == 422
    stranger = signal("ander", kind="Wijziging", number=1, owner="009", summary="geheim")
    partial = sites.send(
        "009", fs801(signal("eigen", "nobody", owner="009"), stranger, sender="009")
    )
    sites.post("008", edit(fs801(signal("los", summary="bewaard")), ">Ja<", ">ja<"))
    empty_mailboxes(sites, "008", "015")
    assert partial["state"] == "partial"
    assert b"geheim" in stored(sites.zn.chain)

    assert erase(sites, 1) is True
    for site in (sites.zn, sites.nza):
        assert b"geheim" not in stored(site.chain)
    assert b"bewaard" in stored(sites.zn.chain)
    erased, kept = sites.decided("008", first["id"])["signals"]
    assert (erased["kenmerk"], erased["erased"], kept["kenmerk"]) == ("", True, "blijft")
    assert sites.call("008", "GET", "/v1/signals/1").status_code == 404
    assert "Erased at NZa" in sites.zn.operate("audit", "list", "--signal", 1).stdout


def test_it_takes_the_signal_out_of_an_insurer_s_mailbox(sites):
    files = [bijlage(b"%PDF-geheim")]
    signals = [signal("A", ["015"], owner="003", summary="geheim", attachments=files)]
    signals += [signal("B", ["015"], owner="003", attachments=[bijlage(b"%PDF-blijft")])]
    sent = sites.send("003", fs801(*signals, sender="003"))
    empty_mailboxes(sites, "003")
    assert erase(sites, 1) is True
    assert b"geheim" not in stored(sites.zn.chain)
    (item,) = sites.mailbox("015")
    left = sites.fetch("015", item)
    assert (left.all("InternKenmerk"), left["Data"]) == (["B"], "JVBERi1ibGlqZnQ=")
    sites.rest()
    assert [each.get("missed") for each in sites.decided("003", sent["id"])["signals"]] == [
        ["015"],
        None,
    ]


def test_a_message_that_is_parked_at_zn_does_not_keep_the_signal_in_a_mailbox(near):
    near.send("008", fs801(signal(to=["015"], summary="geheim")))
    near.zn.steps.paused.add("zn.forward")
    near.post("008", fs801(signal(to=["015"], kind="Wijziging", number=1, summary="later")))
    sql(
        near.zn.chain,
        "UPDATE journal SET state = 'parked' WHERE finished_at IS NULL AND task = 'step'",
    )
    notice_id = eraser.erase(near.nza.chain, 1, "Verzoek").notice_id
    assert near.get("015", "/v1/mailbox")["items"] == []
    with near.nza.chain.transaction(read_only=True) as store:
        assert store.link.find(notice_id).unfinished  # as ZN still has the parked message


def test_an_erasure_waits_for_the_link_and_a_refused_file_goes_at_both_sites(sites):
    sites.send("008", fs801(signal("geheim", "nobody")))
    refused = sites.send("008", fs801(signal("X", kind="Wijziging", number=9, summary="fout")))
    assert b">fout<" in stored(sites.zn.chain)
    assert erase(sites, refused["id"]) is True
    assert b">fout<" not in stored(sites.zn.chain) + stored(sites.nza.chain)

    sites.zn.process.kill()
    assert erase(sites, 1) is False
    assert b"geheim" not in stored(sites.nza.chain)
    sites.zn.start()
    sites.rest()
    until(lambda: b"geheim" not in stored(sites.zn.chain), "ZN to erase it")
    assert "ZN to confirm" not in sites.nza.operate("trace", 1).stdout
