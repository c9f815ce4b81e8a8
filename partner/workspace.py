"""Where a partner's messages are read and written, with their attachments kept on disk."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Self
from xml.sax.saxutils import escape

from common.standard import reading
from common.standard.checks import typed
from common.standard.findings import Finding, Invalid, Place
from common.standard.message import Message
from common.standard.model import schema
from common.standard.model.profile import Profile
from common.standard.model.schema import Element, Spec
from common.standard.parsing import attachments
from common.standard.reading import pieces_of

_ON_ONE_LINE = {"\n": "&#10;", "\r": "&#13;"}


class Workspace:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.files: dict[str, Path] = {}  # by claim check
        self._folder = tempfile.TemporaryDirectory(prefix="signaalketen-")
        self.folder = Path(self._folder.name)
        self._incoming = self.folder / "incoming"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def read(self, stream: BinaryIO, name: object) -> Message:
        profile = replace(self.profile, is_at_the_door=False)  # an older file may have older codes
        read = reading.read(reading.chunks_of(stream, profile), profile, self)
        if read.message is None:
            raise Invalid(name, read.findings)
        return read.message

    def write(self, data: bytes) -> None:
        with self._incoming.open("ab") as file:
            file.write(data)

    def finish(self, sha256: str) -> None:
        self._incoming.touch()
        self.files[sha256] = self._incoming.replace(self._incoming.with_name(sha256))

    def attach(self, path: Path) -> str:
        """Takes a file as an attachment, where it is, and returns its claim check."""
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        self.files[sha256] = path
        return sha256

    def chunks(self, body: bytes) -> Iterator[bytes]:
        return attachments.expand(body, self._read_file)

    def _read_file(self, sha256: str) -> Iterator[bytes]:
        with self.files[sha256].open("rb") as file:
            yield from attachments.verified(sha256, pieces_of(file))

    def check(self, header: Message, drafts: list[Element]) -> tuple[Message | None, list[Finding]]:
        return check(header, drafts, self.profile, self.chunks)


def check(
    header: Message,
    drafts: list[Element],
    profile: Profile,
    expand: Callable[[bytes], Iterator[bytes]],
) -> tuple[Message | None, list[Finding]]:
    """Reads drafts as the chain will. Each finding gets the `sourceline` of its element."""
    spec = schema.grammar(header.kind).children["Fraudesignaal"]
    for draft in drafts:
        typed.split_house_numbers(draft)
    *opening, closing = header.to_bytes().decode().splitlines()
    rows: list[tuple[str, int | None]] = [(text, None) for text in opening]
    rows += [row for draft in drafts for row in _rows(draft, spec, None)]
    body = "\n".join([*(text for text, _ in rows), closing]).encode(errors="xmlcharrefreplace")
    read = reading.read(expand(body), profile)
    lines = dict(enumerate((line for _, line in rows), 1))
    return read.message, [
        replace(each, place=Place(each.place.path, lines.get(each.place.line or 0)))
        for each in read.findings
    ] + [slip for draft in drafts for slip in typed.slips(draft)]


def set_line(element: Element, line: int | None) -> None:
    """Notes the line that an element was typed on, if it fits the 16 bits that lxml has."""
    element.sourceline = line if line and line < 65_535 else 0  # type: ignore[misc]


def _rows(element: Element, spec: Spec, outer: int | None) -> Iterator[tuple[str, int | None]]:
    """Yields one element on each line, in the standard's order.

    An empty one is left out, unless it is required: then the check says so, at its own line.
    """
    line = element.sourceline or outer
    if not spec.children:
        yield f"<{spec.name}>{escape(element.text or '', _ON_ONE_LINE)}</{spec.name}>", line
        return
    yield f"<{spec.name}>", line
    for name, child_spec in spec.children.items():
        given = element.findall(name)
        filled = [child for child in given if "".join(child.itertext()).strip()]
        for child in filled or (given[:1] if child_spec.required else ()):
            yield from _rows(child, child_spec, line)
    yield f"</{spec.name}>", line
