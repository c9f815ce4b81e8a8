"""The container files: what can be checked of them without Docker."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from subprocess import PIPE
from urllib.parse import urlsplit

import httpx
import pytest

from common import age
from common.settings import Settings
from tests.support import programs
from tests.support.case import assert_ten_deliveries, play_by_queue
from tests.support.commands import PROGRAM, ROOT, complaint, environment
from tests.support.keys import RECIPIENT
from tests.support.partner import Partner
from tests.support.stack import Process
from tests.support.waiting import free_port, until

BIN = Path(sys.executable).parent
HEALTHY_SECONDS = 60
WORKERS = {"zn-validate", "zn-forward"} | {
    f"nza-{step}" for step in ("validate", "number", "split", "forward", "receipt")
}


def compose_config(**variables):
    command = [*programs.compose_command(), "--env-file", os.devnull, "config", "--format", "json"]
    env = {name: value for name, value in os.environ.items() if "PASSWORD" not in name} | variables
    return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)


def services(password):
    result = compose_config(
        POSTGRES_PASSWORD=password, RABBITMQ_PASSWORD=password, WORKER_PASSWORD="own"
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["services"]


def new_passwords(folder):
    shutil.copy(ROOT / "Makefile", folder)
    subprocess.run(["make", ".env", f"PYTHON={sys.executable}"], cwd=folder, check=True)
    return dict(line.split("=") for line in (folder / ".env").read_text().split())


def test_hadolint_passes():
    result = subprocess.run([BIN / "hadolint", ROOT / "deploy/Dockerfile"], capture_output=True)
    assert result.returncode == 0, result.stdout.decode()


@pytest.mark.parametrize("given", ["POSTGRES_PASSWORD", "RABBITMQ_PASSWORD"])
def test_there_is_no_default_password(given):
    result = compose_config(**{given: "secret"})
    assert result.returncode != 0
    assert "run make up" in result.stderr


def test_make_generates_private_passwords_once(tmp_path):
    first = new_passwords(tmp_path)
    assert sorted(first) == ["POSTGRES_PASSWORD", "RABBITMQ_PASSWORD"]
    assert len(set(first.values())) == 2
    assert (tmp_path / ".env").stat().st_mode & 0o777 == 0o600
    assert new_passwords(tmp_path) == first


def test_every_service_is_watched_and_stays_on_loopback():
    found = services("secret")
    beside_the_workers = {"migrate", "gateway", "purge", "backup", "metrics"}
    assert set(found) == {"rabbitmq", "postgres"} | beside_the_workers | WORKERS
    for name, service in found.items():
        assert {port["host_ip"] for port in service.get("ports", [])} <= {"127.0.0.1"}
        assert any(volume["type"] == "volume" for volume in service["volumes"])
        if name != "migrate":
            assert (service["restart"], "healthcheck" in service) == ("unless-stopped", True)


@pytest.mark.slow
def test_the_compose_file_s_commands_run_the_case_as_plain_processes(servers, tmp_path):
    found, vhost = services(servers.password), servers.new_vhost()
    postgres, rabbitmq = found.pop("postgres"), found.pop("rabbitmq")
    servers.new_database(postgres["environment"]["POSTGRES_DB"])
    users = {
        postgres["environment"]["POSTGRES_USER"],
        rabbitmq["environment"]["RABBITMQ_DEFAULT_USER"],
    }
    assert users == {urlsplit(servers.broker_url()).username}

    assert found["gateway"]["ports"][0]["target"] == Settings.model_fields["port"].default
    found["gateway"]["command"] += ["--host", "127.0.0.1"]  # no container shields it here
    age.new_key(tmp_path / "key")  # as `make up` does
    found["backup"]["command"][2::3] = [str(tmp_path / "backups"), RECIPIENT]
    metrics, port = found["metrics"], str(free_port())
    inner = str(metrics["ports"][0]["target"])
    for command in (metrics["command"], metrics["healthcheck"]["test"]):
        command[:] = [word.replace(inner, port).replace("0.0.0.0", "127.0.0.1") for word in command]

    def outside(name):
        """A service's environment, with only its hosts and mounts moved to this machine."""
        service = found[name]
        moves = {
            "@postgres:5432": f"@127.0.0.1:{servers.postgres.port}",
            "@rabbitmq:5672/%2F": f"@127.0.0.1:{servers.rabbit.port}/{vhost}",
            "/run/secrets/": f"{tmp_path}/",
            f"{service['tmpfs'][0]}/": f"{tmp_path}/{name}-",
            **{
                each["target"]: str(tmp_path / each.get("source", name))
                for each in service["volumes"]
            },
        }
        env = environment() | {"PATH": f"{BIN}:{os.environ['PATH']}"}
        for variable, value in service["environment"].items():
            env[variable] = next((value.replace(*m) for m in moves.items() if m[0] in value), value)
        return env | {"SIGNAALKETEN_PORT": "0"}

    def start(name, command, log):
        program = PROGRAM if command[0] == "signaalketen" else command[:1]
        return Process([*program, *command[1:]], outside(name), tmp_path / log)

    def is_healthy(name):
        check = [each.replace("$$", "$") for each in found[name]["healthcheck"]["test"][1:]]
        return start(name, check, "health.log").popen.wait() == 0

    assert start("migrate", ["signaalketen", *found["migrate"]["command"]], "log").popen.wait() == 0
    assert not is_healthy("nza-split")
    workers = {
        name: start(name, ["signaalketen", *service["command"]], f"{name}.log")
        for name, service in found.items()
        if name != "migrate"
    }
    try:
        with closing(Partner(servers.broker_url(vhost))) as partner:
            assert_ten_deliveries(play_by_queue(partner))
        assert httpx.get(workers["gateway"].wait_for("ready")[0]["url"] + "/readyz").is_success
        scraped = httpx.get(workers["metrics"].wait_for("ready")[0]["url"])
        assert "signaalketen_transit_seconds_count 10.0" in scraped.text
        workers["purge"].wait_for("retention")
        until(lambda: all(is_healthy(name) for name in workers), "every health check")

        # A stuck worker no longer touches its file. Ageing the file saves waiting a minute.
        workers["nza-split"].popen.send_signal(signal.SIGSTOP)
        state = ["ps", "-o", "stat=", "-p", str(workers["nza-split"].popen.pid)]
        until(lambda: subprocess.check_output(state).strip().startswith(b"T"), "it to stop")
        file = Path(outside("nza-split")["SIGNAALKETEN_HEALTH_FILE"])
        os.utime(file, (file.stat().st_mtime - HEALTHY_SECONDS - 1,) * 2)
        assert not is_healthy("nza-split")
        assert start("nza-split", ["signaalketen", "health"], "health.log").popen.wait() == 1
        workers["nza-split"].popen.send_signal(signal.SIGCONT)
        until(lambda: is_healthy("nza-split"), "the worker to be healthy again")
        assert start("nza-split", ["signaalketen", "health"], "health.log").popen.wait() == 0
    finally:
        for process in workers.values():
            process.kill()


