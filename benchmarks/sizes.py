"""Time and memory of `signaalketen run` at the limits, and of an import. Linux only."""

import base64
import io
import itertools
import random
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from common import logs
from tests.support import large
from tests.support.chains import Embedded
from tests.support.commands import json_lines, signaalketen
from tests.support.messages import bijlage, follow_up, fs801, fs802, signal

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


def importing(count):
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
        seconds = time.perf_counter() - started
        print(f"{result.stdout.strip()} {seconds:.0f} s, {peak:.0f} MB", flush=True)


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


def stored():
    """Twenty signals of 1 MB, which no database can compress, each to five receivers."""
    logs.configure("error", "json")
    to, chance = ("002", "003", "004", "005", "015"), random.Random(801)
    for what in ("text", "attachments"):
        with tempfile.TemporaryDirectory() as folder:
            with closing(Embedded(Path(folder))) as chain:
                empty, content = _bytes_in(chain.data), 0
                for index in range(20):
                    data = chance.randbytes(1_000_000 if what == "attachments" else 750_000)
                    if what == "text":
                        one = signal(f"K{index}", to, summary=base64.b64encode(data).decode())
                    else:
                        one = signal(f"K{index}", to, attachments=[bijlage(b"%PDF" + data)])
                    assert chain.send(fs801(one))["state"] == "accepted"
                    assert len(chain.deliveries()) == len(to) + 1
                    content += 1_000_000
            ratio = (_bytes_in(chain.data) - empty) / content
        print(f"Stored bytes against the {what} (at most 3): {ratio:.2f}", flush=True)


def _bytes_in(folder):
    return sum(each.stat().st_size for each in folder.rglob("*") if each.is_file())


def attachments():
    at_the_limit("Ten attachments", lambda path: large.write_attachments(path, TEN))
    at_the_limit("Ten attachments as CDATA", lambda path: large.write_attachments(path, TEN, True))


def json():
    at_the_limit("Ten attachments in JSON", _ten_in_json)


def _ten_in_json(path):
    large.write_attachments(xml := path.with_name("ten"), TEN)
    signaalketen("convert", xml, "--to", "json", "--out", path)
    xml.unlink()


def limits():
    for title, cases in (("Under", large.JUST_UNDER), ("Past", large.PAST_A_LIMIT)):
        for name, write in cases.items():
            at_the_limit(f"{title}: {name}", write)


def imports():
    for count in (3000, 30_000):
        importing(count)


PARTS = {part.__name__: part for part in (stored, attachments, json, limits, growth, imports)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"{', '.join(unknown)}? The parts are {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
