"""A batch on the wire: for each message a line of JSON, and then as many bytes as that says."""

from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

from common.link.protocol import Header
from common.scratch import Span

_LONGEST_HEADER = 1_000_000


class Frame(NamedTuple):
    """A message to send."""

    header: Header
    chunks: Iterable[bytes] = ()


class Arrived(NamedTuple):
    header: Header
    body: Span


def written(batch: Sequence[Frame]) -> tuple[int, Iterator[bytes]]:
    """Returns a batch's size and its bytes, in pieces that are worth a write each."""
    lines = [each.header.model_dump_json(exclude_defaults=True).encode() + b"\n" for each in batch]

    def chunks() -> Iterator[bytes]:
        gathered = bytearray()
        for line, frame in zip(lines, batch, strict=True):
            gathered += line
            for chunk in frame.chunks:
                gathered += chunk
                if len(gathered) > 65_536:
                    yield bytes(gathered)
                    gathered.clear()
        yield bytes(gathered)

    return sum(map(len, lines)) + sum(each.header.size for each in batch), chunks()


def read(file: BinaryIO) -> list[Arrived]:
    """Finds the messages in a batch. Raises `ValueError` if it is none, or is cut short."""
    found, end = [], file.seek(0, 2)
    file.seek(0)
    while line := file.readline(_LONGEST_HEADER):
        header = Header.model_validate_json(line)
        found.append(Arrived(header, Span(file, file.tell(), header.size)))
        if file.tell() + header.size > end:
            raise ValueError("cut short")
        file.seek(header.size, 1)
    return found
