"""Time and memory of `signaalketen run` at the limits, and of an import. Linux only."""

import io
import itertools
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

from common import logs
from tests.support import large
from tests.support.chains import Embedded
from tests.support.commands import json_lines
from tests.support.messages import follow_up, fs801, fs802, signal

TEN = [large.MAX_ATTACHMENT] * 10


def at_the_limit(name, write):
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "in.xml"))
        started = time.perf_counter()
        result, peak = large.measured("run", path, "--out", "out", "--json", cwd=folder)
        seconds, (report,) = time.perf_counter() - started, json_lines(result.stdout)
        size = path.stat().st_size / 1e6
    print(
        f"{name:42} {size:7.0f} MB  {report['state']:9} {seconds:5.1f} s {peak:5.0f} MB", flush=True
    )


def importing(count=3000):
    """Each signal has two versions, each in a copy for two receivers, and a follow-up."""
    with tempfile.TemporaryDirectory() as folder:
        (archive := Path(folder, "archive")).mkdir()
        for number in range(1, count + 1):
            messages = [fs802(follow_up(number, f"K{number}"))]
            for kind, receiver in itertools.product(("Nieuw", "Wijziging"), to := ("004", "005")):
                one = signal(f"K{number}", to, kind, number, summary=kind)
                messages.append(fs801(one, router="001", receiver=receiver))
            for index, xml in enumerate(messages):
                (archive / f"{number}-{index}.xml").write_text(xml)
        started = time.perf_counter()
        result, peak = large.measured("import", archive, cwd=folder)
        print(f"{result.stdout.strip()} {time.perf_counter() - started:.1f} s, {peak:.0f} MB")


def median_ms(chain, count, label, times):
    seconds = []
    for index in range(times):
        stream = io.BytesIO(large.many_signals(count, prefix=f"{label}{index}-").encode())
        started = time.perf_counter()
        assert chain.steps.submit(stream)["state"] == "accepted"
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds) * 1000


def growth():
    logs.configure("error", "json")
    with tempfile.TemporaryDirectory() as folder, closing(Embedded(Path(folder))) as chain:
        median_ms(chain, 1, "warm", 5)
        for count in (200, 2000):
            print(f"A message of {count:,} signals: {median_ms(chain, count, count, 3):,.0f} ms")
    with tempfile.TemporaryDirectory() as folder, closing(Embedded(Path(folder))) as chain:
        for messages, total in ((1, 2000), (9, 20_000)):
            median_ms(chain, 2000, f"fill{total}", messages)
            print(f"One signal, {total:,} registered: {median_ms(chain, 1, total, 50):.0f} ms")


if __name__ == "__main__":
    print(f"{'':42} {'file':>10}  {'result':9} {'time':>7} {'memory':>8}")
    at_the_limit("Ten attachments", lambda path: large.write_attachments(path, TEN))
    at_the_limit("Ten attachments as CDATA", lambda path: large.write_attachments(path, TEN, True))
    for title, cases in (("Under", large.JUST_UNDER), ("Past", large.PAST_A_LIMIT)):
        for name, write in cases.items():
            at_the_limit(f"{title}: {name}", write)
    growth()
    importing()
