"""Installed outside the checkout, the program brings all that it needs."""

import re
import shutil
import subprocess
import sys

import httpx
import pytest

from tests.support.commands import ROOT, environment, json_lines
from tests.support.messages import CASE_FILES


def run(*command, cwd):
    env = {name: value for name, value in environment().items() if name != "PYTHONPATH"}
    result = subprocess.run(
        list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    """Just what the Dockerfile copies, so its list is tested too."""
    folder = tmp_path / "source"
    folder.mkdir()
    dockerfile = (ROOT / "deploy/Dockerfile").read_text()
    for name in " ".join(re.findall(r"^COPY ([^-].*) \S+$", dockerfile, re.MULTILINE)).split():
        assert f"!{name}\n" in (ROOT / ".dockerignore").read_text()
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def as_wheel(source):
    run(sys.executable, "-m", "build", "--wheel", cwd=source)
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        run(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


def assert_it_runs(program, folder):
    assert "these 20 hops" in run(program, "demo", cwd=folder)
    command = [program, "sandbox", "--empty", "--port", "0"]
    with subprocess.Popen(
        command, cwd=folder, env={}, stdout=subprocess.PIPE, text=True
    ) as sandbox:
        try:
            url = next(filter(None, (re.search(r"http://[\d.:]+", n) for n in sandbox.stdout)))[0]
            assert "Vektis" in httpx.get(f"{url}/login", trust_env=False).text
        finally:
            sandbox.terminate()


@pytest.mark.slow
def test_an_installed_copy_runs_the_case(source, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "venv/bin/python"]
    program = tmp_path / "venv/bin/signaalketen"
    run(
        *pip,
        "install",
        "--no-compile",
        "-c",
        ROOT / "requirements.txt",
        as_git_url(source),
        cwd=tmp_path,
    )
    assert_it_runs(program, tmp_path)

    run(*pip, "install", "--force-reinstall", "--no-deps", as_wheel(source), cwd=tmp_path)
    shutil.rmtree(source)
    reports = run(program, "run", *CASE_FILES, "--data", "d", "--out", "o", "--json", cwd=tmp_path)
    assert [report["state"] for report in json_lines(reports)] == ["accepted"] * 5
    assert len(list(tmp_path.glob("o/*/*.xml"))) == 10
    run(program, "compose", "--template", "--out", "signal.yaml", cwd=tmp_path)
    assert "<Bericht" in run(program, "compose", "signal.yaml", cwd=tmp_path)
    assert not list(tmp_path.glob("venv/lib/*/site-packages/examples"))
    assert_it_runs(program, tmp_path)
