"""Runs the program as its users do."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import forking

ROOT = Path(__file__).parents[2]
PROGRAM = [sys.executable, "-m", "cli"]


def environment(settings=None):
    """None of the developer's own settings leak in."""
    outside = {k: v for k, v in os.environ.items() if not k.startswith("SIGNAALKETEN_")}
    ours = {f"SIGNAALKETEN_{name.upper()}": str(value) for name, value in (settings or {}).items()}
    return outside | {"PYTHONPATH": str(ROOT)} | ours


def signaalketen(*arguments, settings=None, cwd=None, program=PROGRAM):
    command = [*program, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "out"), Path(folder, "err")
        process = forking.start(command, environment(settings), *files, cwd)
        try:
            code = process.wait(600)
        finally:
            process.kill()
        return subprocess.CompletedProcess(command, code, *(each.read_text() for each in files))


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def complaint(result, exit_code=2):
    """The one line that a failed command prints."""
    assert result.returncode == exit_code, result
    (line,) = result.stderr.splitlines()
    assert line.startswith("signaalketen: ")
    return line
