"""What other tools make of our OpenAPI description."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.standard.test_json import as_json
from tests.support.messages import CASE_FILES, NIEUW, follow_up, fs801, fs802, signal

GENERATOR = "openapi-python-client==0.29.1"  # it needs another typer than ours
PARTNER = """
import json, sys, time
from signaalketen_client import AuthenticatedClient
from signaalketen_client.api.mailbox import confirm, fetch, list_mailbox
from signaalketen_client.api.signals import get_signal, list_changes
from signaalketen_client.api.submissions import submit
from signaalketen_client.models import FS801, FS802
from signaalketen_client.types import File

url, insurer, agency, xml, signal, answer = sys.argv[1:]
insurer, agency = (AuthenticatedClient(url, token) for token in (insurer, agency))

def next_change(client, after):
    while not (page := list_changes.sync(client=client, after=after, limit=1)).items:
        time.sleep(0.1)
    print(page.items[0].kind)
    return page.items[0].number, page.cursor

signal = FS801.from_dict(json.loads(signal))
assert submit.sync_detailed(client=insurer, body=signal).status_code == 202
_, cursor = next_change(insurer, "start")
number, _ = next_change(agency, "start")
(item,) = list_mailbox.sync(client=agency, wait=60).items
assert b"<SignaalNummer>1<" in fetch.sync(item.id, client=agency).payload.read()
print(confirm.sync_detailed(item.id, client=agency).status_code.value)
answer = FS802.from_dict(json.loads(answer))
answer.bericht.fraudesignaal[0].fraude_id.signaal_nummer = str(number)
assert submit.sync_detailed(client=agency, body=answer).status_code == 202
next_change(insurer, cursor)
print(get_signal.sync(number, client=insurer).follow_ups[0].sender)
print(submit.sync_detailed(client=insurer, body=File(open(xml, "rb"))).status_code.value)
"""


@pytest.fixture
def gateway(served):
    return served


def run(*command, cwd):
    environment = os.environ | {"NO_PROXY": "127.0.0.1"}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    return done.stdout


@pytest.mark.slow
def test_a_generated_client_reports_follows_the_feed_and_answers(gateway, tmp_path):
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
    messages = CASE_FILES[0], as_json(fs801(signal())), as_json(fs802(follow_up()))
    lines = run(python, "-c", PARTNER, gateway.url, *tokens, *messages, cwd=tmp_path).split()
    assert lines == ["version", "version", "204", "follow-up", "004", "202"]


def test_schemathesis_finds_nothing(gateway, tmp_path):
    gateway.send("008", NIEUW)
    (tmp_path / "schemathesis.toml").write_text(
        # The description cannot give a message's conditions. `validate` answers 200 with its
        # verdict, and trying every boundary of every element would take minutes.
        """
        parameters.wait = 0
        phases.stateful.enabled = false
        checks.positive_data_acceptance.expected-statuses = ["2xx", "400", "404", "422"]
        [[operations]]
        include-method = "POST"
        phases.coverage.enabled = false
        [[operations]]
        include-path = "/v1/validate"
        checks.negative_data_rejection.enabled = false
        """
    )
    said = run(
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{gateway.url}/openapi.json"),
        *("--url", gateway.url, "--header", f"Authorization: Bearer {gateway.token('008')}"),
        *("--max-examples", "10", "--seed", "801"),
        cwd=tmp_path,
    )
    assert " passed" in said


def test_a_refused_method_names_all_that_are_allowed(gateway):
    answer = gateway.call("008", "PUT", "/v1/mailbox/any")
    assert (answer.status_code, answer.headers["allow"]) == (405, "GET, DELETE")
    assert (
        answer.headers["api-version"] == gateway.http.get("/openapi.json").json()["info"]["version"]
    )
