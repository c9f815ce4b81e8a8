import re

import pytest
from lxml import html

from gateway.console.signals.excerpts import excerpts
from tests.support.console import Visitor, fields_of
from tests.support.messages import NIEUW, bijlage, edit, fs801, signal, without
from tests.support.reading import read

CONFIRMED = {"confirmed": "yes"}


def change(to, kind="Wijziging", **more):
    return fs801(signal(to=to, kind=kind, number=1, **more))


def test_a_form_of_an_older_version_is_not_applied(gateway):
    gateway.send("008", fs801(signal(to=["001", "004:Opvolging"])))
    gateway.send("008", change("unknown"))
    visitor = Visitor(gateway, "caseworker")
    forms = {name: visitor.form("/signals/1", name) for name in ("assign", "decline", "note")}
    forms["follow-up"] = visitor.form("/signals/1/follow-up", "")
    proposed = {name: kind for name, kind in forms["assign"].items() if name[:3] == "to-" and kind}
    assert proposed == {"to-001": "Informatie", "to-004": "Opvolging"}

    latest = gateway.send("008", change("unknown", summary="met meer namen"))
    for name, fields in forms.items():
        answer = visitor.submit(fields, f"/signals/1/{name}", reason="Nee")
        assert (answer.status_code, "A newer version" in answer.text) == (409, True)
    assert gateway.get("008", f"/v1/submissions/{latest['id']}") == latest
    assert gateway.get("008", "/v1/signals/1")["follow_ups"] == []


def test_what_was_typed_on_an_outdated_form_is_kept(gateway):
    gateway.send("008", fs801(signal(to=["001:Opvolging"])))
    gateway.send("008", change("unknown"))
    visitor, path, typed = Visitor(gateway, "caseworker"), "/signals/1/follow-up", '<b> "één"'
    decline, follow_up = visitor.form("/signals/1", "decline"), visitor.form(path, "")
    gateway.send("008", change("unknown", summary="met meer namen"))

    page = visitor.submit(decline, "/signals/1/decline", reason=typed)
    assert fields_of(page, "decline")["reason"] == typed
    chosen = {"FraudeStatus": "05", "OnderzoekResultaat": "02", "Maatregelen": "03"}
    page = visitor.submit(follow_up, path, AfwijsReden=typed, **chosen)
    fields = fields_of(visitor.submit(fields_of(page, "follow-up"), path), "")
    assert fields.items() >= (chosen | {"AfwijsReden": typed, "version": "3"}).items()
    assert gateway.get("008", "/v1/signals/1")["follow_ups"] == []
    assert visitor.submit(fields, path).is_redirect
    assert len(gateway.get("008", "/v1/signals/1")["follow_ups"]) == 1


def test_the_worklist_empties_as_work_is_done(gateway):
    for kenmerk, to in [("A", ["001:Opvolging"]), ("B", "unknown"), ("C", ["004"]), ("D", ["001"])]:
        gateway.send("008", fs801(signal(kenmerk, to)))
    visitor = Visitor(gateway, "caseworker")
    assert visitor.numbers("/worklist") == [1, 2, 4]
    assert (
        visitor.submit(visitor.form("/signals/2", "assign"), "/signals/2/assign").status_code == 422
    )
    for _ in range(2):
        visitor.submit(forms := visitor.form("/signals/4", "note"), "/signals/4/note")
        assert visitor.numbers("/worklist") == [1, 2]
        gateway.send("008", fs801(signal("D", ["001"], "Wijziging", 4, summary=forms["version"])))
    decline = visitor.form("/signals/2", "decline")
    assert visitor.submit(decline, "/signals/2/decline", reason="a\0b").status_code == 303
    assert visitor.submit(decline, "/signals/2/decline", reason="ab").status_code == 303
    assert visitor.submit(decline, "/signals/2/decline", reason="weer").status_code == 409

    fields, path = visitor.form("/signals/1/follow-up", ""), "/signals/1/follow-up"
    assert visitor.submit(fields, path, FraudeStatus="05").status_code == 422
    both = {"FraudeStatus": "05", "OnderzoekResultaat": "02", "Maatregelen": ["01", "04"]}
    assert "does not go together" in visitor.submit(fields, path, **both).text
    assert visitor.submit(fields, path, VerwerkingStatus="<x>").status_code == 422
    for _ in range(2):  # a double click, with a result that was chosen and then folded away
        assert visitor.submit(fields, path, FraudeStatus="04", OnderzoekResultaat="02").is_redirect
    (answer,) = gateway.get("008", "/v1/signals/1")["follow_ups"]
    assert answer["status"] == {"VerwerkingStatus": "01", "FraudeStatus": "04"}
    assert visitor.numbers("/worklist") == [4]


def test_a_withdrawal_is_offered_to_holders_only(gateway):
    gateway.send("008", fs801(signal(to=["004:Opvolging"])))
    gateway.send("008", change("unknown", "Intrekking"))
    fields = Visitor(gateway, "caseworker").form("/signals/1", "assign")
    assert {n: kind for n, kind in fields.items() if n[:3] == "to-"} == {"to-004": "Informatie"}


