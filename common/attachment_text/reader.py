"""Has `program.py` read attachments, in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from common.errors import Damaged

_PROGRAM = Path(__file__).with_name("program.py")


class Reader:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def read(self, size: int, pieces: Iterable[bytes]) -> tuple[str, str | None]:
        """Returns a file's text, and why that is not all of it."""
        self._process = process = self._process or subprocess.Popen(
            [sys.executable, "-P", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a library may quote the file
            env={},
        )
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(b"%d\n" % size)
            process.stdin.writelines(pieces)
            process.stdin.flush()
            text, obstacle = json.loads(process.stdout.readline())
        except (Damaged, BrokenPipeError, ValueError) as problem:
            self.close()
            text, obstacle = "", "damaged" if isinstance(problem, Damaged) else "too-large"
        return text, obstacle

    def close(self) -> None:
        if process := self._process:
            with suppress(BrokenPipeError), process:
                process.kill()
        self._process = None
