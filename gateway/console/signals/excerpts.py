"""The lines of a file that its findings point to."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

from common.errors import Damaged
from common.standard.findings import Finding, Place
from common.standard.parsing.encoding import as_text

Way = tuple[tuple[str, int], ...]  # to an element: each name, and which of that name it is
Reader = Callable[[], Iterator[bytes]]  # reads the file from its start
_AROUND, _WIDTH, _BEFORE, _KEPT = 2, 160, 20, 65_536
_TAG = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?]]>|<(/?)(?:[\w.-]+:)?([\w.-]+)[^<>]*?(/?)>", re.S)
# A sender may leave these out, or add the first, so they do not count.
_PLURALS = re.compile(
    "fraudesignalen|maatregelen|ontvangers|betrokkenen|telefoonnummers|(email)?adressen|agbcodes|"
    "ibans|zorgids|incidentsoorten|informatieaddities|bijlagen"
)


def excerpts(file: Reader, findings: list[Finding]) -> list[list[tuple[int, str]]]:
    """Returns for each finding its line and the neighbours, with their numbers.

    Of a long line it shows the part that the finding is about.
    """
    spans = [range(n - _AROUND, n + _AROUND + 1) if (n := f.place.line) else () for f in findings]
    wanted, lines = {number for span in spans for number in span}, {}
    for number, line in zip(range(1, max(wanted, default=0) + 1), _lines(file), strict=False):
        if number in wanted:
            lines[number] = line.decode(errors="replace")
    long = [each for each in findings if len(lines.get(each.place.line or 0, "")) > _WIDTH]
    elements = _elements(file, {_way(each.place) for each in long} - {()})

    def shown(number: int, finding: Finding) -> str:
        line, way = lines[number], _way(finding.place)
        if number != finding.place.line or len(line) <= _WIDTH:
            return _cut(line)
        nearest = (elements[way[:n]] for n in range(len(way), 0, -1) if way[:n] in elements)
        if element := next(nearest, None):
            return "…" + _cut(element)
        start = min(
            max(int(finding.parameters.get("column", 0)) - _WIDTH // 2, 0), len(line) - _WIDTH
        )
        return ("…" if start > 0 else "") + _cut(line[start:])

    return [
        [(number, shown(number, finding)) for number in span if number in lines]
        for finding, span in zip(findings, spans, strict=True)
    ]


def _chunks(file: Reader) -> Iterator[bytes]:
    with suppress(Damaged):  # it was erased meanwhile
        yield from (text.encode() for text in as_text(file()))


def _lines(file: Reader) -> Iterator[bytes]:
    """Reads lines as XML counts them, and only the start of each, as one may hold an attachment."""
    line, after_return = b"", False
    for chunk in _chunks(file):
        first, *more = re.split(rb"\r\n?|\n", chunk.removeprefix(b"\n" * after_return))
        line, after_return = (line + first)[:_KEPT], chunk.endswith(b"\r")
        for following in more:
            yield line
            line = following[:_KEPT]
    yield line


def _way(place: Place) -> Way:
    steps = re.findall(r"/([^/\[]+)(?:\[(\d+)])?", (place.sent or place.path).lower())[1:]
    return tuple(
        (name.removeprefix("retour"), int(nth or 1))
        for name, nth in steps
        if not _PLURALS.fullmatch(name)
    )


def _elements(file: Reader, ways: Collection[Way]) -> dict[Way, str]:
    """Returns the text at each of these elements and at their parents, as far as they exist."""
    found: dict[Way, str] = {}
    wanted = {way[:n] for way in ways for n in range(1, len(way) + 1)}
    opened: list[tuple[Way, Counter[str]]] = []
    for tag in _tags(file) if wanted else ():
        name = tag[2].decode().lower().removeprefix("retour")
        if _PLURALS.fullmatch(name):
            continue
        if tag[1]:
            del opened[-1:]
            continue
        way: Way = ()
        for parent, seen in opened[-1:]:
            seen[name] += 1
            way = (*parent, (name, seen[name]))
        if way in wanted:
            text = tag.string[max(tag.start() - _BEFORE, 0) : tag.start() + 4 * _WIDTH]
            found[way] = text.decode(errors="replace").replace("\r", "").replace("\n", "")
        if len(found) == len(wanted):
            break
        opened += [] if tag[3] else [(way, Counter())]
    return found


def _tags(file: Reader) -> Iterator[re.Match[bytes]]:
    """Yields each tag, with enough around it to show. The file need not be well-formed."""
    text, position, chunks = b"", 0, _chunks(file)
    while True:
        text += (chunk := next(chunks, None)) or b""
        safe = len(text) if chunk is None else len(text) - _KEPT
        for tag in _TAG.finditer(text, position):
            if tag.start() >= safe:
                break
            position = tag.end()
            if tag[2]:
                yield tag
        if chunk is None:
            return
        dropped = max(safe - _BEFORE, 0)
        text, position = text[dropped:], max(position, safe) - dropped


def _cut(line: str) -> str:
    shown = "".join(c if c.isprintable() or c == "\t" else "\ufffd" for c in line[:_WIDTH])
    return shown + ("…" if len(line) > _WIDTH else "")
