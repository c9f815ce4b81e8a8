"""Silent and slow clients, and what a waiting request may hold up."""

import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import psycopg
import pytest
import trustme

from services.identity import accounts, logins
from tests.support.console import PASSWORD, Visitor
from tests.support.messages import bijlage, fs801, signal
from tests.support.waiting import until

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"


@pytest.fixture
def gateway(served):
    return served


@pytest.fixture
def connect():
    with ExitStack() as cleanup:

        def to(gateway, said=b""):
            address = ("127.0.0.1", gateway.settings["port"])
            connection = cleanup.enter_context(socket.create_connection(address, timeout=20))
            connection.sendall(said)
            return connection

        yield to


@pytest.fixture
def tls(tmp_path):
    """Gives the gateway's settings, and a client's context."""
    authority, context = trustme.CA(), ssl.create_default_context()
    pem = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    pem.write_to_path(tmp_path / "our.pem")
    authority.configure_trust(context)
    return {"tls_cert_file": tmp_path / "our.pem"}, context


def request(gateway, line, size=0, code="008"):
    headers = f"Authorization: Bearer {gateway.token(code)}\r\nContent-Length: {size}"
    return f"{line} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n{headers}\r\n\r\n".encode()


def until_closed(connection):
    """Returns all that the gateway says. It times out if the gateway keeps the connection."""
    said = b""
    with suppress(ConnectionError):
        while chunk := connection.recv(65536):
            said += chunk
    return said


def test_silence_ends_a_connection_at_any_point(serve, connect):
    gateway = serve(client_timeout_seconds=1)
    upload = request(gateway, "POST /v1/submissions", 1000) + b"<Ber"
    silent = [connect(gateway, said) for said in (b"", HEALTH[:20], upload)]
    between = connect(gateway, HEALTH)
    assert between.recv(12) == b"HTTP/1.1 200"
    between.sendall(b"G")  # which stops uvicorn's own timer
    assert [until_closed(each) for each in silent] == [b""] * 3
    until_closed(between)
    assert gateway.process.wait_for("dropped")[0]["timed_out"] >= 1


def test_silence_ends_a_tls_handshake(serve, connect, tls):
    gateway = serve(client_timeout_seconds=1, **tls[0])
    assert until_closed(connect(gateway, b"\x16\x03\x01")) == b""


def test_a_trickle_counts_as_silence(serve, connect):
    gateway = serve(client_timeout_seconds=1)
    connection = connect(gateway, request(gateway, "POST /v1/submissions", 10**6))
    with pytest.raises(ConnectionError):
        until(lambda: connection.sendall(b" "), "the gateway to hang up", 20, interval=0.1)


@pytest.mark.slow
def test_steady_transfers_outlast_the_deadline_and_a_stalled_one_does_not(serve, connect):
    gateway = serve(client_timeout_seconds=2)
    xml = fs801(signal(attachments=[bijlage(bytes(6_000_000))])).encode()

    def slowly():
        for start in range(0, len(xml), 200_000):
            time.sleep(0.1)  # the client's speed
            yield xml[start : start + 200_000]

    assert gateway.send("008", slowly())["state"] == "accepted"
    (item,) = gateway.mailbox("004")
    fetch = request(gateway, f"GET /v1/mailbox/{item['id']}", code="004")
    stalled, steady, got = connect(gateway, fetch), connect(gateway, fetch), b""
    while chunk := steady.recv(65536):
        got += chunk
        time.sleep(0.04)
    assert got.rstrip().endswith(b"</Bericht>")
    gateway.process.wait_for("dropped")
    assert len(until_closed(stalled)) < len(got)


@pytest.mark.parametrize("secure", [False, True], ids=["plain", "TLS"])
def test_silent_connections_keep_nobody_out(serve, connect, tls, secure):
    gateway = serve(max_connections=100, **tls[0] if secure else {})
    xml = fs801().encode()
    upload = connect(gateway)
    if secure:
        upload = tls[1].wrap_socket(upload, server_hostname="127.0.0.1")
    expecting = request(gateway, "POST /v1/submissions", len(xml))[:-2] + b"Expect: 100-continue"
    with upload:
        upload.sendall(expecting + b"\r\n\r\n")
        assert b" 100 " in upload.recv(100)
        silent = [connect(gateway) for _ in range(250)]
        url = gateway.process.events("ready")[0]["url"]
        assert httpx.get(f"{url}/readyz", verify=tls[1], trust_env=False, timeout=20).is_success
        upload.sendall(xml)
        assert upload.recv(12) == b"HTTP/1.1 202"
    assert until_closed(silent[0]) == b""
    (line,) = gateway.process.wait_for("dropped")
    assert line["crowded_out"] >= 1
    assert line["open"] <= line["most"] == 100


def test_the_gateway_s_own_wait_is_no_silence_and_stops_no_login(own_stack, serve):
    own_stack.migrate()
    gateway = serve(client_timeout_seconds=1, **own_stack.settings)
    gateway.token("008")
    with ThreadPoolExecutor() as pool:
        with psycopg.connect(own_stack.settings["database_url"]) as register:
            register.execute("SELECT * FROM counter FOR UPDATE")
            sending = pool.submit(gateway.post, "008", fs801())
            pool.submit(Visitor, gateway, "operator").result(30)
            waiting = (
                "SELECT 1 FROM pg_locks WHERE NOT granted AND waitstart < now() - '3s'::interval"
            )
            until(lambda: own_stack.sql(waiting), "the submission to have waited long")
        assert sending.result().status_code == 202


def test_simultaneous_guesses_all_count(own_stack, serve):
    own_stack.migrate()
    chain = serve(**own_stack.settings).chain
    chain = chain.at(chain.clock())
    accounts.add(chain, "eva", "001", ["operator"], PASSWORD)
    with ThreadPoolExecutor(12) as pool:
        guesses = [pool.submit(logins.by_password, chain, "eva", "fout") for _ in range(12)]
    refusals = sorted(type(each.exception()).__name__ for each in guesses)
    assert refusals == ["Denied"] * 5 + ["TooSoon"] * 7


def test_console_uploads_that_wait_for_the_workers_leave_the_api_free(own_stack, serve):
    own_stack.migrate()  # and no worker runs
    gateway = serve(**own_stack.settings)
    visitor = Visitor(gateway, "partner", "008")
    gateway.token("008")
    with ThreadPoolExecutor(4) as pool:
        uploads = [pool.submit(visitor.upload, fs801(signal(f"K{n}"))) for n in range(4)]
        until(lambda: own_stack.sql("SELECT count(*) FROM submissions") == [(4,)], "the uploads")
        assert gateway.post("008", fs801(signal("API"))).status_code == 202
        assert not any(each.done() for each in uploads)


def test_health_answers_head(gateway):
    assert [gateway.http.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
