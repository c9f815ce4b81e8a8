"""A request from its first day to its purge, as the officer works on it in the console."""

import json
import re
from contextlib import nullcontext
from datetime import timedelta

import pytest
from lxml import html

from gateway import mail
from services.identity import accounts
from services.privacy import requests, retention
from tests.support.console import Visitor
from tests.support.documents import company, pdf, person
from tests.support.gateway import audited
from tests.support.messages import NIEUW, Delivery, bijlage, fs801, signal
from tests.support.storage import sql, stored

CONTACT = Delivery(NIEUW.encode())["Achternaam"]
PARTIES = [person("Wielewaal", born="1980-05-03"), company("Kwikstaart", "12345678")]


def record(officer, terms="Wielewaal", **more):
    fields = officer.form("/requests", "/requests") | {"terms": terms} | more
    return officer.submit(fields, "/requests").headers["location"].partition("?")[0]


def act(officer, path, number, **fields):
    page = f"/signals/{number}/safeguards"
    form = officer.page(page, request=path.split("/")[2]).xpath("//main//form")[0]
    return officer.submit(dict(form.form_values()), page, **fields)


def review(officer, path, choose, meanwhile=lambda: None, **more):
    """`choose` gets each hit's text, and returns the fields to set for it."""
    form = officer.page(f"{path}/review").get_element_by_id("review")
    fields = dict(form.form_values()) | {"hit": form.xpath(".//input[@name='hit']/@value")}
    for hit in form.xpath(".//fieldset"):
        text = " ".join(f"{hit.getparent().findtext('*/h2')} {hit.text_content()}".split())
        its_id = hit.find("input").value
        fields |= {f"{name}-{its_id}": value for name, value in choose(text).items()}
    meanwhile()
    return officer.http.post(form.get("action"), data=fields | more)


@pytest.fixture
def officer(gateways):
    summary = f"Wielewaal werkt voor Kwikstaart, zegt {CONTACT}. Dit is een geheime zin."
    files = [bijlage(pdf(["Nota van Wielewaal aan Tureluur"]), "kwikstaart.pdf")]
    gateways.send(
        "008", fs801(signal(to=["004", "015"], parties=PARTIES, summary=summary, attachments=files))
    )
    gateways.send("008", fs801(signal(to=["005"], kind="Wijziging", number=1, shows_names=False)))
    gateways.send("008", fs801(signal("K2", ["003"], parties=[person("Wielewaal", "K.")])))
    gateways.send("008", fs801(signal("K3", ["002"], parties=PARTIES)))
    return Visitor(gateways, "privacy")


def test_an_extract_has_the_person_and_nobody_else(gateways, officer):
    path = record(officer)
    assert "review+first" in officer.http.get(f"{path}/extract").headers["location"]

    def choose(text):
        if text.startswith("Signal 2"):
            return {"is": "someone-else"}
        if text.startswith("Signal 3"):
            return {"is": "withheld", "ground": "prosecution"}
        return {"is": "this-person", "ok": "on" if "werkt voor" in text else ""}

    naming = review(officer, path, lambda text: choose(text) | {"text": "Bij Kwikstaart"})
    assert "names+another" in naming.headers["location"]
    assert "Kwikstaart" not in officer.text(f"{path}/extract")
    review(officer, path, lambda text: {"is": "someone-else"})
    review(officer, path, choose)

    made = officer.http.get(f"{path}/extract.json").json()
    (entry,) = made["vermeldingen"]
    assert {"gegeven": "Geboortedatum", "waarden": ["3 mei 1980"]} in entry["gegevens"]
    assert [each["tekst"] for each in entry["teksten"]] == [
        "Wielewaal werkt voor [ander], zegt [ander].",
        None,
    ]
    today = str(requests.today(gateways.chain))
    assert [(each["naam"][:3], each["op"]) for each in entry["ontvangers"]] == [
        ("IGJ", [today]),
        ("Zil", [today]),
    ]
    assert entry["bron"].startswith("CZ")
    assert int(entry["bewaard_tot"][:4]) - int(today[:4]) in (4, 5)
    for text in (json.dumps(made), officer.text(f"{path}/extract")):
        assert "strafbare feiten" in text
        assert not re.search(
            f"kwikstaart|12345678|tureluur|geheime|klokkenluider|{CONTACT}|Signaal [23]", text, re.I
        )
    assert "wielewaal" not in repr(audited(gateways.chain)).lower()


