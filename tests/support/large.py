"""Messages at the limits, written without holding them in memory, and the program's peak memory."""

import base64
import hashlib
import os
import random
import re
import sys
from xml.parsers import expat

from tests.support.commands import signaalketen
from tests.support.messages import bijlage, edit, fs801, signal, tag

MB = 1024 * 1024
MAX_ATTACHMENT = 51_200_000

# ru_maxrss would count the process that started it.
_MEASURED = """
import atexit, sys
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
from cli.main import main
main()
"""


def peak_megabytes(status):
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024 / 1e6


def measured(*arguments, cwd):
    result = signaalketen(*arguments, cwd=cwd, program=[sys.executable, "-c", _MEASURED])
    return result, peak_megabytes(result.stderr)


def write_attachments(path, sizes, cdata=False, to=("004",)):
    """One signal per ten attachments. Returns their hashes."""
    models = [bijlage(b"*", size=min(size // 1024, 50_000)) for size in sizes]
    groups = [models[start : start + 10] for start in range(0, len(models), 10)]
    first, *rest = fs801(*(signal(f"K{i}", to, attachments=g) for i, g in enumerate(groups))).split(
        "Kg=="
    )
    hashes = []
    with path.open("wb") as file:
        file.write(first.encode())
        for index, (size, following) in enumerate(zip(sizes, rest, strict=True)):
            block = b"%PDF" + random.Random(index).randbytes(57 * 10_000 - 4)
            digest = hashlib.sha256()
            encode = base64.encodebytes if cdata else base64.b64encode
            encoded = encode(block)
            file.write(b"<![CDATA[" * cdata)
            for start in range(0, size, len(block)):
                digest.update(piece := block[: size - start])
                file.write(encoded if len(piece) == len(block) else encode(piece))
            file.write(b"]]>" * cdata + following.encode())
            hashes.append(digest.hexdigest())
    return hashes


def attachment_hashes(path):
    """Of a delivery, whose base64 has no line breaks."""
    parser, hashes, rest = expat.ParserCreate(), [], None

    def start(name, _):
        nonlocal rest
        rest = "" if name == "Data" else None
        hashes.extend([hashlib.sha256()] * (name == "Data"))

    def text(more):
        nonlocal rest
        if rest is not None:
            rest += more.strip()
            whole = len(rest) // 4 * 4
            hashes[-1].update(base64.b64decode(rest[:whole]))
            rest = rest[whole:]

    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    with path.open("rb") as file:
        while chunk := file.read(MB):
            parser.Parse(chunk)
    parser.Parse(b"", True)
    return [each.hexdigest() for each in hashes]


def many_signals(count, to=("004",), prefix="K", **more):
    return fs801(*(signal(f"{prefix}{index}", to, **more) for index in range(count)))


def of_size(size, filler="x", **more):
    message = fs801(signal(summary="*", **more))
    return message.replace("*", filler * ((size - len(message) + 1) // len(filler)))


def many_elements(count):
    return edit(
        fs801(), "<Telefoonnummers>", "<Telefoonnummers>" + tag("Telefoonnummer", "1") * count
    )


def repeated(path, before, piece, count, after=""):
    with path.open("w") as file:
        file.write(before)
        for _ in range(count):
            file.write(piece)
        file.write(after)


_HEAD, _TAIL = fs801(signal(attachments=[bijlage(b"*")])).split("Kg==")
EVERYONE = [f"{code:03}" for code in range(1, 20)]

# By name: a function that writes the file.
PAST_A_LIMIT = {
    "attachment": lambda path: write_attachments(path, [MAX_ATTACHMENT + 1]),
    "attachment as CDATA": lambda path: write_attachments(path, [MAX_ATTACHMENT + 1], cdata=True),
    "message": lambda path: (path.write_text(_HEAD), os.truncate(path, 1024 * MB + 1)),
    "XML": lambda path: path.write_text(of_size(8 * MB + 1)),
    "XML, one long text": lambda path: repeated(path, "<Bericht>", "x" * MB, 120),
    "XML, one long comment": lambda path: repeated(path, _HEAD + "<!--", "x" * MB, 120),
    "XML, one long attribute": lambda path: repeated(path, '<Bericht a="', "x" * MB, 120),
    "XML, white space in Data": lambda path: repeated(path, _HEAD, " " * MB, 120, _TAIL),
    "XML, tiny elements": lambda path: repeated(path, "<Bericht>", "<a/>" * 1000, 2000),
    "XML, many names": lambda path: path.write_text(
        "<Bericht>" + "".join(f"<a{index}/>" for index in range(900_000))
    ),
    "XML, many attributes": lambda path: path.write_text(
        "<Bericht" + "".join(f' a{index}=""' for index in range(750_000)) + "/>"
    ),
    "signals": lambda path: path.write_text(many_signals(2001)),
    "depth": lambda path: path.write_text("<a>" * 33),
}
JUST_UNDER = {
    "XML": lambda path: path.write_text(of_size(8 * MB)),
    "XML that grows when written": lambda path: path.write_text(of_size(8 * MB, ">")),
    "XML, to everyone": lambda path: path.write_text(of_size(8 * MB, to=EVERYONE)),
    "XML, many elements": lambda path: path.write_text(many_elements(8 * MB // 34 - 100)),
    "signals": lambda path: path.write_text(many_signals(2000)),
    "signals, to everyone": lambda path: path.write_text(many_signals(2000, EVERYONE)),
}