def test_odd_input_gets_a_page(gateway):
    visitor = Visitor(gateway, "partner", "008")
    odd = ["/signals?since=gisteren", "/signals/x", f"/signals/{'9' * 30}", "/submissions/%00"]
    assert [visitor.http.get(path).status_code for path in odd] == [400, 404, 404, 404]
    for query in ("q=%00", "page=0", f"page={'9' * 18}", "until=9999-12-31", "organisation=%00"):
        assert visitor.http.get(f"/signals?{query}", follow_redirects=True).status_code == 200
    assert "message is empty" in visitor.text(visitor.upload(b""))
    assert "a PDF" in visitor.text(visitor.upload(b"%PDF-1.4\xff\0"))
    visitor.upload(NIEUW)
    assert "nothing was sent again" in visitor.text(visitor.upload(NIEUW))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", ""])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_finding_stands_beside_its_line(ending, encoding):
    body = edit(NIEUW, "102000", "véél").replace("\n", ending).encode(encoding)
    (finding,) = read(body).findings
    (lines,) = excerpts(lambda: iter([body]), [finding])
    assert "<Bedrag>véél" in dict(lines)[finding.place.line]


def test_a_colleague_s_assignment_is_seen_before_another_is_added(gateway):
    gateway.send("008", fs801(signal(to="unknown")))
    visitor, path = Visitor(gateway, "caseworker"), "/signals/1/assign"
    opened = visitor.form("/signals/1", "assign") | CONFIRMED
    assert visitor.submit(opened | {"to-004": "Informatie"}, path).is_redirect
    assert visitor.submit(opened | {"to-003": "Informatie"}, path).status_code == 409
    assert visitor.submit(
        visitor.form("/signals/1", "assign") | {"to-005": "Informatie"} | CONFIRMED, path
    ).is_redirect
    with gateway.chain.transaction() as store:
        assert store.register.by_number(1).current.receivers.keys() == {"004", "005"}


def test_a_follow_up_repeats_no_old_reason_and_may_be_late(gateway):
    gateway.send("008", fs801(signal(to=["004:Opvolging"])))
    visitor, path = Visitor(gateway, "partner", "004"), "/signals/1/follow-up"
    visitor.submit(visitor.form(path, ""), path, VerwerkingStatus="04", AfwijsReden="Niet van ons")
    gateway.send("008", change(["004"], "Sluiting"))
    fields = visitor.form(path, "")
    assert (fields["VerwerkingStatus"], fields["AfwijsReden"]) == ("04", "")
    assert "has ended this signal" in visitor.text(visitor.submit(fields, path).headers["location"])
    assert "Write a follow-up" not in visitor.text("/signals/1", version=1)


def test_a_form_that_outlived_its_login_says_so_and_leads_back(gateway):
    gateway.send("008", fs801(signal(to=["004:Opvolging"])))
    visitor, path = Visitor(gateway, "partner", "004"), "/signals/1/follow-up"
    fields = visitor.form(path, "")
    visitor.submit(fields, "/logout")
    refused = visitor.http.post(path, headers={"Referer": f"{gateway.url}/signals/1/assign"})
    assert "next=%2Fsignals%2F1&" in refused.headers["location"]
    answer = visitor.http.post(path, data=fields, headers={"Referer": gateway.url + path})
    assert "is saved" in visitor.text(login := answer.headers["location"])
    assert visitor.log_in(visitor.name, path=login).headers["location"] == path


def test_a_second_click_is_done_and_a_colleague_hears_who_decided(gateway):
    gateway.send("008", fs801(signal(to="unknown")))
    first, second = (Visitor(gateway, "caseworker") for _ in range(2))
    own, theirs = (
        each.form("/signals/1", "assign") | {"to-004": "Opvolging"} | CONFIRMED
        for each in (first, second)
    )
    assert "to-008" not in own  # the reporter
    for _ in range(2):
        assert "done=assigned" in first.submit(own, "/signals/1/assign").headers["location"]
    for path in ("assign", "decline"):
        answer = second.submit(theirs, f"/signals/1/{path}", reason="Nee")
        (alert,) = html.fromstring(answer.text).xpath("//*[@role='alert']")
        assert re.search(rf"{first.name} assigned it on \d+ \w+ \d+, \d\d:", alert.text_content())


def test_a_follow_up_does_not_replace_a_colleague_s_unseen(gateways):
    gateways.send("008", fs801(signal(to=["015:Opvolging"])))
    (first, second), path = (
        (Visitor(gateways, "partner", "015") for _ in range(2)),
        "/signals/1/follow-up",
    )
    slow = second.form(path, "")
    first.submit(first.form(path, ""), path, FraudeStatus="04")
    answer = second.submit(slow, path, FraudeStatus="02", AfwijsReden="Later")
    assert (answer.status_code, "Under investigation" in answer.text) == (409, True)
    again = fields_of(second.submit(fields_of(answer, "follow-up"), path), "")
    assert second.submit(again, path).is_redirect
    gateways.mailbox("008", 3)  # the receipt and both, as a follow-up counts once it has arrived
    given = gateways.get("008", "/v1/signals/1")["follow_ups"]
    assert [each["status"]["FraudeStatus"] for each in given] == ["04", "02"]


def test_an_excerpt_of_one_long_line_shows_the_right_element():
    large = signal("A", attachments=[bijlage(b"%PDF" + b"x" * 600_000)])
    wrong = edit(signal("B", ["004", "005"]), "<OntvangerID>005", "<OntvangerID>vijf")
    lacking = without(signal("C"), "MelderType")
    body = fs801(large, wrong, lacking, signal("D")).replace("\n", "").encode()
    shown = [lines[0][1] for lines in excerpts(lambda: iter([body]), read(body).findings)]
    assert [text[21:].split(">")[0] for text in shown] == ["<OntvangerID", "<Melder"]
    assert ("vijf" in shown[0], "MelderType" in shown[1].split("</Melder>")[0]) == (True, False)
