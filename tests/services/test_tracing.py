"""What `trace` finds, and by what."""

from common.errors import Refused
from services.operations import tracing
from services.privacy import eraser
from tests.support.commands import complaint
from tests.support.messages import follow_up, fs801, fs802, signal, with_value
from tests.support.storage import stored


def test_a_signal_is_traced_by_number_id_or_kenmerk_without_content(chain):
    report = chain.send(fs801(signal("Geheim", ["005:Opvolging"], summary="geheim")))
    chain.deliveries()
    (found,) = tracing.trace(chain.chain, "1")
    assert [hop["queue"] for hop in found["hops"]] == [
        *("zn.forward", "nza.validate", "nza.number", "nza.split", "nza.forward", "nza.receipt"),
        *("out.005", "out.008"),
    ]
    assert all(hop["at"] <= hop["finished_at"] for hop in found["hops"])
    assert found["waits_for"] == ["a follow-up from 005"]
    assert tracing.trace(chain.chain, "Geheim") == [found]
    shown = chain.command("trace", report["id"]).stdout + chain.command("trace", "Geheim").stdout
    assert shown.count("out.005") == 2
    assert "geheim" not in shown.lower()

    chain.send(fs802(follow_up(1, "Geheim"), sender="005"))
    chain.send(fs801(signal("1", "unknown")))
    chain.deliveries()
    assert tracing.trace(chain.chain, "1")[0]["waits_for"] == []
    (held,) = tracing.trace(chain.chain, "1", by_kenmerk=True)
    assert (held["number"], held["waits_for"]) == (2, ["NZa to assign or decline it"])
    assert "No signal" in complaint(chain.command("trace", "9" * 30), 1)


def traced(chain, wanted, **how):
    try:
        return [each["submission_id"] for each in tracing.trace(chain.chain, wanted, **how)]
    except Refused:
        return []


def test_a_submission_is_traced_by_its_reference_until_it_is_erased(chain):
    def quoting(reference, *signals, **how):
        return with_value(fs801(*signals, **how), "AfzenderReferentieNummer", reference)

    both = chain.send(xml := quoting("Jansen", signal("A"), signal("B")))["id"]
    refused = [
        chain.send(each, "008")["id"]
        for each in (
            quoting("2", signal("C", owner="8")),
            quoting("2", signal("C"), router="001"),
            quoting("2", signal("C"))[:-200],
        )
    ]
    chain.deliveries()
    assert traced(chain, "2") == [None]
    assert traced(chain, "2", by_reference=True) == sorted(refused)
    assert "Its signals: 1, 2." in chain.command("trace", "--reference", "Jansen").stdout

    eraser.erase_refused(chain.chain, refused.pop(), "Verzoek")
    assert traced(chain, "2", by_reference=True) == sorted(refused)
    eraser.erase(chain.chain, 1, "Verzoek")
    assert traced(chain, "Jansen") == [both]
    eraser.erase(chain.chain, 2, "Verzoek")
    assert chain.send(xml)["duplicate"]
    assert traced(chain, "Jansen") == []
    assert b"jansen" not in stored(chain.chain)


def test_a_submission_is_traced_by_each_message_id_that_it_came_with(stack, on_broker):
    xml, partner = fs801(), stack.partner
    for body, message_id in ((xml, "één"), (xml, "twee"), (xml, "twee"), ("junk", "drie")):
        partner.publish("008", body, message_id=message_id)
    reports = dict(partner.wait_for(partner.reports, "008", 3))
    assert reports.keys() == {"één", "twee", "drie"}
    for message_id, report in reports.items():
        assert traced(on_broker, message_id) == [report["id"]]
    stack.rest()
