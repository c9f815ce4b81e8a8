"""Each role's tasks, in Chromium. With SCREENSHOTS=DIR, it saves the pages that it looks at."""

import json
import os
import re
from contextlib import contextmanager

import pyotp
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from cli.sandbox import history
from services.delivery import parked
from tests.support import programs
from tests.support.console import PASSWORD, Visitor, new_user
from tests.support.documents import company, pdf, person
from tests.support.drafting import LEAST, PDF, DraftForm
from tests.support.messages import NIEUW, bijlage, edit, fs801, signal
from tests.support.waiting import free_port, until

expect.set_options(timeout=30_000)


@pytest.fixture
def gateway(served):
    return served


def log_in(page, name):
    page.locator("[name=username]").press_sequentially(name)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.locator("header nav")).to_be_visible()


def look(page, name):
    """Has axe check the page on a desk and on a phone, where it must also fit."""
    page.wait_for_load_state()
    page.evaluate(Axe().axe_script)
    size = page.viewport_size
    for width in (1280, 320):
        page.set_viewport_size({"width": width, "height": 800})
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True, caret="initial")
        assert page.locator("html").evaluate("root => root.scrollWidth") <= width, name
        found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")
        assert found["violations"] == [], (name, width)
    page.set_viewport_size(size)


@pytest.fixture(scope="module")
def visit():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=programs.installed("chromium"),
            args=["--disable-background-networking", "--disable-component-update"],
        )

        @contextmanager
        def logged_in(gateway, role, organisation="001", locale="en", width=1280):
            size, faults = {"width": width, "height": 800}, []
            with browser.new_context(base_url=gateway.url, locale=locale, viewport=size) as context:
                page = context.new_page()
                page.on("console", lambda said: faults.append(said.text))  # the policy's too
                page.on("request", lambda r: r.url.startswith(gateway.url) or faults.append(r.url))
                page.goto("/")
                page.user_name = new_user(gateway, role, organisation)
                log_in(page, page.user_name)
                yield page
            assert [each for each in faults if "a status of 4" not in each] == []

        yield logged_in


def test_a_case_worker_reads_and_assigns_by_keyboard(gateway, visit):
    gateway.send("008", fs801(signal(to="unknown", attachments=[bijlage(b"%PDF")])))
    with visit(gateway, "caseworker", locale="nl") as page:
        page.get_by_role("link", name="Geen namen opgegeven").press("Enter")
        with page.expect_download() as saved:
            page.get_by_role("link", name="bewijs.pdf").press("Enter")
        assert saved.value.path().read_bytes() == b"%PDF"
        page.get_by_label("NLA (005)").press("End")
        page.get_by_role("button", name="Controleren").press("Enter")
        page.get_by_role("button", name="Toewijzen en versturen").press("Enter")
        expect(page.get_by_role("status")).to_contain_text("Toegewezen")
        assert gateway.fetch("005", gateway.mailbox("005")[0]).receivers() == ["005:Opvolging"]
        page.get_by_role("button", name="English").press("Enter")
        expect(page.locator("svg.sequence")).to_contain_text("NLA")
        page.get_by_role("button", name="Worklist").press("Enter")
        expect(page.locator("main")).to_contain_text("Nothing to do")


