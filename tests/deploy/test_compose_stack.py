"""Our image and compose file in Docker, seen from outside: by commands, pika and HTTP.

The tests share one chain and one ledger, and each leaves the chain running and at rest.
"""

import json
import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from importlib.metadata import version

import httpx
import pytest

from tests.support import programs
from tests.support.case import assert_ten_deliveries, play_by_queue
from tests.support.commands import ROOT, json_lines
from tests.support.compose import ComposeProject, metric
from tests.support.keys import RECIPIENT, opened
from tests.support.partner import Partner
from tests.support.traffic import Traffic
from tests.support.waiting import until

PAGES = ("operator-guide", "rights", "install")
GUIDE = "".join((ROOT / f"docs/{each}.md").read_text() for each in PAGES)
LARGEST_MESSAGE = 2_000_000

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    programs.require_docker_compose()
    with closing(ComposeProject(tmp_path_factory.mktemp("compose") / "a clone")) as project:
        with (project.folder / "deploy/signaalketen.toml").open("a") as settings:
            settings.write(f"max_message_bytes = {LARGEST_MESSAGE}\n")
        project.fill_build_cache()
        project.said = project.run("umask 077 && make up")
        yield project


@pytest.fixture(scope="module")
def arrived(project):
    """The worked case goes first, as its files speak of signal 1."""
    with closing(Partner(project.settings["broker_url"])) as partner:
        deliveries = play_by_queue(partner)
        project.rest()
        for code in ("004", "005", "008"):
            partner.reports(code)
    return deliveries


@pytest.fixture(scope="module")
def traffic(project, arrived):
    with closing(Traffic(project)) as traffic:
        traffic.ledger.numbers[traffic.ledger.new_case("008").kenmerk].add(1)  # the worked case's
        yield traffic


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", GUIDE, re.DOTALL)


@contextmanager
def stopped(project, service):
    container = project.inspect(service)["Id"]
    project.run(f"docker stop {container}")
    try:
        yield
    finally:
        project.run(f"docker start {container}")
        until(
            lambda: "WRONG" not in project.run("signaalketen doctor || [ $? = 1 ]"),
            "the chain to recover",
            120,
        )


def test_make_up_in_a_private_clone_runs_the_case(project, arrived):
    assert_ten_deliveries(arrived)
    assert httpx.get(project.url("gateway", 8000) + "/readyz").is_success
    assert project.run("docker compose exec -T nza-number id -u") == "10001\n"
    assert (project.folder / ".env").stat().st_mode & 0o077 == 0
    assert "backup.key off this machine" in project.said
    assert (project.folder / "private").stat().st_mode & 0o077 == 0
    until(lambda: metric(project.url("metrics", 9801), "backup_made") == [1], "the first backup")


def test_one_image_serves_all_that_is_ours(project):
    ours = project.run("docker compose config --services | grep -vx -e rabbitmq -e postgres")
    images = project.run(
        "docker inspect -f '{{.Image}}' $(docker compose ps -aq $(cat))", stdin=ours
    )
    assert (len(images.split()), len(set(images.split()))) == (12, 1)


def during_traffic(project, traffic, script):
    """Sends from before the script starts until after it has ended."""
    ledger, cases = traffic.ledger, [traffic.open_case(owner) for owner in ("008", "003")]

    def send_some():
        for case in cases:
            traffic.change(case)
        traffic.send(ledger.follow_up(cases[0], "004"))
        traffic.send(ledger.report((ledger.new_case("008"), "Nieuw", ["005"]), attachment=b"pdf"))

    with ThreadPoolExecutor() as pool:
        for _ in range(10):
            send_some()
        fault = pool.submit(project.run, script)
        while not fault.done():
            send_some()
        fault.result()
    send_some()


def test_a_worker_s_container_is_killed_in_mid_traffic(project, traffic):
    container = project.inspect("nza-number")["Id"]
    during_traffic(project, traffic, f"docker kill {container} && docker wait {container}")
    assert project.inspect("nza-number")["State"]["ExitCode"] == 137
    assert not traffic.ledger.number_of(traffic.ledger.cases[-1])
    project.run(f"docker start {container}")
    assert traffic.verdict() == []


def test_a_worker_that_dies_is_started_again(project, traffic):
    # From inside, as Docker does not restart what it was told to kill. The worker may take the
    # shell with it.
    kill = shlex.quote("kill -9 $(grep -l '^PPid:.1$' /proc/[0-9]*/status | cut -d / -f 3)")
    container = project.inspect("nza-forward")["Id"]
    during_traffic(project, traffic, f"docker exec {container} sh -c {kill} || [ $? = 137 ]")
    assert traffic.verdict() == []
    assert project.inspect("nza-forward")["RestartCount"] == 1


def test_the_broker_s_container_is_killed_in_mid_traffic(project, traffic):
    before = project.inspect("rabbitmq")
    kill_and_start = "docker kill {Id} && docker wait {Id} && docker start {Id}"
    during_traffic(project, traffic, kill_and_start.format_map(before))
    assert traffic.verdict() == []
    assert project.inspect("rabbitmq")["State"]["Pid"] != before["State"]["Pid"]
    assert project.inspect("zn-validate")["RestartCount"] == 0  # it waited


