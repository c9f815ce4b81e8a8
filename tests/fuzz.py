"""Feeds damaged messages to the reader. It may refuse them, but must not break or look outside.

python -m tests.fuzz [--seconds 300] [--seed 1]
"""

import argparse
import faulthandler
import json
import random
import re
import sys
import time
from pathlib import Path

from common.standard import reading
from common.standard.message import Message
from common.standard.model.profile import Profile
from tests.support import full
from tests.support.forms import QUIET, WARNED

SEEDS = [
    xml.encode() if isinstance(xml, str) else xml
    for xml in (*QUIET.values(), *WARNED.values(), *[full.FOLLOW_UP, full.RECEIPT] * 8)
]
# fmt: off
PIECES = [
    b"<", b">", b"&", b"]]>", b"<![CDATA[", b"<!--", b"-->", b"<?", b"\x00", b"\xff", b"\r", b"=",
    b"&#0;", b"&#13;", b"&#xD800;", b"&#x85;", b"&e;", b"\xed\xa0\x80", b"\xef\xbb\xbf",
    b"0" * 5000, b"9" * 30, b"-", b"+", b".", b"T24:00:00", b"+14:00", b"0000", b"9999", b"1e9",
    "٣".encode(), "²".encode(), "İ".encode(), b"<Data>", b"</Data>", b"<Data/>", b"\xc2\xa0",
    b' xmlns=""', b' xmlns="a b"', b' xmlns:x="y"', b' a="b"', b"x:", b"utf-7", b"utf-16", b"hex",
    b'<!DOCTYPE a [<!ENTITY e SYSTEM "fuzz-canary">]>', b'<!DOCTYPE a SYSTEM "fuzz-canary">',
    b'<i:include xmlns:i="http://www.w3.org/2001/XInclude" href="fuzz-canary"/>',
]
# fmt: on
_SPOTS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        rb"(?<=>)[^<\s][^<]*",  # a value
        rb"<(\w+)>.*?</\1>(?!\s*<\w)",
        rb"<(\w+)>[^<]*</\1>",
        rb"(?<=<)(\w+)",
        rb'(?<=")[^"<>]*(?=")',
        rb".",
    )
]
_watching = []


def _audit(event, arguments):
    if not _watching:
        return
    opened = str(arguments[0]) if event == "open" else None
    # Our own code and the libraries' data are loaded on first use.
    ours = opened and (opened.startswith((sys.prefix, sys.base_prefix)) or "zoneinfo" in opened)
    if event.startswith(("socket.", "subprocess.")) or (
        opened and not ours and Path(opened).suffix not in (".py", ".pyc", ".xsd")
    ):
        _watching.append((event, arguments))


# The first wrong value loads xmlschema, which reads the system's list of MIME types.
reading.read(iter([full.FS801.replace(">Ja<", ">ja<").encode()]), Profile())
sys.addaudithook(_audit)


def damaged(draw):
    data = draw.choice(SEEDS)
    for _ in range(draw.choice([1, 1, 2, 5])):
        pattern = draw.choice(_SPOTS)
        spot, other = (pattern.search(data, draw.randrange(len(data) + 1)) for _ in "12")
        if spot is None:
            continue
        old, piece, cut = spot[0], draw.choice(PIECES), draw.randrange(len(spot[0]) + 1)
        options = [b"", old * 2, old.swapcase(), piece, old[:cut] + piece + old[cut:]]
        if other:
            options += [other[0], old + other[0]]
        data = data[: spot.start()] + draw.choice(options) + data[spot.end() :]
    return data


def check(data):
    """Returns whether it was accepted."""
    _watching[:] = [None]
    try:
        read = reading.read(iter([data[:500], data[500:1777], data[1777:]]), Profile())
    finally:
        outside, _watching[:] = _watching[1:], []
    assert outside == [], outside
    json.dumps([each.as_json() for each in read.findings], ensure_ascii=False).encode()
    assert any(each.severity == "error" for each in read.findings) == (read.message is None)
    if read.message is None:
        return False
    assert Message.from_bytes(read.message.to_bytes()) == read.message
    assert list(reading.recheck(read.message, Profile())) == []
    for signal in read.message.signals:  # what the steps will ask of it
        assert (
            signal.numbered(signal.number or 1, "2017-01-02T10:03:00Z").digest() == signal.digest()
        )
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    draw, end, results = random.Random(given.seed), time.monotonic() + given.seconds, []
    while time.monotonic() < end:
        data = damaged(draw)
        faulthandler.dump_traceback_later(10, exit=True)  # a hang
        try:
            results.append(check(data))
        except Exception:
            Path("fuzz-failure.xml").write_bytes(data)
            raise
    print(f"{len(results):,} files, {sum(results):,} accepted, none broke the reader")


if __name__ == "__main__":
    main()
