"""A button that is clicked again before it has answered acts once, and each click says the same."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

from tests.support.console import Visitor
from tests.support.drafting import LEAST, PDF, DraftForm
from tests.support.messages import fs801, signal

BROWSER_CONNECTIONS, MOST_CLICKS = 6, 3


def destination(visitor, click):
    """Keeps clicking until each connection has an answer, and returns where all of them lead."""
    have_answer = [Event() for _ in range(BROWSER_CONNECTIONS)]

    def keep_clicking(answered):
        answers = []
        while len(answers) < MOST_CLICKS and not all(each.is_set() for each in have_answer):
            try:
                answers.append(click())
            finally:
                answered.set()
        return answers

    def follow(answer):
        assert answer.is_redirect, answer.status_code
        return visitor.http.get(answer.headers["location"], follow_redirects=True).url.path

    with ThreadPoolExecutor(BROWSER_CONNECTIONS) as pool:
        paths = {follow(each) for some in pool.map(keep_clicking, have_answer) for each in some}
    assert len(paths) == 1, paths
    return paths.pop()


def test_a_draft_is_saved_and_sent_once(either):
    visitor = Visitor(either, "partner", "008")
    form = DraftForm.new(visitor)
    typed = LEAST | form.to("004")
    assert destination(visitor, lambda: form.post("save", typed, [("a.pdf", PDF)])) == form.path
    form = DraftForm.at(visitor, form.path)
    assert len(form.fields["Dossier/Bijlagen"]) == 1

    reports = [destination(visitor, form.press("preview").post_preview)]
    for kind in ("Wijziging", "Intrekking"):
        form = DraftForm.next(visitor, kind).press("preview")
        reports.append(destination(visitor, form.post_preview))
    sent = either.get("008", "/v1/submissions")["items"]
    assert sorted(reports) == sorted(f"/submissions/{each['id']}" for each in sent)
    assert len(either.get("008", "/v1/signals/1")["versions"]) == 3


def test_a_follow_up_is_sent_once(either):
    either.send("008", fs801(signal(to=["015:Opvolging"])))
    visitor, path = Visitor(either, "partner", "015"), "/signals/1/follow-up"
    fields = visitor.form(path, "")
    assert destination(visitor, lambda: visitor.submit(fields, path)) == "/signals/1"
    assert len(either.get("008", "/v1/signals/1")["follow_ups"]) == 1


def test_a_case_worker_s_decision_is_made_once(gateway):
    for kenmerk, to in [("A", "unknown"), ("B", "unknown"), ("C", ["001"])]:
        gateway.send("008", fs801(signal(kenmerk, to)))
    visitor = Visitor(gateway, "caseworker")

    def decide(number, action, **typed):
        fields = visitor.form(path := f"/signals/{number}", action) | typed
        assert destination(visitor, lambda: visitor.submit(fields, f"{path}/{action}")) == path

    decide(1, "assign", confirmed="yes", **{"to-004": "Informatie"})
    decide(2, "decline", reason="Geen zorg")
    decide(3, "note")
    assert visitor.numbers("/worklist") == []
    assert len(gateway.mailbox("004", 1)) == 1
