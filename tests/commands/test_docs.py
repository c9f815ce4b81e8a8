"""The docs' commands run, and what they name exists."""

import itertools
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from pika.exceptions import AMQPError

from tests.support import programs
from tests.support.commands import ROOT, environment, signaalketen
from tests.support.messages import NIEUW
from tests.support.partner import Partner
from tests.support.waiting import until

GUIDE = ROOT / "docs/partner-guide.md"
OPERATOR_GUIDE = ROOT / "docs/operator-guide.md"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "CHANGELOG.md"]


def test_the_readme_s_commands(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    commands = re.findall(r"^signaalketen (.+)$", "".join(blocks("sh", PAGES[0])), re.MULTILINE)
    assert len(commands) >= 3
    for command in commands:
        assert signaalketen(*shlex.split(command), cwd=tmp_path).returncode == 0, command


def blocks(language, page=GUIDE):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.slow
def test_the_operator_s_guide(stack, on_broker, servers, tmp_path):
    on_broker.send(NIEUW)
    on_broker.deliveries()
    env = environment(stack.settings | {"max_message_bytes": 1000})
    env["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    said, script = "", "".join(blocks("sh", OPERATOR_GUIDE) + blocks("sh", ROOT / "docs/rights.md"))
    for line in re.split(r"(?<!\))\n", script):  # $() sets a name
        if line == "rabbitmqctl import_definitions < accounts/definitions.json":
            servers.rabbit.import_definitions(tmp_path / "accounts/definitions.json")
        else:
            said += subprocess.check_output(["bash", "-c", line], cwd=tmp_path, env=env, text=True)
    for expected in ("Every step has a worker", "out.005", "queue:in.008", "Signal 1 is erased"):
        assert expected in said
    assert (tmp_path / "backup.age").exists()


def test_the_manual_has_every_alert_and_log_event():
    page = (ROOT / "docs/monitoring.md").read_text()
    named = set(re.findall(r"alert: (\w+)", (ROOT / "deploy/alerts.yml").read_text()))
    for package in ("cli", "common", "gateway", "services", "workers"):
        for path in (ROOT / package).rglob("*.py"):
            named.update(re.findall(r'log\.(?:info|warning|error)\(\s*"(.+?)"', path.read_text()))
    assert len(named) > 20
    assert {name for name in named if f"`{name}`" not in page} == set()


@pytest.mark.slow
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
    assert re.findall(r"(\w+) +password \w{16}", shown) == [
        "caseworker",
        "partner",
        "operator",
        "agency",
        "privacy",
        "admin",
        "colleague",
    ]
    assert list((tmp_path / "tmp").iterdir()) == []
    for expected in (
        "Nieuw VOORBEELD-1, signal 241: routed to 005 NLA",
        "SignaalType: Routing",
        "VerwerkingStatus: 01 = Ontvangen en verwerkt",
        "Sluiting VOORBEELD-1, signal 241: routed to 005 NLA, 015 Zilveren Kruis",
        "warning LATE",
        '"lifecycle": "open"',
        '"SignaalNummer": "24',
    ):
        assert expected in said


def test_the_guide_with_pika(stack, servers, tmp_path, opened):
    stack.command("account", "008", "--out", tmp_path)
    servers.rabbit.import_definitions(tmp_path / "definitions.json")
    login = f"partner-008:{(tmp_path / '008.password').read_text().strip()}"
    url = servers.broker_url().replace(f"signaalketen:{servers.password}", login)

    def is_imported():
        with suppress(AMQPError, ConnectionError):
            return opened(Partner(url)).channel

    until(is_imported, "the account")
    command, env = [sys.executable, "-c", *blocks("python")], environment() | {"PARTNER_URL": url}
    shown = subprocess.check_output(command, cwd=ROOT, env=env, text=True)
    assert '"state": "accepted"' in shown
    assert re.findall("<SignaalType>(.*)<", shown) == ["Routing"]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), (page.name, target)
            headings = (
                re.findall("^#+ (.*)", path.read_text().lower(), re.MULTILINE) if anchor else []
            )
            slugs = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
            assert not anchor or anchor in slugs, (page.name, target, anchor)


def test_the_guarantees_name_tests_that_exist():
    files = list(ROOT.glob("tests/*/test_*.py"))
    known = {path.name for path in files}
    known.update(*(re.findall(r"def (test_\w+)", path.read_text()) for path in files))
    named = set(re.findall(r"test_[\w.]+", (ROOT / "docs/guarantees.md").read_text()))
    assert named
    assert named - known == set()