def test_a_partner_sends_and_another_answers(gateway, visit):
    def send(xml):
        page.goto("/upload")
        file = {"name": "signaal.xml", "mimeType": "text/xml", "buffer": xml.encode()}
        page.get_by_label("XML file").set_input_files(file)
        page.get_by_role("button", name="Check and send").click()

    with visit(gateway, "partner", "008") as page:
        send(edit(NIEUW, "102000", "1.020,50"))
        expect(page.locator(".finding")).to_contain_text("Write 1020.50")
        expect(page.locator(".marked")).to_contain_text("<Bedrag>1.020,50</Bedrag>")
        send(NIEUW)
        expect(page.get_by_role("link", name="Signal 1")).to_be_visible()
        expect(page.locator("main")).to_contain_text("NLA (005), to follow up")

    with visit(gateway, "partner", "005", width=375) as page:
        page.get_by_role("button", name="Confirm").click()
        page.get_by_role("link", name="Zorgverlener").click()
        page.get_by_role("link", name="Write a follow-up").click()
        expect(page.get_by_label("Investigation completed")).to_be_visible()
        expect(page.get_by_label("Fraud proven")).to_be_hidden()
        for label in ("Investigation completed", "Fraud proven", "Civil measure"):
            page.get_by_label(label).check()
        page.get_by_role("button", name="Send the follow-up").click()
        expect(page.locator("h1")).not_to_contain_text("Write")
    answer = gateway.fetch("008", gateway.mailbox("008", 2)[1])
    assert (answer["OnderzoekResultaat"], answer.all("Maatregel")) == ("02", ["04"])


def test_an_operator_retries_and_discards(stack, serve, visit):
    stack.kill("nza.number")
    for kenmerk in "AB":
        stack.partner.publish("008", fs801(signal(kenmerk)))
    until(lambda: stack.unfinished() == ["nza.number"] * 2, "two to wait")
    stack.sql("UPDATE journal SET state = 'parked' WHERE state = 'pending'")
    with visit(serve(**stack.settings), "operator") as page:
        expect(page.locator(".step.wrong")).to_contain_text(["No worker"])
        stack.start()
        page.get_by_role("link", name="2 parked").click()
        page.get_by_role("button", name="Try again").first.click()
        expect(page.get_by_role("status")).to_contain_text("new tries")
        page.get_by_text("Give it up").click()
        page.get_by_label("Reason").fill("Kapot")
        page.get_by_role("button", name="Discard").click()
        expect(page.locator("main")).to_contain_text("Nothing is parked")
        page.get_by_role("link", name="Audit trail").click()
        expect(page.get_by_role("row").filter(has_text="Discarded")).to_contain_text("Kapot")
    assert stack.partner.wait_for(stack.partner.deliveries, "004")[0]["InternKenmerk"] == "A"


