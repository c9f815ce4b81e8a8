"""A page says what is so."""

import re
from datetime import timedelta

from common.store.register.search import Wanted
from services.delivery import parked
from services.register import browsing, figures, reminders
from tests.support.console import Visitor, fields_of
from tests.support.drafting import LEAST, DraftForm
from tests.support.gateway import audited
from tests.support.messages import fs801, signal
from tests.support.waiting import until

KVK = "<KvKNummer>12345678</KvKNummer>"


def test_the_overview_of_a_reporter_has_who_is_late_with_its_signals(gateway):
    gateway.send("008", fs801(*(signal(each, ["004:Opvolging", "005:Opvolging"]) for each in "AB")))
    gateway.send("008", fs801(signal("B", ["004", "005"], "Intrekking", 2)))
    gateway.send("015", fs801(signal("C", ["008:Opvolging"], owner="015"), sender="015"))
    later = gateway.chain.at(gateway.chain.clock() + timedelta(days=31))
    found = figures.of(later, Wanted(organisation="008"))
    assert [each[:2] for each in found.late] == [("004", 1), ("005", 1), ("008", 1)]
    assert (found.overdue, found.withdrawn) == (2, 1)
    wanted = Wanted(organisation="008", state="overdue", late_by="005")
    assert browsing.find(later, "case worker", wanted, 9) == [1]
    assert "1of those since withdrawn" in Visitor(gateway, "caseworker").text("/overview")


def test_related_signals_that_are_withdrawn_or_corrected_say_so(chain):
    chain.send(fs801(*(signal(each, parties=[KVK]) for each in "ABCDE")))
    chain.send(fs801(signal("B", kind="Intrekking", number=2, parties=[KVK])))
    chain.send(fs801(signal("C", kind="Wijziging", number=3, parties=[KVK.replace("1", "9")])))
    chain.send(fs801(signal("D", kind="Wijziging", number=4, shows_names=False)))
    (marks,) = browsing.dossier(chain.chain, "case worker", 1).related.values()
    assert marks == {5: "", 4: "", 3: "corrected", 2: "withdrawn"}


def test_the_worklist_counts_work_and_assigning_shows_first_what_goes(gateway):
    worker, colleague = Visitor(gateway, "caseworker"), Visitor(gateway, "caseworker")
    gateway.send("008", fs801(signal("A", "unknown"), signal("B", "unknown")))
    fields = worker.form("/signals/1", "assign") | {"to-004": "Opvolging"}
    asked = worker.submit(fields, "/signals/1/assign")
    assert "Nobody is named as involved" in asked.text
    assert gateway.get("004", "/v1/mailbox")["items"] == []
    worker.submit(fields_of(asked, "assign"), "/signals/1/assign")
    gateway.mailbox("004")
    worker.page("/signals/2")  # which reads its news
    for each in (worker, colleague):
        assert each.page("/worklist").xpath("//nav//*[@class='count']/text()") == ["1"]
    assert "Signal 1: it waits" not in colleague.text("/worklist")


def test_a_taken_reference_shows_before_sending_and_a_report_has_no_xml(gateways):
    gateways.send("008", fs801(signal(to=["004", "005"])))
    visitor = Visitor(gateways, "partner", "008")
    form = DraftForm.new(visitor)
    form.press("preview", LEAST | form.to("004"))
    assert "Signal 1 has this reference" in form.problems["FraudeID-InternKenmerk"]
    form = DraftForm.next(visitor, "Wijziging")
    report = form.press("preview", form.to("004")).send().text
    assert "left with an earlier version: 005" in report
    assert not any(each in report for each in ("`withdraw`", "Routeren", "file"))


def test_zn_s_own_trail_has_what_its_users_opened(two_in_process):
    sites = two_in_process()
    sites.send("008", fs801())
    visitor = Visitor(sites, "partner", "008")
    visitor.page("/signals"), visitor.page("/signals/1")
    for action in ("listed", "viewed"):
        assert (f"user:{visitor.name}", [1]) in [
            (e.actor, e.signals) for e in audited(sites.zn.chain, action)
        ]


def test_a_follow_up_that_is_parked_at_zn_has_a_sender_who_is_told(two_serves):
    sites = two_serves()
    sites.send("004", fs801(signal(to=["008:Opvolging"], owner="004"), sender="004"))
    visitor, path = Visitor(sites, "partner", "008"), "/signals/1/follow-up"
    fields = visitor.form(path, "")
    sites.nza.process.kill()
    submission_id = visitor.submit(fields, path).headers["location"].split("/")[2][:32]

    def waiting():
        with sites.zn.chain.transaction(read_only=True) as store:
            return [
                each for each in store.timeline.of_submission(submission_id) if each.task == "link"
            ]

    (given_up,) = parked.discard(sites.zn.chain, until(waiting, "the link's turn")[0].id, "Storing")
    assert (given_up["sender"], given_up["signal_numbers"]) == ("008", [1])
    assert "Your message was not delivered" in visitor.text("/inbox")


def test_a_successor_is_reminded_of_what_it_has_taken_over(new_gateway):
    new_gateway().send("013", fs801(signal(to=["004:Opvolging"], owner="013"), sender="013"))
    chain = new_gateway(organisations='{"013": {"successor": "014"}}').chain
    later = chain.at(chain.clock() + timedelta(days=31))
    assert [each[:2] for each in reminders.became_late(later, "014")] == [(1, "reporter")]


def test_assigning_shows_a_holder_what_is_new_to_it(gateway):
    gateway.send("008", fs801(signal(summary="Oud")))
    gateway.send("008", fs801(signal(to="unknown", kind="Intrekking", number=1, summary="Anders")))
    worker = Visitor(gateway, "caseworker")
    page = worker.submit(worker.form("/signals/1", "assign"), "/signals/1/assign").text
    assert re.search(r"This is new to it.*Oud.*Anders", page, re.S)


def test_the_signals_of_one_ending_are_shown_as_one(gateway):
    def version(kind, to, summary):
        return signal(to=to, kind=kind, number=1, summary=summary)

    gateway.send("008", fs801(signal(summary="Oud")))
    gateway.send("008", fs801(version("Wijziging", "nobody", "Anders")))
    shares = version("Sluiting", ["004"], "Oud"), version("Sluiting", "nobody", "Anders")
    gateway.send("008", fs801(*shares))
    worker = Visitor(gateway, "caseworker")
    page = worker.http.get("/signals/1").text
    assert re.findall(r"<del[^>]*>(Oud|Anders)", page) == ["Oud"]
    assert "part of the ending that went to IGJ" in page
    assert "badge registered" not in worker.http.get("/signals").text
