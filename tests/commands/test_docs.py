"""The docs' commands run, and what they name exists."""

import itertools
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from tests.support import programs
from tests.support.commands import ROOT, environment, signaalketen

GUIDE = ROOT / "docs/partner-guide.md"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_readme_s_commands(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    commands = re.findall(r"^signaalketen (.+)$", PAGES[0].read_text(), re.MULTILINE)
    assert len(commands) >= 3
    for command in commands:
        assert signaalketen(*shlex.split(command), cwd=tmp_path).returncode == 0, command


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", GUIDE.read_text(), re.DOTALL)


def test_the_guide_with_the_commands_and_with_curl(tmp_path):
    if not (shutil.which("curl") and shutil.which("jq")):
        programs.missing("curl and jq are not installed")
    (tmp_path / "tmp").mkdir()
    env = environment() | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    sandbox = subprocess.Popen(
        ["signaalketen", "sandbox", "--port", "0"],
        env=env | {"TMPDIR": str(tmp_path / "tmp"), "SIGNAALKETEN_LOG_LEVEL": "error"},
        stdout=subprocess.PIPE,
        text=True,
    )
    with sandbox:
        try:
            shown = "".join(itertools.takewhile(lambda line: "Ctrl-C" not in line, sandbox.stdout))
            script = [
                *re.findall("export .*", shown),
                "TOKEN_015=" + re.search(r"015 .* (\S+)", shown)[1],
            ]
            command = ["bash", "-e", "-c", "\n".join(script + blocks("sh"))]
            said = subprocess.check_output(command, cwd=tmp_path, env=env, text=True, timeout=300)
        finally:
            sandbox.send_signal(signal.SIGINT)
    assert sandbox.returncode == 0
    assert list((tmp_path / "tmp").iterdir()) == []
    for expected in (
        "Nieuw VOORBEELD-1, signal 1: routed to 005 NLA",
        "SignaalType: Routing",
        "VerwerkingStatus: 01 = Ontvangen en verwerkt",
        "Sluiting VOORBEELD-1, signal 1: routed to 005 NLA, 015 Zilveren Kruis",
        "warning LATE",
        '"lifecycle": "open"',
    ):
        assert expected in said


def test_the_guide_with_pika(stack):
    command, env = [sys.executable, "-c", *blocks("python")], environment(stack.settings)
    shown = subprocess.check_output(command, cwd=ROOT, env=env, text=True)
    assert '"state": "accepted"' in shown
    assert re.findall("<SignaalType>(.*)<", shown) == ["Routing", "Opvolging"]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            assert (path := page.parent / (target or page.name)).exists(), (page.name, target)
            assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower()


def test_the_guarantees_name_tests_that_exist():
    files = list(ROOT.glob("tests/*/test_*.py"))
    known = {path.name for path in files}
    known.update(*(re.findall(r"def (test_\w+)", path.read_text()) for path in files))
    named = set(re.findall(r"test_[\w.]+", (ROOT / "docs/guarantees.md").read_text()))
    assert named
    assert named - known == set()
