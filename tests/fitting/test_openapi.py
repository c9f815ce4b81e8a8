"""What other tools make of our OpenAPI description."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.messages import CASE_FILES, NIEUW

GENERATOR = "openapi-python-client==0.29.1"  # it needs another typer than ours
PARTNER = """
import sys
from signaalketen_client import AuthenticatedClient
from signaalketen_client.api.mailbox import confirm, fetch, list_mailbox
from signaalketen_client.api.submissions import submit
from signaalketen_client.types import File

url, insurer, agency, path = sys.argv[1:]
insurer, agency = (AuthenticatedClient(url, token) for token in (insurer, agency))
print(submit.sync(client=insurer, body=File(open(path, "rb"))).state)
(item,) = list_mailbox.sync(client=agency, wait=60).items
print(fetch.sync(item.id, client=agency).payload.read().decode())
print(confirm.sync_detailed(item.id, client=agency).status_code.value)
"""


@pytest.fixture
def gateway(served):
    return served


def run(*command, cwd):
    environment = os.environ | {"NO_PROXY": "127.0.0.1"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    return done.stdout


@pytest.mark.slow
def test_a_generated_client_sends_and_fetches(gateway, tmp_path):
    python = tmp_path / "venv/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-compile",
        GENERATOR,
        cwd=tmp_path,
    )
    (tmp_path / "api.json").write_bytes(gateway.http.get("/openapi.json").content)
    run(
        python,
        "-m",
        "openapi_python_client",
        "generate",
        "--path",
        "api.json",
        "--meta",
        "none",
        cwd=tmp_path,
    )

    tokens = gateway.token("008"), gateway.token("004")
    lines = run(python, "-c", PARTNER, gateway.url, *tokens, CASE_FILES[0], cwd=tmp_path).split()
    assert (lines[0], lines[-1]) in [("received", "204"), ("accepted", "204")]
    assert "<SignaalNummer>1</SignaalNummer>" in lines


def test_schemathesis_finds_nothing(gateway, tmp_path):
    gateway.send("008", NIEUW)
    (tmp_path / "schemathesis.toml").write_text(
        # The description cannot say that a body must be an FS801, nor what a cursor looks like.
        "[parameters]\nwait = 0\n[checks.positive_data_acceptance]\n"
        'expected-statuses = ["2xx", "400", "404", "422"]\n'
    )
    said = run(
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{gateway.url}/openapi.json"),
        *("--url", gateway.url, "--header", f"Authorization: Bearer {gateway.token('008')}"),
        *("--checks", "all", "--max-examples", "10", "--seed", "801"),
        *("--phases", "examples,coverage,fuzzing"),
        cwd=tmp_path,
    )
    assert " passed" in said


def test_a_refused_method_names_all_that_are_allowed(gateway):
    answer = gateway.call("008", "PUT", "/v1/mailbox/any")
    assert (answer.status_code, answer.headers["allow"]) == (405, "GET, DELETE")
    assert (
        answer.headers["api-version"] == gateway.http.get("/openapi.json").json()["info"]["version"]
    )
