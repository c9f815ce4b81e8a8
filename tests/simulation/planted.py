"""Shows that the simulation can fail: plants one fault at a time in a copy of the source.

python -m tests.simulation.planted
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.commands import ROOT, environment

_COPIED = ("cli", "common", "examples", "gateway", "partner", "services", "tests", "workers")
_MOST_SEEDS = 200
# Each is a file, the right code, and what takes its place.
FAULTS = {
    "A message is acknowledged before the commit": (
        "workers/runtime/worker_cycle.py",
        "        self.waiting_room.admit([each",
        "        channel.acknowledge(Confirmation())\n        self.waiting_room.admit([each",
    ),
    "An entry does not wait for the one before it": (
        "common/store/router/entries.py",
        "if entry.ahead <= going.keys():",
        "if True:",
    ),
    "A delivery that its queue refused counts as done": (
        "workers/runtime/deliveries.py",
        "if entry.id in refused:",
        "if False:",
    ),
    "ZN takes a message again that it has had": (
        "workers/runtime/link/at_zn.py",
        "if header.id not in repeats:",
        "if header.id not in repeats or not setattr(header, 'id', store.new_id()):",
    ),
    "An erasure leaves the file as it was sent": (
        "services/privacy/removal.py",
        "{ORIGINAL, *gone}",
        "gone",
    ),
}


def seeds_survived(path, right, wrong):
    with tempfile.TemporaryDirectory() as folder:
        for name in _COPIED:
            shutil.copytree(ROOT / name, Path(folder, name))
        Path(folder, path).write_text((ROOT / path).read_text().replace(right, wrong))
        command = [sys.executable, "-m", "tests.simulation", "--stop", "--seeds", str(_MOST_SEEDS)]
        env = environment() | {"PYTHONPATH": folder}
        told = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True).stdout
    first_wrong = re.search(r"--replay.*\n\s*(.*)", told)
    return int(re.search(r"(\d+) passed", told)[1]), first_wrong[1] if first_wrong else None


if __name__ == "__main__":
    results = {}
    for fault, how in FAULTS.items():
        survived, results[fault] = seeds_survived(*how)
        print(f"{fault}: survived {survived} seeds\n  {str(results[fault])[:150]}", flush=True)
    sys.exit(0 if all(results.values()) else "A planted fault went unnoticed.")