@pytest.mark.slow
def test_an_investigator_reports_changes_closes_and_withdraws(serve, visit):
    gateway = serve()
    with visit(gateway, "partner", "008") as page:

        def press(name):
            page.get_by_role("button", name=name).first.click()

        page.get_by_role("link", name="Report a signal").click()
        press("Start a new signal")
        look(page, "form")
        page.get_by_label("What do you suspect").fill(
            "Zonnehof declareert uren die niet zijn geleverd."
        )
        page.get_by_label("Add files").set_input_files(
            {"name": "uren.pdf", "mimeType": "", "buffer": PDF}
        )
        press("Nederlands")
        expect(page.get_by_label("Wat vermoedt u")).to_have_value(re.compile("Zonnehof"))
        press("Controleren")
        expect(page.get_by_role("alert")).to_contain_text("Verbeter eerst dit")
        look(page, "form-with-errors")
        press("English")

        for name, value in LEAST.items():
            field = page.locator(f"[name='{name}']")
            if field.count() > 1:
                field.and_(page.locator(f"[value='{value}']")).check()
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(value)
            elif name != "Dossier/Samenvatting":
                field.fill(value)
        expect(page.get_by_label("Fraud proven")).to_be_hidden()
        page.get_by_label("The amount").fill("€ 1.020,50")
        expect(page.get_by_label("Or an estimate")).to_be_hidden()
        expect(page.get_by_label("Remark for NLA")).to_be_hidden()
        page.get_by_label("IGJ (004)", exact=True).select_option("Informatie")
        page.get_by_label("NLA (005)", exact=True).select_option("Opvolging")
        page.get_by_label("Remark for NLA").fill("Graag de roosters opvragen.")
        page.get_by_label("Care provider, a legal entity").check()
        page.get_by_label("Name, if it is an organisation").fill("Zonnehof B.V.")
        page.get_by_label("KvK number").press("Enter")  # which saves, and does nothing else
        expect(page.get_by_role("status")).to_have_text("Saved.")

        page.context.clear_cookies(name="signaalketen_login")
        page.get_by_label("KvK number").fill("0000 1234")
        press("Check, and see")
        expect(page.get_by_role("status")).to_contain_text("What you filled in is saved")
        log_in(page, page.user_name)
        expect(page.locator(".whole")).to_contain_text(["00001234"])
        look(page, "preview")
        page.get_by_role("button", name="Send the signal").dblclick()
        page.get_by_role("link", name="Signal 1").first.click()
        look(page, "own-signal")

        press("Change")
        page.get_by_label("No, leave out everyone").check()
        expect(page.get_by_label("KvK number")).to_be_hidden()
        page.get_by_label("IGJ (004)", exact=True).select_option("")
        page.get_by_label("What do you suspect").fill(
            "Zonnehof declareert 900 uren die niet zijn geleverd."
        )
        look(page, "change")
        press("Check, and see")
        expect(page.locator(".whole")).to_contain_text(["Nobody is named"])  # NLA had the name
        look(page, "change-preview")
        press("Send the change")

        for start, finish in (("Close", "Send the closing"), ("Withdraw", "Withdraw it for good")):
            page.get_by_role("link", name="Signal 1").first.click()
            press(start)
            page.get_by_label("Investigation completed").check()
            page.get_by_label("No fraud").check()
            look(page, start.lower())
            press("Check, and see")
            look(page, f"{start.lower()}-preview")
            press(finish)
        page.get_by_role("link", name="Signal 1").first.click()
        expect(page.locator(".stop")).to_contain_text("withdrew this signal")
        look(page, "withdrawn")
    got = [gateway.fetch("004", each) for each in gateway.mailbox("004", 3)]
    assert [each["SignaalType"] for each in got] == ["Nieuw", "Sluiting", "Intrekking"]
    assert not any(b"900 uren" in each.body for each in got)


@pytest.mark.slow
def test_a_user_chooses_mail_changes_a_password_and_sends_again(serve, visit):
    nobody = {"smtp_url": f"smtp://127.0.0.1:{free_port()}", "mail_from": "keten@example.org"}
    gateway = serve(**nobody, console_url="https://keten.example")
    with visit(gateway, "partner", "008") as page:
        page.locator("[href='/account']").click()
        page.get_by_label("Once a day").check()
        page.get_by_role("button", name="Save").click()
        look(page, "account-with-errors")
        page.get_by_label("Your e-mail address").fill("fraude@example.org")
        page.keyboard.press("Enter")
        expect(page.get_by_role("status")).to_have_text("Saved.")
        expect(page.get_by_label("Once a day")).to_be_checked()
        page.get_by_label("Your current password").fill(PASSWORD)
        for ending in ("", "\n"):
            page.keyboard.press("Tab")
            page.keyboard.type(f"een nieuwe lange zin{ending}")
        expect(page.get_by_role("status")).to_contain_text("Your password is changed")

        gateway.send("008", fs801(signal(to=["004", "005"], attachments=[bijlage(PDF)])))
        parked.discard(gateway.chain, gateway.mailbox("004")[0]["id"], "Postbus vol")
        page.goto("/inbox")
        look(page, "news")
        page.get_by_role("link", name="your message was not delivered").click()
        look(page, "not-delivered")
        page.get_by_role("button", name="Send again").click()
        expect(page.get_by_role("status")).to_contain_text("sent again")

        page.get_by_role("link", name="Signal 1").first.click()
        page.context.clear_cookies(name="signaalketen_login")
        page.get_by_role("link", name="bewijs.pdf").click()
        expect(page.locator("h1")).to_have_text("Log in")
        look(page, "login")


