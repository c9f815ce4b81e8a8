"""ZN and NZa as `make up-apart` starts them in Docker, seen from outside.

The tests share the two sites and one ledger, and each leaves them running and at rest.
"""

import json
import shlex
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

from tests.support import programs
from tests.support.case import assert_ten_deliveries, play_by_queue
from tests.support.compose import metric
from tests.support.compose_apart import SITES, ApartProject, Partners, TrafficApart
from tests.support.waiting import until

# Prints the targets that answer. It dials only the addresses given, whatever a name leads to.
PROBE = """
import json, socket, sys
from concurrent.futures import ThreadPoolExecutor

targets, addresses = json.loads(sys.argv[1])

def answers(target):
    host, port = target.split(":")
    try:
        for address in set(socket.gethostbyname_ex(host)[2]) & set(addresses):
            socket.create_connection((address, int(port)), timeout=2).close()
            return True
    except OSError:
        return False

with ThreadPoolExecutor(len(targets)) as pool:
    print(json.dumps([t for t, found in zip(targets, pool.map(answers, targets)) if found]))
"""

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    programs.require_docker_compose()
    with closing(ApartProject(tmp_path_factory.mktemp("apart") / "a clone")) as project:
        project.fill_build_cache()
        project.said = project.run("umask 077 && make up-apart")
        yield project


@pytest.fixture(scope="module")
def arrived(project):
    """The worked case goes first, as its files speak of signal 1."""
    with closing(Partners(project)) as partners:
        deliveries = play_by_queue(partners)
        project.rest()
        for code in ("004", "005", "008"):
            partners.reports(code)
    return deliveries


@pytest.fixture(scope="module")
def traffic(project, arrived):
    with closing(TrafficApart(project)) as traffic:
        traffic.ledger.numbers[traffic.ledger.new_case("008").kenmerk].add(1)  # the worked case's
        yield traffic


def networks(container):
    return container["NetworkSettings"]["Networks"]


def test_make_up_apart_runs_the_case_over_https(project, arrived):
    assert_ten_deliveries(arrived)
    assert "NZa at nza-gateway:8000 answers" in project.run("signaalketen --apart zn doctor")
    assert "ZN called last" in project.run("signaalketen --apart nza doctor")

    url = "https://" + project.address("nza", "gateway", 8000)
    assert url in project.said
    ca = project.folder / ".apart/zn/private/certificates/ca.pem"
    assert httpx.get(f"{url}/readyz", verify=ssl.create_default_context(cafile=ca)).is_success
    for site in SITES:
        assert len(metric(project.metrics_url(site), "certificate_expiry_seconds")) == 1


def test_the_sites_share_no_volume_or_password_and_one_network(project):
    def each_has(what):
        return [
            {item for each in project.containers(site).values() for item in what(each)}
            for site in SITES
        ]

    zn, nza = each_has(lambda container: [mount["Source"] for mount in container["Mounts"]])
    assert zn.isdisjoint(nza)
    zn, nza = each_has(lambda container: [v for v in container["Config"]["Env"] if "_PASS" in v])
    assert len({variable.split("=")[1] for variable in zn | nza}) == 4
    (link,) = set.intersection(*each_has(networks))
    assert [
        {service for service, each in project.containers(site).items() if link in networks(each)}
        for site in SITES
    ] == [{"zn-link", "gateway"}, {"gateway"}]

    assert (project.folder / ".apart").stat().st_mode & 0o077 == 0
    assert not (project.folder / ".env").exists()  # that is for `make up`


def test_no_container_of_zn_reaches_nza_s_database_or_broker(project):
    zn, nza = map(project.containers, SITES)
    servers, gateway = set(), "nza-gateway:8000"
    addresses = [each["IPAddress"] for each in networks(nza["gateway"]).values()]
    for service, port in (("postgres", 5432), ("rabbitmq", 5672)):
        ((network, place),) = networks(nza[service]).items()
        hosts = (service, f"{service}.{network}", nza[service]["Name"][1:], place["IPAddress"])
        servers |= {f"{host}:{port}" for host in hosts}
        addresses.append(place["IPAddress"])
    probe = shlex.join(["-c", PROBE, json.dumps([[*servers, gateway], addresses])])

    def reached_from(container):
        """In its network namespace, as the servers' images have no Python."""
        run = f"docker run --rm --network container:{container['Id']} --entrypoint python"
        return set(json.loads(project.run(f"{run} {zn['zn-link']['Image']} {probe}")))

    assert reached_from(nza["nza-number"]) == servers  # so each of them can be found

    del zn["migrate"]  # it has ended
    with ThreadPoolExecutor(4) as pool:
        reached = dict(zip(zn, pool.map(reached_from, zn.values()), strict=True))
    said = project.compose("zn", f"run --rm -T --entrypoint python cli {probe}")
    reached["cli"] = set(json.loads(said))
    assert reached == {
        **dict.fromkeys(("zn-link", "gateway", "cli"), frozenset([gateway])),
        **dict.fromkeys(("zn-validate", "zn-forward", "purge", "backup", "metrics"), frozenset()),
        **dict.fromkeys(("postgres", "rabbitmq"), frozenset()),
    }


def test_the_link_is_cut_in_mid_traffic(project, traffic):
    ledger, cases = traffic.ledger, [traffic.open_case(owner) for owner in ("008", "003")]
    before = {site: project.containers(site) for site in SITES}
    link, gateway = f"{project.name}-apart-link", before["nza"]["gateway"]["Id"]
    metrics = project.metrics_url("zn")

    def send_some():
        """Both ways: 008 and 015 are at ZN, and the others at NZa."""
        for case in cases:
            traffic.change(case)
        traffic.send(ledger.follow_up(cases[0], "004"))
        traffic.send(ledger.report((ledger.new_case("008"), "Nieuw", ["005"]), attachment=b"pdf"))

    def in_mid_traffic(script):
        with ThreadPoolExecutor() as pool:
            for _ in range(5):
                send_some()
            change = pool.submit(project.run, script)
            while not change.done():
                send_some()
            change.result()
        send_some()

    try:
        in_mid_traffic(f"docker network disconnect {link} {gateway}")
        stranded = ledger.cases[-1]
        traffic.open_case("003", to=["004"])  # NZa goes on by itself
        until(lambda: metric(metrics, "link_up") == [0], "ZN to miss NZa", 90, interval=0.5)
        assert not ledger.number_of(stranded)
    finally:
        in_mid_traffic(f"docker network connect --alias nza-gateway {link} {gateway}")
    assert traffic.verdict(120) == []
    for site in SITES:  # nothing had to start again
        for service, now in project.containers(site).items():
            assert now["State"]["Pid"] == before[site][service]["State"]["Pid"], service


def test_a_repeat_keeps_all_and_replaces_only_a_revoked_token(project, traffic):
    def secrets():
        files = (project.folder / ".apart").rglob("*")
        return {path: path.read_bytes() for path in files if path.is_file()}

    def tokens():
        return project.run("signaalketen --apart nza token list --json").splitlines()

    def processes():
        return {
            (site, service): (each["Image"], each["State"]["Pid"])
            for site in SITES
            for service, each in project.containers(site).items()
        }

    first, running = secrets(), processes()
    project.run("make up-apart")
    assert secrets() == first
    assert processes() == running
    (token,) = tokens()

    project.run(f"signaalketen --apart nza token revoke {json.loads(token)['id']}")
    project.run("make up-apart")
    assert [path.name for path, now in secrets().items() if now != first[path]] == ["token"]
    traffic.open_case()
    assert traffic.verdict() == []
    assert processes() == running
