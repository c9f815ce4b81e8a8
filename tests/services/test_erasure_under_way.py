"""`erase` takes one signal out of what is still under way, and leaves the others."""

import io
import json
from dataclasses import replace

import pytest

from common.errors import Refused
from common.store import tables
from services.delivery import mailbox, parked
from services.privacy import eraser
from tests.services.test_erasure import assert_gone, other, secret
from tests.support.commands import json_lines
from tests.support.messages import Delivery, follow_up, fs801, fs802
from workers.runtime import reports
from workers.wiring import REGISTRAR

JOURNAL = tables.journal


def leave_uncollected(embedded, xml):
    return embedded.steps.submit(io.BytesIO(xml.encode()))


def waiting(embedded, code):
    with embedded.chain.transaction() as store:
        return [each.id for each in store.mailbox.items(code, 0, 9)]


def fetch(embedded, code, entry_id):
    return Delivery(b"".join(mailbox.fetch(embedded.chain, code, entry_id)[1]))


def change(embedded, where, **values):
    with embedded.chain.database.connection() as connection:
        connection.execute(JOURNAL.update().filter_by(**where).values(values))


def erase(embedded, number):
    return eraser.erase(embedded.chain, number, "Verzoek")


def collect(embedded):
    embedded._rest()
    arrived = embedded.deliveries().items()
    return {code: [each.all("InternKenmerk") for each in got] for code, got in arrived}


def test_neighbours_stay_whole_and_in_order_with_a_true_report(embedded):
    first = leave_uncollected(embedded, fs801(secret(), other()))
    leave_uncollected(embedded, fs801(other(kind="Wijziging", number=2)))
    ids = waiting(embedded, "004")
    (result,) = json_lines(
        embedded.command("erase", 1, "--reason", "Verzoek", "--yes", "--json").stdout
    )
    assert (result["erased"], result["holders"]) == (True, ["004", "015"])
    assert_gone(embedded)

    assert waiting(embedded, "004") == ids  # nobody has seen other bytes under these ids
    assert [fetch(embedded, "004", each)["SignaalType"] for each in ids] == ["Nieuw", "Wijziging"]
    assert collect(embedded) == {"004": [["Blijft"]] * 2, "008": [["Blijft"]] * 2}
    gone, staying = embedded.report(first)["signals"]
    assert (gone["state"], gone["receivers"], gone["missed"]) == ("undelivered", [], ["004", "015"])
    assert staying == first["signals"][1]


def test_what_was_fetched_comes_again_under_a_new_id(embedded):
    leave_uncollected(embedded, fs801(secret(), other()))
    leave_uncollected(embedded, fs801(other(kind="Wijziging", number=2)))
    old, following = waiting(embedded, "004")
    fetch(embedded, "004", old)
    erase(embedded, 1)
    assert mailbox.fetch(embedded.chain, "004", old) is None
    new, last = waiting(embedded, "004")
    assert fetch(embedded, "004", new).all("InternKenmerk") == ["Blijft"]
    assert last != following  # or a partner that has had both would end on the older
    assert eraser.erase(embedded.chain, 1, "Opnieuw").holders == ["004", "015"]


@pytest.mark.parametrize("queue", ["nza.split", "nza.forward", "nza.receipt", "out.004"])
def test_a_parked_message_loses_just_this_signal(embedded, queue):
    def park(_):
        change(embedded, {"queue": queue, "state": "pending"}, state="parked")

    steps = type(embedded.steps)(replace(embedded.chain, on_commit=park))
    steps.submit(io.BytesIO(fs801(secret(), other()).encode()))
    erase(embedded, 1)
    assert_gone(embedded)
    assert parked.retry(embedded.chain, None)
    assert collect(embedded) == {"004": [["Blijft"]], "008": [["Blijft"]]}


def test_what_is_left_can_be_discarded_and_sent_again_without_the_erased_signal(embedded):
    report = leave_uncollected(embedded, xml := fs801(secret(), other()))
    erase(embedded, 1)
    parked.discard(embedded.chain, waiting(embedded, "004")[0], "Niet opgehaald")
    assert embedded.report(report)["signals"][1]["missed"] == ["004"]
    leave_uncollected(embedded, xml)
    assert collect(embedded) == {"004": [["Blijft"]], "008": [["Blijft"]] * 2}
    assert_gone(embedded)


def test_follow_ups_and_unsent_reports_lose_it_too(embedded):
    embedded.send(fs801(secret(), other()))
    embedded.deliveries()
    both = fs802(follow_up(1, "Geheim-K", "geheim antwoord"), follow_up(2, "Blijft"))
    report = leave_uncollected(embedded, both)
    with embedded.chain.transaction() as store:  # as if it came by queue
        reply_to = {"message_id": "01", "duplicate": True}
        reports.answer(store.submissions.get(report["id"]), reply_to, REGISTRAR, store)
    erase(embedded, 1)
    assert_gone(embedded)
    with embedded.chain.transaction() as store:
        unsent = [json.loads(store.journal.body(e)) for e in store.timeline.about([report["id"]])]
    assert unsent[0] == embedded.report(report) | {"duplicate": True}
    assert [each.get("missed") for each in unsent[0]["signals"]] == [["008"], None]
    assert collect(embedded) == {"008": [["Blijft"]]}


def test_a_damaged_message_does_not_stop_it(embedded):
    leave_uncollected(embedded, fs801(secret(), other()))
    change(embedded, {"queue": "out.004"}, digest="damaged")
    erase(embedded, 1)
    assert_gone(embedded)


def test_a_version_that_has_yet_to_reach_the_register_is_waited_for(embedded):
    embedded.send(fs801(secret()))
    embedded.steps.paused.add("nza.number")
    leave_uncollected(embedded, fs801(secret(kind="Wijziging", number=1), other()))
    with pytest.raises(Refused, match=r"waits for the worker nza\.number"):
        erase(embedded, 1)