@pytest.mark.slow
def test_every_page_is_accessible_and_fits_a_phone(serve, visit):
    gateway = serve(max_signals=1)  # which does not hinder the invented signals
    history.play(gateway.chain, 40)
    gateway.send("008", fs801(signal("K" * 300, "unknown", summary="x" * 999)))
    gateway.send("004", fs801(signal("Van IGJ", ["008:Opvolging"], owner="004"), sender="004"))
    report = gateway.post("008", edit(NIEUW, "102000", "x" * 99)).json()
    form = DraftForm.new(Visitor(gateway, "partner", "008"))
    form.press("add:Betrokkenen/Betrokkene[1]/Adressen/Adres", LEAST, [("n" * 200 + ".pdf", PDF)])
    backwards = "?since=2026-02-01&until=2026-01-01"
    paths = {
        "caseworker": [
            "/worklist",
            "/signals",
            "/overview",
            f"/overview{backwards}",
            "/signals/1",
            "/signals/41",
            "/account",
        ],
        "partner": [
            *("/inbox", f"/signals{backwards}", "/upload", f"/submissions/{report['id']}"),
            *("/submissions", "/drafts", form.path, "/signals/42/follow-up"),
        ],
        "operator": ["/flow", "/parked", "/audit", "/signals/1"],
    }
    for role, theirs in paths.items():
        with visit(gateway, role, "008" if role == "partner" else "001", "nl") as page:
            for path in theirs:
                assert page.goto(path).ok or (role, path) == ("operator", "/signals/1")
                look(page, role + re.sub(r"\W+|\w{32}", "-", path))


@pytest.mark.slow
def test_a_case_worker_sets_up_a_second_factor_and_finds_a_person(serve, visit):
    provider = {"issuer": "https://login.example.org", "client_id": "keten"}
    organisations = json.dumps({"001": {"sso": provider}})
    gateway = serve(organisations=organisations, console_url="https://keten.example.org")
    gateway.send("008", NIEUW), gateway.post("008", NIEUW[:-20])
    with visit(gateway, "caseworker", locale="nl") as page:
        page.goto("/account")
        page.get_by_role("link", name="Tweede factor instellen").click()
        look(page, "second-factor-set-up")
        page.locator("[name=password]").fill(PASSWORD)
        page.get_by_label("zes cijfers").fill("000000")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("onjuist")
        key = page.locator(".key").inner_text().replace(" ", "")
        page.locator("[name=password]").fill(PASSWORD)
        page.get_by_label("zes cijfers").fill(pyotp.TOTP(key).now())
        page.keyboard.press("Enter")
        recovery = page.locator("li code").first.inner_text()
        look(page, "recovery-codes")
        page.get_by_role("button", name="Ik heb ze bewaard").click()
        look(page, "account-with-second-factor")

        page.get_by_role("button", name="Uitloggen").click()
        look(page, "login-with-provider")
        page.locator("[name=username]").fill(page.user_name)
        page.locator("[name=password]").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_label("zes cijfers").fill(recovery)
        look(page, "second-factor")
        page.keyboard.press("Enter")

        page.get_by_role("link", name="Persoon zoeken").click()
        page.get_by_label("Wat u zoekt").fill("Tilburg")
        page.get_by_label("Waarom u zoekt").fill("Verzoek 7")
        page.keyboard.press("Enter")
        expect(page.locator("tbody tr")).to_contain_text(["Signaal 1", "Geweigerd bestand"])
        look(page, "find-person")