def test_a_review_outlives_its_login_but_counts_only_with_one(gateways, officer):
    path, typed = record(officer), {"is": "this-person", "text": "Zo bewerkt", "ok": "on"}
    review(officer, path, lambda _: {"is": "someone-else"})
    assert review(officer, path, lambda _: typed, **{"pass": "0" * 32}).status_code == 403
    more = {"erase": "file:0", "addendum": "Uit een scan"}
    late = review(officer, path, lambda _: typed, officer.http.cookies.clear, **more)
    assert "done=kept" in late.headers["location"]
    colleague = Visitor(gateways, "privacy")
    assert "review+first" in colleague.http.get(f"{path}/extract").headers["location"]
    assert "Uit een scan" not in colleague.text(f"{path}/review")

    officer.log_in(officer.name)
    page = officer.page(f"{path}/review")
    assert {*page.xpath("//fieldset//textarea/text()")} == {"Zo bewerkt"}
    assert page.xpath("//input[@type='checkbox'][@checked]") == []
    review(officer, path, lambda _: {})
    made = colleague.http.get(f"{path}/extract.json")
    assert (len(made.json()["vermeldingen"]), "Uit een scan" in made.text) == (3, True)


@pytest.mark.parametrize("has_login", [True, False])
def test_an_old_page_undoes_nothing_that_a_colleague_has_withheld(gateways, officer, has_login):
    path, colleague = record(officer), Visitor(gateways, "privacy")

    def meanwhile():
        withheld = {"is": "withheld", "ground": "prosecution"}
        review(colleague, path, lambda _: withheld, addendum="Van de collega")
        if not has_login:
            officer.http.cookies.clear()

    answer = review(officer, path, lambda _: {"is": "this-person"}, meanwhile, addendum="Van mij")
    if not has_login:
        officer.log_in(officer.name)
        answer = review(officer, path, lambda _: {})
    assert "reviewed+meanwhile" in answer.headers["location"]
    made = colleague.http.get(f"{path}/extract.json")
    assert (made.json()["vermeldingen"], "Van de collega" in made.text) == ([], True)


def test_a_review_logs_out_whoever_is_in(gateways, officer):
    path, colleague = record(officer), Visitor(gateways, "privacy")
    review(officer, path, lambda _: {}, lambda: officer.log_in(colleague.name), leave="/logout")
    assert officer.http.get(path).headers["location"].startswith("/login")


def test_the_officer_asks_for_a_correction_restricts_and_erases(gateways, officer):
    path = record(officer, kind="correction")
    review(officer, path, lambda text: {"is": "this-person", "ok": "on"})
    act(officer, path, 1, act="correct", reason="De geboortedatum van Wielewaal klopt niet")
    (notice,) = gateways.get("008", "/v1/notices")["items"]
    assert (notice["kind"], "geboortedatum" in notice["text"]) == ("correction-asked", True)
    assert gateways.get("015", "/v1/notices")["items"] == []
    assert "No new version" in officer.text(path)
    gateways.send("008", fs801(signal(kind="Wijziging", number=1, parties=PARTIES)))
    assert "Version 3 came" in officer.text(path)

    act(officer, path, 3, act="restrict", reason="Op verzoek van dhr. Wielewaal")
    preview = act(officer, path, 1, act="erase", what="all")
    assert "3 versions" in preview.text
    assert b"geheime zin" in stored(gateways.chain)
    confirming = dict(html.fromstring(preview.text).xpath("//main//form")[0].form_values())
    officer.submit(confirming, "/signals/1/safeguards", confirmed="yes")
    for code in ("001", "008"):
        assert not re.search(
            b"geheime zin|werkt voor|klopt niet", stored(gateways.serving(code).chain)
        )
    assert officer.text(path).count("Not yet") == 7
    assert audited(gateways.chain, "restricted")[0].reason == "Op verzoek van [gewist]"


def test_deadlines_the_warning_and_the_purge(gateway):
    officer, chain, mails = Visitor(gateway, "privacy"), gateway.chain, []
    worker = Visitor(gateway, "caseworker")
    for user in (officer, worker):
        accounts.set_mail(chain, user.name, f"{user.name}@example.org")
    today = requests.today(chain)
    fresh, old = record(officer, "Kievit"), record(officer, received_on=str(today - timedelta(26)))
    assert officer.numbers("/requests") == [2, 1]
    tomorrow = officer.form("/requests", "/requests") | {"received_on": str(today + timedelta(1))}
    assert officer.submit(tomorrow, "/requests", terms="Tureluur").status_code == 422
    assert "Wielewaal" not in str(sql(chain, "SELECT * FROM requests"))

    for _ in range(2):
        requests.warn(chain)
        mail.send_due(chain, lambda: nullcontext(mails.append))
    (warning,) = mails
    assert (warning["To"], old in warning.get_content()) == (f"{officer.name}@example.org", True)
    assert "Wielewaal" not in warning.as_string()

    extending = officer.form(old, "/extend") | {"reason": "Veel signalen"}
    assert [officer.submit(extending, f"{old}/extend").status_code for _ in "12"] == [303, 409]
    assert officer.numbers("/requests") == [1, 2]
    officer.submit(officer.form(fresh, "/close"), f"{fresh}/close", decision="Kievit is ingelicht")
    assert (officer.numbers("/requests"), "is ingelicht" in officer.text(fresh)) == ([2], True)
    for days, purged in ((364, []), (366, [1])):
        later = chain.at(chain.clock() + timedelta(days))
        assert [each.request for each in retention.purge(later)] == purged
    assert b"kievit" not in stored(chain)
