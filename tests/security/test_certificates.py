"""Organisations that are bound to a client certificate, by their OIN."""

import json
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from common import tls
from common.link.client import Client, LinkDown
from common.link.protocol import Status
from common.settings import Settings
from tests.support.commands import complaint, signaalketen

IGJ, ZN = "00000001000000004000", "00000001000000017000"
PEM = serialization.Encoding.PEM


def issue(ca, oin, path, days=1):
    """Writes a key and its certificate to one file."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        x509.load_pem_x509_certificate(ca.cert_pem.bytes()).subject,
        x509.Name([x509.NameAttribute(x509.NameOID.SERIAL_NUMBER, oin)]),
        key.public_key(),
        x509.random_serial_number(),
        now - timedelta(days=2),
        now + timedelta(days=days),
    )
    signer = serialization.load_pem_private_key(ca.private_key_pem.bytes(), None)
    authority = x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key())
    certificate = certificate.add_extension(authority, critical=False)
    private = key.private_bytes(
        PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(private + certificate.sign(signer, hashes.SHA256()).public_bytes(PEM))
    return path


@pytest.fixture
def nza(serve, tmp_path):
    ca = trustme.CA().create_child_ca()  # nobody is given its root
    ca.cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    ca.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    bound = json.dumps({"004": {"oin": IGJ}, "017": {"oin": ZN}})
    files = {"tls_cert_file": tmp_path / "own.pem", "client_ca_file": ca_file}
    gateway = serve(site="nza", organisations=bound, console_port=0, **files)
    gateway.url, gateway.ca, gateway.ca_file = gateway.url.replace("http", "https"), ca, ca_file
    return gateway


def test_a_token_works_only_with_its_organisation_s_certificate(nza, tmp_path):
    def collect(code, certificate=""):
        files = {"gateway_ca_file": nza.ca_file, "client_cert_file": certificate}
        return nza.command(code, "receive", "--out", "in", "--timeout", 0, **files)

    file = tmp_path / "client.pem"
    assert collect("005").returncode == 0
    assert "client certificate" in complaint(collect("004"))
    assert "client certificate" in complaint(collect("004", issue(nza.ca, ZN, file)))
    assert collect("004", issue(trustme.CA(), IGJ, file)).returncode == 2
    assert collect("004", issue(nza.ca, IGJ, file, days=-1)).returncode == 2
    assert "expired" in nza.process.wait_for("certificate-refused", 2)[1]["reason"]
    for _renewal in range(2):
        assert collect("004", issue(nza.ca, IGJ, file)).returncode == 0


def test_a_browser_is_asked_for_no_certificate(nza, tmp_path):
    foreign = tls.checking(nza.ca_file, issue(trustme.CA(), IGJ, tmp_path / "client.pem"))
    with httpx.Client(
        base_url=nza.process.events("listening")[0]["url"], verify=foreign
    ) as browser:
        assert browser.get("/login").status_code == 200
        bound = {"Authorization": f"Bearer {nza.token('004')}"}
        assert browser.get("/v1/mailbox", headers=bound).status_code in (401, 403)


def test_a_partner_s_commands_trust_the_system_s_cas(nza, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(nza.ca_file))  # which httpx ignores on loopback
    assert nza.command("005", "receive", "--out", "in", "--timeout", 0).returncode == 0


def test_so_does_the_link_s_and_zn_takes_up_a_new_one_while_it_runs(nza, tmp_path):
    token = nza.operate("token", "create", "017", "--link").stdout.strip()
    file = issue(nza.ca, IGJ, tmp_path / "client.pem")
    files = {"link_ca_file": nza.ca_file, "client_cert_file": file}
    link = Client(Settings(site="zn", link_url=nza.url, link_token=token, **files))
    with pytest.raises(LinkDown, match="client_cert_file"):
        link.ask(Status, "GET", "/status")
    issue(nza.ca, ZN, file)
    assert "008" in link.ask(Status, "GET", "/status").mandates
    link.close()


def test_an_oin_that_the_gateway_could_not_check_stops_it(tmp_path):
    settings = {"data": tmp_path, "port": 0, "organisations": json.dumps({"004": {"oin": IGJ}})}
    assert "set client_ca_file" in complaint(signaalketen("serve", settings=settings))
