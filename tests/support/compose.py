"""The compose stack in a copy of the project, driven as an operator drives it."""

import fcntl
import json
import re
import secrets
import shutil
import subprocess
import sys

import httpx

from tests.support.commands import ROOT, environment
from tests.support.waiting import free_port, until

# Not the whole checkout, where an operator may keep a backup, accounts and an override file.
_BESIDE_THE_SOURCE = (".dockerignore", "Makefile", "deploy", "docker-compose.yml", "docs", "tests")
_NO_BYTECODE = shutil.ignore_patterns("__pycache__")


def metric(url, name):
    """Its value for each set of labels."""
    text = httpx.get(url, timeout=30).text
    return [*map(float, re.findall(rf"^signaalketen_{name}\b\S* (\S+)$", text, re.MULTILINE))]


def is_at_rest(metrics_url):
    counts = metric(metrics_url, "unfinished_messages")
    return counts and not any(counts)


class ComposeProject:
    """It has a name and ports of its own, so that it never touches a developer's chain."""

    def __init__(self, folder):
        self.folder, self.name = folder, f"signaalketen-test-{secrets.token_hex(4)}"
        folder.mkdir()
        source = re.findall("^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
        for name in (*source, *_BESIDE_THE_SOURCE):
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, folder / name, ignore=_NO_BYTECODE)
            else:
                shutil.copy(ROOT / name, folder)
        for path in (folder, *folder.rglob("*")):  # as a clone under umask 077 has them
            path.chmod(path.stat().st_mode & 0o700)
        theirs = ("COMPOSE_FILE", "COMPOSE_PROFILES", "POSTGRES_PASSWORD", "RABBITMQ_PASSWORD")
        theirs += ("WORKER_PASSWORD", "SITE", "LINK_URL", "LINK_CA", "TLS_CERT")
        self.env = {name: value for name, value in environment().items() if name not in theirs}
        self.env |= {
            "PATH": f"{folder / 'deploy'}:{self.env['PATH']}",
            "PYTHON": sys.executable,
            "COMPOSE_PROJECT_NAME": self.name,
            "RABBITMQ_PORT": str(free_port()),  # fixed, as Docker would choose anew at a restart
            "GATEWAY_PORT": "0",
            "METRICS_PORT": "0",
        }

    def run(self, script, exit_code=0, stdin="", cwd=None):
        """Runs shell commands, among which `signaalketen` is the wrapper. Returns their output."""
        result = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            cwd=cwd or self.folder,
            env=self.env,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert result.returncode == exit_code, f"{script}\n{result.stdout}\n{result.stderr}"
        return result.stdout

    def fill_build_cache(self):
        """Builds the image, in turn with the other test processes.

        Two first builds at once leave each layer in the cache twice. A later build may take the
        other one, and Compose then replaces every container. Compose must do this build, as it
        may not take the layers of a plain `docker build`.
        """
        given = f"COMPOSE_PROJECT_NAME={self.name}-cache POSTGRES_PASSWORD=- RABBITMQ_PASSWORD=-"
        with (ROOT / "deploy/Dockerfile").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            self.run(f"{given} docker compose build")

    @property
    def settings(self):
        password = re.search("RABBITMQ_PASSWORD=(.*)", (self.folder / ".env").read_text())[1]
        where = f"127.0.0.1:{self.env['RABBITMQ_PORT']}"
        return {"broker_url": f"amqp://signaalketen:{password}@{where}/%2F"}

    def url(self, service, port):
        return "http://" + self.run(f"docker compose port {service} {port}").strip()

    def inspect(self, service):
        (found,) = json.loads(self.run(f"docker inspect $(docker compose ps -aq {service})"))
        return found

    def rest(self):
        url = self.url("metrics", 9801)
        until(lambda: is_at_rest(url), "the chain to come to rest", 120, interval=0.2)

    def close(self):
        if (self.folder / ".env").exists():
            self.run("docker compose --profile cli down --volumes --timeout 0")
        self.remove_images()

    def remove_images(self):
        """Removes those whose names start with the project's."""
        # By tag, as Docker refuses the id of an image that another is built on.
        tags = f"docker images --format '{{{{.Repository}}}}:{{{{.Tag}}}}' '{self.name}*'"
        self.run(f"{tags} | xargs -r docker image rm")
