"""Runs the real workers and store under seeded faults, and holds the outcome against a model.

python -m tests.simulation --seeds 1000     many seeds, on every core
python -m tests.simulation --busy           seeds of 1,000 submissions, with few faults
python -m tests.simulation --replay 17      one seed, with all that happens in it
"""

import argparse
import gc
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.simulation.pace import BUSY, THIN
from tests.simulation.schedule import Result, simulate


def guarded(seed, pace):
    try:
        return simulate(seed, pace)
    except Exception:
        return Result([traceback.format_exc(limit=-4)], 0, Counter(), "")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in {"seeds": 100, "first": 0, "submissions": None, "replay": None}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--stop", action="store_true", help="at the first seed that fails")
    parser.add_argument("--busy", action="store_true", help="full batches, and few faults")
    parser.add_argument("--cores", type=int, help="all of them by default")
    given = parser.parse_args()
    pace = BUSY if given.busy else THIN
    pace = pace._replace(submissions=given.submissions or pace.submissions)
    if given.replay is not None:
        result = simulate(given.replay, pace, print)
        print(f"Fingerprint: {result.fingerprint}")
        sys.exit("\n".join(result.wrong) or 0)
    seeds, started = range(given.first, given.first + given.seeds), time.monotonic()
    passed, failed, sent, faults = 0, 0, 0, Counter()
    gc.set_threshold(50_000)  # a batch makes many objects, and few cycles
    with ProcessPoolExecutor(given.cores) as pool:
        results = pool.map(partial(guarded, pace=pace), seeds)
        for seed, result in zip(seeds, results, strict=True):
            sent, faults = sent + result.submissions, faults + result.faults
            passed, failed = passed + (not result.wrong), failed + bool(result.wrong)
            if result.wrong:
                options = f"--submissions {pace.submissions}" + (" --busy" if given.busy else "")
                command = f"make simulate ARGS='--replay {seed} {options}'"
                print(f"{command}\n  " + "\n  ".join(result.wrong[:3]), flush=True)
            if failed and given.stop:
                pool.shutdown(cancel_futures=True)
                break
    for fault, count in faults.most_common():
        print(f"{count:9,}  {fault}")
    print(f"{sent:,} submissions, {faults.total():,} faults, {time.monotonic() - started:.0f} s")
    print(f"seeds: {passed} passed, {failed} failed")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