def test_one_service_builds_the_image_for_all():
    found = services("secret")
    assert [name for name, service in found.items() if "build" in service] == ["migrate"]
    others = {name for name in found if found[name]["image"] != found["migrate"]["image"]}
    assert others == {"rabbitmq", "postgres"}


def test_the_broker_s_version_is_one_setting():
    result = compose_config(POSTGRES_PASSWORD="a", RABBITMQ_PASSWORD="b", RABBITMQ_VERSION="4.99")
    assert json.loads(result.stdout)["services"]["rabbitmq"]["image"] == "rabbitmq:4.99-alpine"


@pytest.mark.skipif(sys.platform != "linux", reason="NOT TESTED: this needs Linux")
@pytest.mark.parametrize("data", ["disk", "disk/new/data"])
def test_restore_spools_a_pipe_on_the_data_folder_s_disk(tmp_path, data):
    """In a container, /tmp is memory."""
    (disk := tmp_path / "disk").mkdir()
    command = [*PROGRAM, "restore", "-", "--data", tmp_path / data, "--next-number", "2"]
    with subprocess.Popen(command, env=environment(), stdin=PIPE, stderr=PIPE) as restore:
        restore.stdin.write(b"no backup" * 300_000)  # more than a pipe holds, so it has begun
        opened = [each.readlink() for each in Path(f"/proc/{restore.pid}/fd").iterdir()]
        assert disk in [each.parent for each in opened]
        assert b"damaged" in restore.communicate()[1]
    assert list(disk.iterdir()) == []


def test_restore_names_the_disk_that_has_no_room_for_the_pipe(tmp_path):
    """A limit on file size makes writes fail as a full disk does."""
    command = ["sh", "-c", 'ulimit -f 1 && exec "$@"', "-", *PROGRAM, "restore", "-"]
    env = environment({"data": tmp_path}) | {"PYTHONDONTWRITEBYTECODE": "1"}
    result = subprocess.run(command, env=env, input="x" * 3000, capture_output=True, text=True)
    assert f"Cannot copy the backup to {tmp_path}" in complaint(result)
    assert list(tmp_path.iterdir()) == []


def test_only_migrate_has_the_owner_s_password():
    found = services("secret")
    urls = {
        name: " ".join(v for k, v in each["environment"].items() if "DATABASE" in k)
        for name, each in found.items()
    }
    assert [name for name, url in urls.items() if "secret" in url] == ["migrate"]
    assert "//signaalketen_worker:own@" in urls["gateway"]


def test_the_scanner_is_an_option():
    result = compose_config(POSTGRES_PASSWORD="a", RABBITMQ_PASSWORD="b", COMPOSE_PROFILES="clamav")
    assert json.loads(result.stdout)["services"].keys() - services("a").keys() == {"clamav"}
