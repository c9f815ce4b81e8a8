"""Who may connect: broker accounts, TLS, and secrets from files."""

import ssl
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import pytest
import trustme
from pika.exceptions import AMQPError

from tests.support import programs
from tests.support.commands import complaint, json_lines, signaalketen
from tests.support.messages import fs801, signal
from tests.support.partner import Partner
from tests.support.private_servers import PrivatePostgres, PrivateRabbit
from tests.support.waiting import until


def test_a_partner_reaches_only_its_own_queues(stack, servers, tmp_path):
    result = stack.command("account", "008", "015", "--out", tmp_path, "--json")
    urls = {}
    for each in json_lines(result.stdout):
        password = (file := Path(each["password_file"])).read_text().strip()
        assert password not in result.stdout + result.stderr + Path(each["definitions"]).read_text()
        assert file.stat().st_mode & 0o077 == 0
        ours = f"signaalketen:{servers.password}"
        urls[each["organisation"]] = servers.broker_url().replace(
            ours, f"{each['user']}:{password}"
        )
    stack.command("account", "015", "--out", tmp_path)  # it keeps its password, and 008
    servers.rabbit.import_definitions(tmp_path / "definitions.json")

    with closing(Partner(urls["008"])) as cz, closing(Partner(urls["015"])) as other:

        def imported():
            with suppress(AMQPError, ConnectionError):
                return cz.channel and other.channel

        until(imported, "the accounts")
        cz.publish("008", fs801(signal(to=["015"])))
        assert other.wait_for(other.deliveries, "015")[0]["VerzenderID"] == "008"
        stack.rest()

        forged = fs801(signal("Vals"))
        for exchange, key in [("in.008", ""), ("", "in.008"), ("", "nza.number"), ("", "out.004")]:
            with pytest.raises(ConnectionError):
                other.publish(None, forged, exchange=exchange, key=key)
        for queue in ("out.008", "status.008", "in.008", "in.015", "nza.split"):
            for attempt in ("basic_get", "queue_purge", "queue_delete"):
                with pytest.raises(AMQPError, match="ACCESS_REFUSED"):
                    getattr(other.channel, attempt)(queue)
        for queue, exchange in [("out.015", "in.008"), ("in.015", "in.008"), ("in.008", "in.015")]:
            with pytest.raises(AMQPError, match="ACCESS_REFUSED"):
                other.channel.queue_bind(queue, exchange)
        other.publish("015", forged, key="in.008", headers={"CC": ["in.008", "nza.number"]})
        assert other.wait_for(other.reports, "015")[0][1]["findings"][0]["code"] == "SENDER"
        assert (len(cz.deliveries("008")), len(cz.reports("008"))) == (1, 1)
        assert stack.sql("SELECT count(*) FROM signals") == [(1,)]


@pytest.fixture
def pems(tmp_path):
    """A throwaway CA, its certificate for 127.0.0.1 with the key, and another CA."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "our.pem"
    )
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    return tmp_path / "ca.pem", tmp_path / "our.pem", tmp_path / "other.pem"


def test_tls_to_both_servers_with_secrets_from_files(pems, tmp_path):
    if not (programs.rabbitmq_folder() and programs.postgres_folder()):
        programs.missing("TLS to the servers needs them as programs: install micromamba")
    (ca, ours, other), password = pems, "geheim-wachtwoord"
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o711)
        ports = []
        for kind in (PrivateRabbit, PrivatePostgres):
            server = kind(folder / kind.__name__, password, ours.read_bytes())
            cleanup.callback(server.remove)
            server.start()
            ports.append(server.port)

        def migrate(broker_host="127.0.0.1", database_host="127.0.0.1", **more):
            urls = {
                "broker_url_file": f"amqps://signaalketen:{password}@{broker_host}:{ports[0]}/%2F",
                "database_url_file": f"postgres://signaalketen:{password}@{database_host}:{ports[1]}/postgres",
            }
            for name, url in urls.items():
                (tmp_path / name).write_text(f"{url}\r\n")
            settings = {name: tmp_path / name for name in (*urls, "data")}
            settings |= {"broker_ca_file": ca, "database_ca_file": ca} | more
            result = signaalketen("migrate", settings=settings)
            assert password not in result.stdout + result.stderr
            return result

        until(lambda: migrate().returncode == 0, "both servers", 120)
        assert "certificate verify failed" in complaint(migrate(database_ca_file=other))
        assert "does not match" in complaint(migrate(database_host="localhost"))
        assert "certificate verify failed" in complaint(migrate(broker_ca_file=other))
        assert "certificate verify failed" in complaint(migrate(broker_ca_file=""))
        assert "mismatch" in complaint(migrate(broker_host="localhost"))


def test_a_ca_file_never_falls_back_to_plain_text(stack, pems):
    assert "SSL" in complaint(stack.command("migrate", database_ca_file=pems[0]))
    assert "amqps://" in complaint(stack.command("migrate", broker_ca_file=pems[0]))


def test_tls_on_the_gateway(serve, pems, tmp_path):
    ca, ours, other = pems
    gateway = serve(tls_cert_file=ours)
    url = gateway.process.events("ready")[0]["url"]
    assert httpx.get(f"{url}/readyz", verify=ssl.create_default_context(cafile=ca)).is_success
    with pytest.raises(httpx.TransportError):
        gateway.http.get("/readyz")

    (tmp_path / "token").write_text(gateway.token("008") + "\n")
    (tmp_path / "signal.xml").write_text(fs801())

    def send(**more):
        settings = {"url": url, "token_file": tmp_path / "token"} | more
        return signaalketen("send", tmp_path / "signal.xml", settings=settings)

    assert "certificate" in complaint(send(gateway_ca_file=other))
    assert "certificate" in complaint(send())
    assert send(gateway_ca_file=ca).returncode == 0
    assert "geheim" not in complaint(send(token_file="skt_geheim"))
    assert "tls_cert_file" in complaint(gateway.operate("serve", "--port", 0, tls_cert_file=ca))
