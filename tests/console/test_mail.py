"""Being told: by e-mail, through a real mail server, and by what the console marks as unread."""

import base64
import email
import email.policy
import json
import re
import ssl
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qs

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from common import smtp
from common.domain.notifications import Frequency
from common.errors import Outage
from common.settings import Settings
from gateway import mail
from services.delivery import parked
from services.identity import accounts
from services.register import casework, reminders
from tests.support.commands import json_lines
from tests.support.console import PASSWORD, Visitor
from tests.support.messages import follow_up, fs801, fs802, signal
from tests.support.waiting import free_port, until


class Post:
    def __init__(self, cleanup):
        self.port, self.got, self.refused, self._cleanup = free_port(), [], set(), cleanup
        self.hangs_up_on = ()
        self.settings = {
            "smtp_url": f"smtp://127.0.0.1:{self.port}",
            "mail_from": "keten@example.org",
            "console_url": "https://keten.example",
        }

    def start(self, **how):
        (controller := Controller(self, "127.0.0.1", self.port, ready_timeout=60, **how)).start()
        self._cleanup.callback(controller.stop)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith(self.hangs_up_on):
            server.transport.abort()
        if address in self.refused:
            return f"550 no {address} here"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def auth_XOAUTH2(self, server, arguments):
        expected = b"user=keten@example.org\1auth=Bearer voor goed\1\1"
        is_right = base64.b64decode(arguments[1]) == expected
        return AuthResult(
            success=is_right, handled=False, message=None if is_right else "535 5.7.3 nee"
        )

    async def handle_DATA(self, server, session, envelope):
        self.got.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def lines(self, name):
        texts = (each.get_content() for each in self.got if each["To"].startswith(f"{name}@"))
        return [line for text in texts for line in re.findall(r"^Signal [^\r\n]*", text, re.M)]

    def wait(self, name, count):
        until(lambda: len(self.lines(name)) >= count, f"{count} lines for {name}")
        return self.lines(name)


@pytest.fixture
def post():
    with ExitStack() as cleanup:
        yield Post(cleanup)


def subscriber(gateways, role, code, frequency="at-once"):
    visitor = Visitor(gateways, role, code)
    fields = visitor.form("/account", "/account") | {"frequency": frequency}
    assert visitor.submit(fields, "/account", email=f"{visitor.name}@example.org").is_redirect
    return visitor


@pytest.mark.parametrize("mode", ["together", "apart"])
def test_each_event_is_mailed_to_those_it_concerns_and_has_no_content(
    serve, two_serves, post, mode
):
    post.start()
    sites = (
        serve(**post.settings)
        if mode == "together"
        else two_serves(zn=post.settings, nza=post.settings)
    )
    reporter, receiver, stranger = (
        subscriber(sites, "partner", code) for code in ("008", "015", "004")
    )
    nza, never = (
        subscriber(sites, "caseworker", "001"),
        subscriber(sites, "partner", "015", "never"),
    )
    sites.send(
        "008", fs801(signal("Geheim", ["015:Opvolging"], summary="geheim"), signal("B", "unknown"))
    )
    sites.send("015", fs802(follow_up(1, "Geheim", "geheim"), sender="015"))
    sites.send("008", fs801(signal("Geheim", ["015", "001"], "Wijziging", 1, summary="geheim")))
    until(lambda: "it waits" in "".join(post.lines(nza.name)), "news that a decision takes back")
    casework.decline(sites.chain, 2, "geheim")
    post.wait(reporter.name, 2)
    report = sites.send("008", fs801(signal("Geheim", ["015"], "Intrekking", 1)))
    parked.discard(sites.serving("015").chain, sites.mailbox("015", 3)[-1]["id"], "geheim")

    assert post.wait(receiver.name, 3) == [
        "Signal 1: a new signal has come for you",
        "Signal 1: a new version has come for you",
        "Signal 1: the reporter has withdrawn it",
    ]
    assert post.wait(reporter.name, 3) == [
        "Signal 1: a follow-up has come",
        "Signal 2: NZa has declined it",
        "Signal 1: your message was not delivered",
    ]
    assert post.wait(nza.name, 2) == [
        "Signal 2: it waits for NZa to choose its receivers",
        "Signal 1: a new version has come for you",
    ]
    assert post.lines(stranger.name) == post.lines(never.name) == []
    everything = "".join(each.get_content() + str(each) for each in post.got)
    assert "geheim" not in everything.lower()
    assert "https://keten.example/signals/1" in everything
    assert f"https://keten.example/submissions/{report['id']}" in everything


def test_a_mail_server_that_is_down_or_bounces_loses_and_blocks_nothing(serve, post):
    gateway = serve(**post.settings)
    bouncing, visitor = sorted(
        (subscriber(gateway, "partner", "004") for _ in range(2)), key=lambda v: v.name
    )
    post.refused.add(f"{bouncing.name}@example.org")
    gateway.send("008", fs801())
    gateway.process.wait_for("waiting")
    checks = json_lines(gateway.operate("doctor", "--json").stdout)
    assert [each["ok"] for each in checks if each["check"] == "mail"] == [False]
    post.start()
    gateway.restart()
    assert len(post.wait(visitor.name, 1)) == 1
    assert "signaalketen_unsent_mail 1" in gateway.operate("metrics").stdout
    assert gateway.operate("user", "email", bouncing.name, "beter@example.org").returncode == 0
    assert post.wait("beter", 1) == post.lines(visitor.name)
    assert "@example.org" not in gateway.process.log.read_text()


