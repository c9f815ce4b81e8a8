"""A message that keeps failing for a reason of its own."""

import io

import pytest

from services.delivery import parked
from services.operations import tracing
from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, json_lines, signaalketen
from tests.support.messages import Delivery, bijlage, fs801, fs802, signal
from tests.support.storage import sql
from tests.support.waiting import until


def submit(chain, xml, up_to):
    """Submits a file, and lets it go as far as this queue. Returns its report as it is then."""
    chain.steps.paused.add(up_to)
    return chain.steps.submit(io.BytesIO(xml.encode()))


def park(chain, queue, addressee=None):
    """Damages the oldest entry on a queue until it is parked, and returns what `parked` says."""
    query = "SELECT seq, digest, addressee FROM journal WHERE queue = :q AND state = 'pending'"
    waiting = sql(chain.chain, f"{query} ORDER BY seq", q=queue)
    seq, digest, _ = next(each for each in waiting if addressee in (None, each.addressee))
    change = "UPDATE journal SET digest = :digest WHERE seq = :seq"
    sql(chain.chain, change, seq=seq, digest="damaged")
    chain.steps.paused.clear()
    chain._rest()
    sql(chain.chain, change, seq=seq, digest=digest)
    (entry,) = parked.find(chain.chain)
    return entry


def discard(chain, entry):
    parked.discard(chain.chain, entry["id"], "Stuk")
    chain._rest()


def summaries(chain, code):
    return [each["Samenvatting"] for each in chain.deliveries().get(code, [])]


def change(summary):
    return fs801(signal(kind="Wijziging", number=1, summary=summary))


@pytest.mark.parametrize("queue", ["zn.forward", "nza.number", "nza.forward"])
def test_a_parked_message_holds_up_only_its_own_signal(chain, queue):
    chain.send(fs801())
    chain.deliveries()
    for message in (change("poison"), change("behind"), fs801(signal("K2", summary="other"))):
        submit(chain, message, up_to=queue)

    entry = park(chain, queue)
    assert (entry["queue"], entry["attempts"], entry["waiting_behind"]) == (queue, 3, 1)
    assert summaries(chain, "004") == ["other"]

    parked.retry(chain.chain, entry["id"])
    chain._rest()
    assert summaries(chain, "004") == ["poison", "behind"]


def test_a_message_with_several_signals_links_them_and_all_that_waits_is_counted(embedded):
    for kenmerken in ("A", "AB", "BC", "C", "D"):
        submit(embedded, fs801(*(signal(each, summary=each) for each in kenmerken)), "nza.number")
    entry = park(embedded, "nza.number")
    assert (summaries(embedded, "004"), entry["waiting_behind"]) == (["D"], 3)
    assert f"the parked message {entry['id']}" in tracing.trace(embedded.chain, "C")[0]["waits_for"]


def test_a_discarded_copy_turns_the_report_and_leaves_the_receipt(embedded):
    sent = submit(embedded, fs801(signal("A", ["004"]), signal("B", ["005"])), "nza.forward")
    entry = park(embedded, "nza.forward", "004")
    shown = embedded.command("parked", "show", entry["id"]).stdout
    assert ("to              004" in shown, "vermoeden" in shown) == (True, False)
    assert [*embedded.deliveries()] == ["005"]

    assert embedded.command("parked", "discard", entry["id"]).returncode == 2
    assert embedded.command("parked", "discard", "--all", "--reason", "Stuk").returncode == 0
    embedded._rest()
    report = embedded.report(sent)
    assert outcomes(report) == [("undelivered", 1, []), ("routed", 2, ["005"])]
    assert (report["signals"][0]["reason"], report["signals"][0]["missed"]) == ("Stuk", ["004"])
    assert embedded.deliveries()["008"][0].all("InternKenmerk") == ["B"]
    assert "No parked message" in complaint(embedded.command("parked", "retry", entry["id"]), 1)
    assert codes(embedded.send(fs802())) == ["UNKNOWN_SIGNAL"]  # it never became a holder


def test_what_is_discarded_before_the_register_can_be_sent_again(embedded):
    sent = submit(embedded, xml := fs801(), "nza.validate")
    discard(embedded, park(embedded, "nza.validate"))
    report = embedded.report(sent)
    assert (report["state"], outcomes(report)) == ("rejected", [("undelivered", None, [])])
    assert outcomes(embedded.send(xml)) == [("routed", 1, ["004"])]


def test_a_discarded_receipt_leaves_the_signal_routed(embedded):
    sent = submit(embedded, fs801(), "nza.receipt")
    discard(embedded, park(embedded, "nza.receipt"))
    report = embedded.report(sent)
    assert (codes(report), outcomes(report)) == (["NO_RECEIPT"], [("routed", 1, ["004"])])


def test_damaged_content_is_parked_and_can_be_discarded(embedded):
    sent = submit(embedded, fs801(), "nza.split")
    sql(embedded.chain, "UPDATE contents SET data = :data", data=b"<Fraudesignaal>changed")
    embedded.steps.paused.clear()
    embedded._rest()
    (entry,) = parked.find(embedded.chain)
    assert ("damaged" in entry["error"], embedded.deliveries()) == (True, {})
    discard(embedded, entry)
    assert embedded.report(sent)["signals"][0]["missed"] == ["004"]