def test_the_wrapper_works_while_a_server_is_down(project):
    token = json.loads(project.run("signaalketen token create 008 --json"))

    def answer():
        url, headers = project.url("gateway", 8000), {"Authorization": f"Bearer {token['token']}"}
        return httpx.get(f"{url}/v1/signals", headers=headers).status_code

    assert answer() == 200
    with stopped(project, "rabbitmq"):
        assert "Start RabbitMQ" in project.run("signaalketen doctor", exit_code=1)
        project.run(f"signaalketen token revoke {token['id']}")
        assert answer() == 401
        assert not project.inspect("rabbitmq")["State"]["Running"]
    with stopped(project, "postgres"):
        assert "WRONG  database" in project.run("signaalketen doctor", exit_code=1)
        project.run(f"signaalketen backup failed.zip --encrypt-to {RECIPIENT}", exit_code=2)
        assert list(project.folder.glob("failed.zip*")) == []
        assert not project.inspect("postgres")["State"]["Running"]


def test_the_wrapper_passes_on_pipes_and_the_actor(project, tmp_path):
    add = "signaalketen user add m.voorbeeld --org 001 --role caseworker --password-stdin"
    project.run(f"SIGNAALKETEN_ACTOR='A. Beheer' {add}", stdin="a long enough password\n")
    project.run(
        f"SUDO_USER=beheer signaalketen backup - --encrypt-to {RECIPIENT} | cat > piped.age",
        cwd=tmp_path,
    )
    assert opened(tmp_path / "piped.age").testzip() is None
    trail = json_lines(project.run("signaalketen audit list --json"))
    assert [each["actor"] for each in trail[-2:]] == ["command:A. Beheer", "command:beheer"]


def test_commands_still_run_in_the_migrate_service(project, arrived):
    traced = project.run("docker compose run --rm -T migrate trace 1 --json")
    assert json.loads(traced)["number"] == 1


def test_the_operator_s_guide_with_the_wrapper(project, arrived):
    (on_broker,) = [block for block in blocks("shell") if "import_definitions" in block]
    script = re.sub("rabbitmqctl import_definitions.*\n", on_broker, "".join(blocks("sh")))
    said = project.run(script)
    for expected in ("Every step has a worker", "out.005", "queue:in.008", "Signal 1 is erased"):
        assert expected in said
    assert opened(project.folder / "backup.age", project.folder / "backup.key").testzip() is None
    assert (project.folder / "backup.age").stat().st_mode & 0o077 == 0
    project.run(
        f"signaalketen backup backup.age --encrypt-to {RECIPIENT}", exit_code=2
    )  # as it exists
    project.run("signaalketen account 008 --out /tmp/accounts", exit_code=2)  # as it would be lost

    password = (project.folder / "accounts/008.password").read_text().strip()
    url = re.sub("//.*@", f"//partner-008:{password}@", project.settings["broker_url"])
    with closing(Partner(url)) as partner:
        assert partner.deliveries("008") == []

    headers = {"Authorization": "Bearer " + (project.folder / "cz.token").read_text().strip()}
    too_large = httpx.post(
        project.url("gateway", 8000) + "/v1/submissions",
        content=b" " * (LARGEST_MESSAGE + 1),
        headers=headers | {"Content-Type": "application/xml"},
    )
    assert too_large.status_code == 413  # so the token works, and the settings file was read


def test_the_guide_s_restore_keeps_the_broker_s_queues(project, traffic):
    case = traffic.open_case()
    assert traffic.verdict() == []  # and nobody listens any more
    traffic.change(case, attachment=b"proof")
    with closing(Partner(project.settings["broker_url"])) as partner:
        until(lambda: partner.depth("out.004"), "a delivery that waits on its queue")
    project.rest()
    (project.folder / "private/backup.key").rename(project.folder / "my key")
    recipient = re.search("BACKUP_RECIPIENT=(.*)", (project.folder / ".env").read_text())[1]
    project.run(f"signaalketen backup --to /backups --encrypt-to {recipient}")
    project.run("signaalketen token create 015 --label later")
    project.run("signaalketen key create new.key && signaalketen key rotate --to new.key")
    project.run("docker compose stop backup && docker compose cp backup:/backups 'my backups'")
    (project.folder / "private/key").unlink()
    project.run("docker compose stop zn-validate")
    traffic.change(case)  # and this waits on in.008

    (recipe,) = [block for block in blocks("shell") if "make restore" in block]
    recipe = recipe.replace("signaalketen_", f"{project.name}_")
    said = project.run(recipe.replace("backup.key", "'my key'"))
    assert "Send this to the partners" in said
    assert "fits" in project.run("signaalketen restore 'my backups' --identity 'my key' --check")

    traffic.change(case)
    assert traffic.verdict() == []
    assert traffic.ledger.number_of(traffic.open_case()) > 100_000
    assert "later" in project.run("signaalketen token list")
    # It looks for the attachments too, and at the role that the workers have.
    assert "rewrite the audit trail" not in project.run("signaalketen doctor")


def test_the_reader_s_tests_pass_on_the_image_s_python(project):
    base = re.search(r"FROM (\S+)", (ROOT / "deploy/Dockerfile").read_text())[1]
    tools = " ".join(f"{name}=={version(name)}" for name in ("pytest", "hypothesis"))
    dockerfile = f"""
        FROM {base} AS tools
        RUN python -m venv /venv && /venv/bin/pip install --target /tools {tools}
        FROM {project.name}:local
        COPY --from=tools /tools /tools
        ENV PYTHONPATH=/tools HYPOTHESIS_STORAGE_DIRECTORY=/tmp/hypothesis
        ENTRYPOINT ["python", "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    """
    project.run(f"docker build --tag {project.name}:tests -", stdin=dockerfile)
    inside = '--network none --user "$(id -u)" --volume "$PWD:/source:ro" --workdir /source'
    said = project.run(f"docker run --rm {inside} {project.name}:tests tests/standard")
    assert re.search(r"^\d+ passed in ", said, re.MULTILINE), said