@pytest.mark.slow
def test_a_privacy_officer_answers_a_request(gateway, visit):
    parties = [person("Wielewaal", first="Pieter", born="1980-05-03"), company("Kwikstaart B.V.")]
    files = [bijlage(pdf(["Nota van P. Wielewaal."]), "nota.pdf"), bijlage(pdf([]), "scan.pdf")]
    summary = "Dhr. Wielewaal declareert via Kwikstaart zorg die niet is geleverd."
    gateway.send("008", fs801(signal(parties=parties, summary=summary, attachments=files)))
    with visit(gateway, "privacy", locale="nl") as page:
        page.get_by_label("Wat u zoekt").fill("Pieter Wielewaal")
        page.get_by_role("button", name="Vastleggen").press("Enter")
        look(page, "request")
        page.get_by_role("link", name="De treffers").click()
        for each in page.get_by_label("Deze persoon", exact=True).all():
            each.check()
        page.get_by_label("Ik keur").first.check()
        page.get_by_label("Deze persoon, maar").last.check()
        page.get_by_label("Op welke grond").last.select_option("others")
        look(page, "review")
        page.get_by_role("button", name="overzicht tonen").click()
        expect(page.locator(".sheet")).to_contain_text("declareert via [ander] zorg")
        look(page, "extract")
        page.get_by_role("link", name="Treffers").first.click()
        page.get_by_role("button", name="Beperken, corrigeren").click()
        page.get_by_role("button", name="Beperken").click()
        look(page, "signal-safeguards")
        page.get_by_label("Betrokkene: P.").check()
        page.get_by_role("button", name="Tonen wat").click()
        look(page, "erasing")
        page.get_by_role("button", name="Definitief wissen").click()
        expect(page.get_by_role("status")).to_contain_text("gewist")
        for name in ("Verzoeken", "Waarborgen"):
            page.get_by_role("link", name=name).click()
            look(page, name)
    with visit(gateway, "partner", "004") as page:
        page.get_by_role("link", name="Notices").click()
        look(page, "notices")


@pytest.mark.slow
def test_an_admin_invites_a_colleague_who_takes_a_case(two_serves, visit):
    sites = two_serves()
    parties = [company("Kwikstaart B.V.", "12345678")]
    for owner in ("008", "015"):
        sites.send(
            owner, fs801(signal(to=["001:Opvolging"], owner=owner, parties=parties), sender=owner)
        )
    with visit(sites.zn, "admin", "008", locale="nl", width=375) as page:
        page.get_by_label("Gebruikersnaam").fill("bram")
        page.get_by_label("Ketenpartner").press("Space")
        page.get_by_label("Uw eigen wachtwoord").first.press_sequentially(f"{PASSWORD}\n")
        link = page.locator("code").inner_text()
        look(page, "secret")
        page.get_by_role("link", name="Terug naar het team").press("Enter")
        look(page, "team")
        page.get_by_role("link", name="bram").press("Enter")
        look(page, "team-user")
        page.goto(link)
        for refusals, password in enumerate(("aaaaaaaaaaaa", "reiger fiets kaneel")):
            expect(page.get_by_role("alert")).to_have_count(refusals)
            page.wait_for_load_state()
            look(page, "invitation")
            page.locator("#new").fill(password)
            page.locator("#again").press_sequentially(f"{password}\n")
        expect(page.locator("h1")).to_contain_text("Tweede factor")
        page.goto("/signals/1")
        page.get_by_role("button", name="Zelf oppakken").press("Enter")
        page.get_by_label("Een nieuwe notitie").fill("Half af")
        page.get_by_role("button", name="Mijn zaken").press("Enter")
        look(page, "cases")
        page.get_by_role("link", name="Kwikstaart").press("Enter")
        page.get_by_role("button", name="Notitie toevoegen").press("Enter")
        expect(page.locator(".side p.text")).to_have_text("Half af")
        look(page, "notes")
    with visit(sites.nza, "caseworker privacy admin") as page:
        page.goto("/signals/2")
        page.get_by_role("link", name="All signals about").press("Enter")
        expect(page.locator(".timeline li")).to_have_count(2)
        look(page, "provider")
        page.get_by_role("link", name="Help").press("Enter")
        expect(page.locator("h1")).to_have_text("Help")
        look(page, "help")
