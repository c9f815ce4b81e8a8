"""Starts our program by forking a process that has imported it already.

The tests start it a thousand times, and each start would take a second of imports. A forked one
is a process of its own in every other way. A test that measures memory or the start itself is
marked `unforked`, and the benchmarks and the soak never fork.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

is_on = False
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, "tests.support.warm"])


def start(command, env, stdout, stderr, cwd=None):
    """Works as `Popen` in a new session. It appends to the two files, which may be the same."""
    if is_on and command[:2] == [sys.executable, "-m"]:
        return _Forked(command, env, stdout, stderr, cwd or Path.cwd())
    with stdout.open("ab") as out, stderr.open("ab") as err:
        return subprocess.Popen(
            command, env=env, stdout=out, stderr=err, cwd=cwd, start_new_session=True
        )


class _Forked:
    def __init__(self, command, *how):
        self.args, (is_started, started) = command, _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=(started, command, *how), daemon=True)
        self._process.start()
        self.pid = self._process.pid
        with is_started, started:
            started.close()
            is_started.recv()

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(started, command, env, stdout, stderr, cwd):
    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for descriptor, path in ((1, stdout), (2, stderr)):
        with path.open("ab") as file:
            os.dup2(file.fileno(), descriptor)
    sys.argv = [*map(str, command[2:])]
    with started:
        started.send(True)
    runpy.run_module(command[2], run_name="__main__")