@pytest.mark.parametrize("waits_at", ["nza.forward", "nza.split"])
def test_a_withdrawal_does_not_reach_who_never_got_the_signal(embedded, waits_at):
    """It waits either right behind the discarded copy, or further up the chain."""
    submit(embedded, fs801(signal(to=["015", "004"], owner="003"), sender="003"), "nza.forward")
    entry = park(embedded, "nza.forward", "015")
    withdrawal = signal(to=["015", "004"], kind="Intrekking", number=1, owner="003")
    xml = fs801(withdrawal, signal("K2", ["015"], owner="003"), sender="003")
    sent = submit(embedded, xml, waits_at)

    embedded.steps.paused.clear()
    discard(embedded, entry)
    arrived = embedded.deliveries()
    assert [each.all("InternKenmerk") for each in arrived["015"]] == [["K2"]]
    assert [each["SignaalType"] for each in arrived["004"]] == ["Nieuw", "Intrekking"]
    assert arrived["003"][-1].receivers() == ["004:Informatie"]
    assert outcomes(embedded.report(sent)) == [("undelivered", 1, ["004"]), ("routed", 2, ["015"])]


def test_at_zn_one_insurer_s_copy_holds_up_no_other_and_can_be_sent_again(embedded):
    submit(embedded, fs801(signal(to=["010", "012"])), "zn.validate")
    discard(embedded, park(embedded, "zn.validate", "010"))
    assert sorted(embedded.deliveries()) == ["008", "012"]
    embedded.send(fs801(signal(to=["010", "012"])))
    assert embedded.deliveries()["010"][0]["SignaalNummer"] == "1"


def test_run_parks_what_a_step_fails_on_and_says_so(tmp_path, trigger):
    def call(*arguments, **how):
        return signaalketen(*arguments, "--data", "data", cwd=tmp_path, **how)

    (tmp_path / "a.xml").write_text(fs801(signal(summary="poison")))
    (tmp_path / "b.xml").write_text(fs801(signal("K2", summary="other")))
    trigger.set("crash poison")
    result = call("run", "a.xml", "b.xml", "--out", "out", program=trigger.program)
    assert result.returncode == 1
    assert "See `signaalketen parked list`" in result.stderr
    assert json_lines(call("parked", "list", "--json").stdout)[0]["error"].startswith("ValueError")
    assert "either" in complaint(call("parked", "retry"))
    assert call("parked", "retry", "--all", "--out", "out").returncode == 0
    arrived = [Delivery(path.read_bytes()) for path in sorted(tmp_path.glob("out/004/*"))]
    assert [each["Samenvatting"] for each in arrived] == ["other", "poison"]
    assert call("parked", "list").stdout == "Nothing is parked.\n"


def parked_on_servers(stack, count=1):
    query = "SELECT reason FROM journal WHERE state = 'parked'"
    until(lambda: len(stack.sql(query)) == count, "parking")
    return [each["error"] for each in json_lines(stack.command("parked", "list", "--json").stdout)]


@pytest.mark.parametrize("fault", ["die", "stall"])
def test_a_message_that_kills_its_worker_or_times_out_is_parked(stack, trigger, fault):
    stack.kill("nza.number")
    for kenmerk, summary in {"A": "before", "B": "poison", "C": "after"}.items():
        stack.partner.publish("008", fs801(signal(kenmerk, summary=summary)))
    until(lambda: stack.partner.depth("nza.number") == 3, "one batch of three")
    trigger.set(f"{fault} poison")
    stack.start("nza.number", program=trigger.program)

    assert parked_on_servers(stack) == ["Its worker died or ran out of time on it"]
    arrived = stack.partner.wait_for(stack.partner.deliveries, "004", 2)
    # The first may come last, as its worker died before it had published what it committed.
    numbered = sorted((each["SignaalNummer"], each["Samenvatting"]) for each in arrived)
    assert numbered == [("1", "before"), ("2", "after")]


def test_a_file_that_kills_the_door_is_refused_and_the_others_go_on(stack, trigger):
    stack.kill("zn.validate")
    for kenmerk in ("A", "poison", "B"):
        stack.partner.publish("008", fs801(signal(kenmerk)), message_id=kenmerk)
    trigger.set("die-at-door poison")
    stack.start("zn.validate", program=trigger.program)
    reports = {}  # one may come twice, as the door died before it acknowledged
    until(lambda: reports.update(stack.partner.reports("008")) or len(reports) == 3, "reports", 90)
    assert [codes(reports[name]) for name in ("A", "poison", "B")] == [[], ["XML"], []]


def test_an_attachment_that_is_lost_or_altered_is_not_delivered(stack):
    stack.kill("nza.forward")
    for data in (b"lost", b"altered"):
        stack.partner.publish("008", fs801(signal(data.decode(), attachments=[bijlage(data)])))
    until(lambda: stack.unfinished().count("nza.forward") == 2, "the copies")
    stack.sql("DELETE FROM contents WHERE size = length('lost')")
    stack.sql("UPDATE contents SET data = 'changed' WHERE size = length('altered')")
    stack.start()
    assert all("missing or damaged" in reason for reason in parked_on_servers(stack, 2))
    assert (stack.partner.depth("out.004"), stack.partner.depth("out.008")) == (0, 0)