def test_daily_mail_waits_for_the_morning_and_overdue_is_told_once(chain, post):
    post.start()
    connect = partial(smtp.connected, settings := Settings(**post.settings))
    chain.chain.settings.console_url, chain.chain.settings.mail_from = (
        settings.console_url,
        settings.mail_from,
    )
    for name, code in (("igj", "004"), ("cz", "008")):
        accounts.add(chain.chain, name, code, ["partner"], PASSWORD)
        accounts.set_mail(chain.chain, name, f"{name}@example.org", Frequency.DAILY, "en")
    for kenmerk in "AB":
        chain.send(fs801(signal(kenmerk, ["004:Opvolging"])))
    chain.send(fs801(signal("B", ["005"], "Sluiting", 2)))  # of which 004 must learn nothing

    def after(days):
        later = chain.chain.at(chain.chain.clock() + timedelta(days=days))
        reminders.remind(later)
        mail.send_due(later, connect)
        return [each["Subject"] for each in post.got]

    assert after(0) == []
    assert after(1.1) == after(31) == ["2 updates about signals"]
    assert len(after(32.1)) == len(after(34)) == 3
    assert sorted(post.lines("igj")[2:]) == [
        f"Signal {n}: your follow-up is overdue" for n in (1, 2)
    ]
    assert post.lines("cz") == ["Signal 1: a receiver's follow-up is overdue"]


def test_daily_is_seven_in_amsterdam_also_when_the_clocks_change():
    evening = datetime(2026, 3, 28, 20, tzinfo=UTC)
    assert Frequency.DAILY.next_mail(evening) == datetime(2026, 3, 29, 5, tzinfo=UTC)


def test_tls_and_a_login_at_the_mail_server(post, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(right := tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(wrong := tmp_path / "other.pem")
    post.start(
        tls_context=context,
        authenticator=lambda *given: AuthResult(
            success=given[-1].password == b"p@ss", handled=False
        ),
    )

    def connect(password, ca):
        url = post.settings["smtp_url"].replace("//", f"//keten:{password}@")
        with smtp.connected(Settings(**post.settings | {"smtp_url": url, "smtp_ca_file": ca})):
            return True

    assert connect("p%40ss", right)
    for password, ca, said in (
        ("p%40ss", wrong, "not trusted"),
        ("fout", right, "refuses the login, with 535"),
    ):
        with pytest.raises(Outage, match=said):
            connect(password, ca)


def test_the_console_marks_what_each_user_has_not_read(gateways):
    reporter, first, second = (Visitor(gateways, "partner", code) for code in ("008", "015", "015"))

    def unread(visitor, path="/signals"):
        return visitor.page(path).xpath("//tr[contains(@class, 'unread')]/td[1]/text()")

    gateways.send("008", fs801(signal("A", ["015"]), signal("B", ["015"])))
    first.page("/signals/1")
    assert (unread(first), unread(first, "/inbox"), unread(second), unread(reporter)) == (
        ["2"],
        ["2"],
        ["2", "1"],
        [],
    )
    shown = second.form("/inbox", "/news/read")
    gateways.send("008", fs801(signal("A", ["015"], "Wijziging", 1)))
    second.submit(shown, "/news/read")
    first.page("/signals/1", version=1)
    assert (unread(first), unread(second)) == (["2", "1"], ["1"])
    gateways.send("015", fs802(follow_up(2, "B"), sender="015"))
    assert "Signal 2: a follow-up has come" in reporter.text("/inbox")


def test_a_connection_that_drops_on_one_address_holds_up_no_other(gateway, post):
    post.start()
    first, second = sorted(Visitor(gateway, "partner", "004").name for _ in range(2))
    for name in (first, second):
        accounts.set_mail(gateway.chain, name, f"{name}@example.org")
    post.hangs_up_on = (f"{first}@",)
    gateway.send("008", fs801())
    chain = replace(gateway.chain, settings=Settings(**post.settings))
    connect = partial(smtp.connected, chain.settings)
    with pytest.raises(Outage):
        mail.send_due(chain, connect)
    mail.send_due(chain, connect)
    assert [each["To"] for each in post.got] == [f"{second}@example.org"]


def test_xoauth2(post):
    class Tokens(BaseHTTPRequestHandler):
        def do_POST(self):
            form = parse_qs(self.rfile.read(int(self.headers["content-length"])).decode())
            self.send_response(200 if form["grant_type"] == ["client_credentials"] else 400)
            self.end_headers()
            self.wfile.write(
                json.dumps({"access_token": f"voor {form['client_secret'][0]}"}).encode()
            )

    def log_in(secret):
        login = {"token_url": f"http://127.0.0.1:{tokens.server_port}", "client_id": "keten"}
        given = {"smtp_url": f"smtp://keten%40example.org@127.0.0.1:{post.port}"}
        given["smtp_oauth"] = login | {"client_secret": secret}
        Thread(target=tokens.handle_request).start()
        with smtp.connected(Settings(**post.settings | given)):
            pass

    post.start(auth_require_tls=False)
    with HTTPServer(("127.0.0.1", 0), Tokens) as tokens:
        log_in("goed")
        with pytest.raises(Outage, match=r"refuses the login, with 535 5\.7\.3\."):
            log_in("fout")
