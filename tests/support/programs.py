"""Finds the programs that the tests need, or installs them from conda-forge."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

from common.disk import locked

IN_CI = os.environ.get("CI", "").lower() in ("true", "1")
# TEST_SERVERS chooses where the servers come from: docker, conda or installed.
WANTED = os.environ.get("TEST_SERVERS", "")

_PACKAGES = ("rabbitmq-server>=4,<5", "postgresql>=15", "docker-compose")
# Not in the checkout or at home: for root, PostgreSQL runs as nobody, who must reach it.
_CONDA = Path(f"/var/tmp/signaalketen-test-programs-{os.getuid()}")


def missing(what):
    """A laptop may lack a program. CI may not."""
    if IN_CI:
        pytest.fail(what, pytrace=False)
    pytest.skip(f"NOT TESTED: {what}")


@cache
def docker_answers():
    if WANTED not in ("", "docker") or not shutil.which("docker"):
        return False
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=30).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def require_docker_compose():
    if not docker_answers():
        why = "Docker does not answer" if WANTED in ("", "docker") else f"TEST_SERVERS is {WANTED}"
        missing(f"{why}, so the image was not built or run")
    if subprocess.run(["docker", "compose", "version"], capture_output=True).returncode != 0:
        missing("Docker has no Compose plugin, so the image was not built or run")


@cache
def conda_prefix():
    return _from_conda(_CONDA, _PACKAGES) if WANTED in ("", "conda") else None


def kubernetes_folder():
    packages = ("kubernetes-helm", "kubernetes-server", "kubernetes-client", "etcd")
    prefix = _from_conda(Path(f"{_CONDA}-kubernetes"), packages)
    return (prefix or missing("micromamba is not installed, so there is no Kubernetes")) / "bin"


def _from_conda(folder, packages):
    installer = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
    folder.mkdir(0o755, exist_ok=True)
    assert folder.lstat().st_uid == os.getuid(), f"{folder} belongs to someone else"
    prefix, done = folder / "env", folder / "installed"
    with locked(folder):  # against the other test processes
        if not done.exists() or done.read_text() != str(packages):
            if installer is None:
                return None
            shutil.rmtree(prefix, ignore_errors=True)
            channel = ["--override-channels", "-c", "conda-forge"]
            command = [installer, "create", "-y", "-q", "-p", prefix, *channel, *packages]
            subprocess.run(command, check=True, umask=0o022)
            done.write_text(str(packages))
    return prefix


def _folder_of(program, in_conda, usual):
    if prefix := conda_prefix():
        return prefix / in_conda
    if WANTED not in ("", "installed"):
        return None
    # A distribution's wrapper on PATH would use the machine's own server, so its real folder first.
    candidates = sorted(Path("/").glob(f"{usual}/{program}"), reverse=True)
    found = next(iter(candidates), None) or shutil.which(program)
    return Path(found).parent if found else None


def rabbitmq_folder():
    return _folder_of("rabbitmq-server", "lib/rabbitmq/sbin", "usr/lib/rabbitmq/bin")


def postgres_folder():
    return _folder_of("initdb", "bin", "usr/lib/postgresql/*/bin")


def compose_command():
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]):
            tried = subprocess.run([*command, "version"], capture_output=True)
            if tried.returncode == 0:
                return command
    if prefix := conda_prefix():
        return [str(prefix / "bin" / "docker-compose")]
    return missing("docker compose is not installed, and neither is micromamba")


def installed(program):
    return shutil.which(program) or missing(f"{program} is not installed")
