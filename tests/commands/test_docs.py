"""The docs' commands run, and what they name exists."""

import re
import shlex
import subprocess
import sys

from tests.support.commands import ROOT, environment, signaalketen

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_readme_s_commands(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    commands = re.findall(r"^signaalketen (.+)$", PAGES[0].read_text(), re.MULTILINE)
    assert len(commands) >= 3
    for command in commands:
        assert signaalketen(*shlex.split(command), cwd=tmp_path).returncode == 0, command


def test_the_partner_in_plain_pika(stack):
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/queues.md").read_text(), re.DOTALL)
    env = environment(stack.settings)
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=env, text=True)
    assert '"state": "accepted"' in shown
    assert "<SignaalType>Routing</SignaalType>" in shown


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
