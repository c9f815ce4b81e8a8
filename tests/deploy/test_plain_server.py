"""The manual's commands set up fresh servers, and the units' commands then run the chain."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.commands.test_docs import blocks
from tests.support import case, programs
from tests.support import servers as own_servers
from tests.support.commands import PROGRAM, ROOT, environment, signaalketen
from tests.support.partner import Partner
from tests.support.stack import Process
from tests.support.waiting import free_port, until

UNITS, INSTALLED = ROOT / "deploy/systemd", "/opt/signaalketen/bin"
OURS = str(Path(sys.executable).parent)


def test_systemd_has_no_complaint(tmp_path):
    shutil.copytree(UNITS, units := tmp_path / "units")
    for unit in units.glob("*.service"):
        unit.write_text(unit.read_text().replace(INSTALLED, OURS))
    command = [programs.installed("systemd-analyze"), "verify", *units.glob("*.*[et]")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, re.findall(".*signaalketen.*", done.stderr)) == (0, [])


@pytest.fixture
def fresh():
    with own_servers.started(in_docker=False) as servers:
        yield servers


@pytest.mark.slow
def test_the_manual_and_the_units_run_the_case(fresh, tmp_path, opened, request):
    def here(text):
        text = re.sub(r"/(etc|var/lib|var/backups)/signaalketen", rf"{tmp_path}/\1", text)
        text = text.replace(":5432/", f":{fresh.postgres.port}/").replace("9801", str(free_port()))
        return text.replace(":5672/", f":{fresh.rabbit.port}/").replace(INSTALLED, OURS)

    for folder in ("etc", "var/lib", "var/backups"):
        (tmp_path / folder).mkdir(0o700, parents=True)
    script = here("".join(blocks("bash", ROOT / "docs/install.md")))
    psql = f"{programs.postgres_folder()}/psql {fresh.database_url()}"
    script = script.replace("runuser -u postgres -- psql", psql)
    env = fresh.rabbit.environment.copy()
    env["PATH"] = os.pathsep.join([str(programs.rabbitmq_folder()), env["PATH"]])
    subprocess.run(["bash", "-e", "-c", script], cwd=tmp_path, env=env, check=True)

    settings = {"config": tmp_path / "etc/settings.toml", "port": free_port()}
    common = here((UNITS / "signaalketen-.service.d/common.conf").read_text())
    assert f"SIGNAALKETEN_CONFIG={settings['config']}\n" in common

    def start(unit):
        text, env = here((UNITS / unit).read_text()), environment(settings)
        for file in re.findall("EnvironmentFile=(.*)", text):
            env |= dict([Path(file).read_text().strip().split("=", 1)])
        arguments = shlex.split(re.search("ExecStart=(.*)", text)[1])[1:]
        request.addfinalizer((process := Process(PROGRAM + arguments, env, tmp_path / unit)).kill)
        return process

    migrate = start("signaalketen-migrate.service")
    assert migrate.popen.wait(120) == 0, migrate.log.read_text()
    wanted = re.findall(r"[\w-]+\.service", (UNITS / "signaalketen.target").read_text())
    running = [start(each) for each in wanted]
    running[0].wait_for("ready", 7)
    broker = re.search('"(amqp:.*)"', settings["config"].read_text())[1]
    case.assert_ten_deliveries(case.play_by_queue(opened(Partner(broker))))
    until(lambda: [*tmp_path.glob("var/backups/*.age")], "a backup")
    doctor = signaalketen("doctor", settings=settings)
    assert (doctor.returncode, [each.alive for each in running]) == (0, [True] * 5), doctor.stdout
    running[0].popen.terminate()
    assert running[0].popen.wait(60) == 0
