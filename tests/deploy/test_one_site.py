"""`make site` chooses what Compose starts. This needs no Docker engine."""

import json
import subprocess

import pytest

from tests.support import programs
from tests.support.compose import ComposeProject


@pytest.fixture
def clone(tmp_path):
    return ComposeProject(tmp_path / "a clone")


def run(clone, *command):
    return subprocess.run(command, cwd=clone.folder, env=clone.env, capture_output=True, text=True)


def services(clone):
    result = run(clone, *programs.compose_command(), "config", "--format", "json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["services"]


def sites_of(found):
    ours = (each for name, each in found.items() if name not in ("postgres", "rabbitmq"))
    return {each["environment"].get("SIGNAALKETEN_SITE") for each in ours}


def workers_of(found):
    return {name for name, each in found.items() if (each.get("command") or [""])[0] == "worker"}


def test_nza_has_only_its_own_workers_and_can_go_back(clone):
    assert run(clone, "make", "site", "SITE=nza").returncode == 0
    assert run(clone, "make", "site").returncode == 0  # it is remembered
    assert sites_of(found := services(clone)) == {"nza"}
    assert {name[:4] for name in workers_of(found)} == {"nza-"}

    assert run(clone, "make", "site", "SITE=both").returncode == 0
    assert (sites_of(found := services(clone)), len(workers_of(found))) == ({None}, 7)


def test_zn_says_what_it_lacks_and_gives_the_token_only_to_what_dials(clone):
    refusal = run(clone, "make", "site", "SITE=zn")
    assert refusal.returncode != 0
    assert "LINK_URL" in refusal.stderr
    assert "private/link/token" in refusal.stderr

    (clone.folder / "private/link/token").write_text("geheim")
    assert run(clone, "make", "site", "SITE=zn", "LINK_URL=https://nza.example").returncode == 0
    assert sites_of(found := services(clone)) == {"zn"}
    assert workers_of(found) == {"zn-validate", "zn-forward", "zn-link"}
    assert "geheim" not in json.dumps(found)
    assert {
        name
        for name, each in found.items()
        if any(volume["target"] == "/run/link" for volume in each["volumes"])
    } == {"gateway", "zn-link"}
    assert (clone.folder / "private").stat().st_mode & 0o077 == 0
