"""Finds a signal in refused files, which may be too broken to read as XML."""

import html
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from typing import BinaryIO

from common.organisations import may_act_for
from common.standard.encoding import as_utf8
from common.standard.findings import Unreadable
from common.standard.reading import CHUNK_BYTES
from common.store.files import MissingAttachment
from common.store.register import Dossier
from workers.chain import Chain

_LONGEST = 4096
_FIELD = re.compile(
    rf"(internkenmerk|signaalnummer)[^<>]{{0,200}}>(?:\s*<!\[CDATA\[)?([^<]{{1,{_LONGEST}}})",
    re.IGNORECASE | re.ASCII,
)


def refused_about(chain: Chain, dossiers: Collection[Dossier]) -> dict[int, set[str]]:
    """By number: the refused submissions with that number, or with its owner's InternKenmerk."""
    numbers = {str(each.number): each for each in dossiers}
    kenmerken = defaultdict(list)
    for dossier in dossiers:
        if dossier.kenmerk:
            kenmerken[_plain(dossier.kenmerk)].append(dossier)
    found: dict[int, set[str]] = defaultdict(set)
    with chain.store(read_only=True) as store:
        refused = store.erasure.refused() if dossiers else []
    for submission_id in refused:
        with chain.store(read_only=True) as store:
            sender = store.submissions.get(submission_id).sender
            original = store.erasure.original(submission_id) or b""
        with (
            suppress(MissingAttachment),
            BytesIO(original)
            if isinstance(original, bytes)
            else chain.files.open(original) as file,
        ):
            for name, value in _fields(file):
                if name == "signaalnummer" and (numbered := numbers.get(value.lstrip("+0"))):
                    found[numbered.number].add(submission_id)
                for dossier in kenmerken.get(value, ()) if name == "internkenmerk" else ():
                    if not sender or may_act_for(chain.settings.members, sender, dossier.owner):
                        found[dossier.number].add(submission_id)
    return found


def _fields(file: BinaryIO) -> Iterator[tuple[str, str]]:
    chunks = iter(lambda: file.read(CHUNK_BYTES), b"")
    try:
        yield from _search(as_utf8(chunks))
    except Unreadable:  # its encoding is wrong, so go by what is ASCII in any encoding
        file.seek(0)
        yield from _search(iter(lambda: file.read(CHUNK_BYTES).replace(b"\0", b""), b""))


def _search(chunks: Iterator[bytes]) -> Iterator[tuple[str, str]]:
    text = ""
    for chunk in chunks:
        text = text[-2 * _LONGEST :] + chunk.decode(errors="replace")
        for match in _FIELD.finditer(text):
            if match.end() < len(text):  # otherwise the next chunk may have more of it
                yield match[1].lower(), _plain(html.unescape(match[2].partition("]]>")[0]))


def _plain(text: str) -> str:
    """What is left of a value whose accents may be garbled."""
    return re.sub("[^!-~]", "", text)[: _LONGEST // 8]
