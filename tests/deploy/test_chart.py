"""A real API server takes the Helm chart, and what it renders runs the worked case."""

import secrets
from contextlib import closing

import psycopg
import pytest

from common.store.tables import REVISION
from tests.support import case
from tests.support.commands import signaalketen
from tests.support.kubernetes import CHART, Cluster, Release
from tests.support.messages import INSURERS
from tests.support.partner import Partner
from tests.support.waiting import until

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        cluster.wait_until_up()
        yield cluster


@pytest.fixture
def prepare(cluster, servers, opened):
    """Makes a site's database, virtual host and Secrets."""

    def prepare(site, **values):
        release = opened(Release(cluster, site, site=site, **values))
        release.owner = servers.database_url(servers.new_database())
        worker = release.owner.replace("//signaalketen:", f"//worker_{secrets.token_hex(4)}:")
        release.partner = opened(Partner(broker := servers.broker_url(servers.new_vhost())))
        signaalketen("key", "create", key := release.folder / "key")
        recipient = signaalketen("key", "create", release.folder / "backup.key").stdout.strip()
        chain = {"database-url": worker, "broker-url": broker, "key": key.read_text()}
        release.secret("signaalketen", chain | {"backup-recipient": recipient})
        release.secret("signaalketen-owner", {"database-url": release.owner})
        issued = cluster.authority.issue_cert("127.0.0.1")
        tls = {"tls.crt": issued.cert_chain_pems[0], "tls.key": issued.private_key_pem}
        release.secret("signaalketen-tls", {k: pem.bytes().decode() for k, pem in tls.items()})
        return release

    return prepare


def test_one_installation_is_installed_upgraded_and_restored(prepare, servers):
    settings = {"max_xml_bytes": 9_000_000, "organisations": {"014": {"mandates": ["013"]}}}
    both = prepare("both", settings=settings)
    assert both.upgrade() is None
    case.assert_ten_deliveries(case.play_by_queue(both.partner))
    assert "Every step has a worker" in both.pods["gateway"].execute("doctor")
    assert not any("OWNER" in name for pod in both.pods.values() for name in pod.env)
    claims = [v for d in both.all("deployments") for v in d["spec"]["template"]["spec"]["volumes"]]
    assert sum("persistentVolumeClaim" in each for each in claims) == len(both.all("pvc")) == 2
    assert "WorkStuck" in both.kubectl("get", "configmap", "keten-alerts", "-o", "yaml")

    with psycopg.connect(both.owner, autocommit=True) as owner:  # as if the image were newer
        assert REVISION == "0017"
        owner.execute("ALTER TABLE drafts ADD secret text")
        owner.execute("UPDATE alembic_version SET version_num = '0016'")
    assert "Stop it first" in both.upgrade(image={"tag": "next"})
    assert (both.upgrade(stopped=True), both.pods) == (None, {})
    for each in (backups := both.folder / "keten-backups/signaalketen").glob("*.age"):
        each.unlink()  # so that the next one has the case
    assert both.upgrade(image={"tag": "next"}, replicas={"nza-forward": 2}) is None
    assert [each["spec"]["replicas"] for each in both.all("deployments")].count(2) == 1
    until(lambda: [*backups.glob("*.age")], "a backup")

    both.upgrade(stopped=True)
    name = both.owner.rpartition("/")[2]
    with psycopg.connect(servers.database_url(), autocommit=True) as admin:
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
    servers.new_database(name)
    both.secret("backup-key", {"key": (both.folder / "backup.key").read_text()})
    restore = ["restore", "/backups/signaalketen", "--identity", "/run/secrets/task/key"]
    assert both.upgrade(stopped=True, task={"args": restore, "secret": "backup-key"}) is None
    assert both.upgrade() is None
    assert "out.005" in both.pods["gateway"].execute("trace", "1")


def test_two_installations(prepare, cluster):
    nza = prepare("nza")
    assert nza.upgrade() is None
    settings = {"link_url": nza.url, "link_ca_file": "/run/secrets/more/ca.pem"}
    zn = prepare("zn", settings=settings, secrets={"more": "more"})
    zn.secret("more", {"ca.pem": (cluster.folder / "ca.pem").read_text()})
    token = nza.pods["gateway"].execute("token", "create", "017", "--link")
    zn.secret("signaalketen-link", {"token": token})
    assert zn.upgrade() is None

    class Partners:
        wait_for = nza.partner.wait_for

        def publish(self, code, body):
            (zn if code in INSURERS else nza).partner.publish(code, body)

        def deliveries(self, code):
            return (zn if code in INSURERS else nza).partner.deliveries(code)

    case.assert_ten_deliveries(case.play_by_queue(Partners()))
    for site in (zn, nza):
        assert "Every step has a worker" in site.pods["gateway"].execute("doctor")


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ("site=zn", "settings.link_url"),
        ("site=beide", "site"),
        ("gateway.tlsByProxy=true", "networkPolicy.gatewayFrom"),
        ("settings.broker_url=amqp://with:a@password", "broker_url"),
        ("task.args={doctor}", "stopped=true"),
    ],
)
def test_unsafe_values_are_refused(cluster, values, complaint):
    assert complaint in cluster.run("helm", "template", CHART, "--set", values).stderr


def test_with_the_prometheus_operator_the_alerts_are_a_rule(cluster):
    said = cluster.run("helm", "template", CHART, "--api-versions", "monitoring.coreos.com/v1")
    for expected in ("kind: PrometheusRule", "kind: ServiceMonitor", "{{ $labels.step }}"):
        assert expected in said.stdout
