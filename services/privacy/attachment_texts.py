"""Gives the text of attachments. Each is read once, by `text_reader.py` in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path

from common.domain.passages import Passages
from common.errors import Damaged
from common.store.privacy.attachment_texts import AttachmentText
from workers.runtime.chain import Chain

_READER = Path(__file__).with_name("text_reader.py")
_AT_ONCE, _MOST_HELD = 50, 4_000_000  # attachments in a query, and characters that wait to be kept


class _Reader:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def read(self, size: int, pieces: Iterable[bytes]) -> AttachmentText:
        self._process = process = self._process or subprocess.Popen(
            [sys.executable, "-P", _READER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a library may quote the file
            env={},
        )
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(b"%d\n" % size)
            process.stdin.writelines(pieces)
            process.stdin.flush()
            text, obstacle = json.loads(process.stdout.readline())
        except (Damaged, BrokenPipeError, ValueError) as problem:
            self.close()
            text, obstacle = "", "damaged" if isinstance(problem, Damaged) else "too-large"
        return AttachmentText(Passages.of(text), obstacle)

    def close(self) -> None:
        if process := self._process:
            with suppress(BrokenPipeError), process:
                process.kill()
        self._process = None


def texts_of(chain: Chain, hashes: Collection[str]) -> Iterator[tuple[str, AttachmentText]]:
    """Yields the text of each, and first reads those that have not been read."""
    wanted = sorted(hashes)
    with closing(_Reader()) as reader:
        for some in (wanted[n : n + _AT_ONCE] for n in range(0, len(wanted), _AT_ONCE)):
            with chain.transaction(read_only=True) as store:
                known = store.attachment_texts.of(some)
                unread = [each for each in some if each not in known]
                sizes, small = store.content.sizes(unread), store.content.get_many(unread)
            yield from known.items()
            new: dict[str, AttachmentText] = {}
            for sha256 in unread:
                pieces = [small[sha256]] if sha256 in small else chain.read(sha256)
                new[sha256] = reader.read(sizes.get(sha256, 0), pieces)
                yield sha256, new[sha256]
                held = sum(len(each.text.written) for each in new.values())
                if sha256 == unread[-1] or held > _MOST_HELD:
                    with chain.transaction() as store:
                        store.attachment_texts.keep(new)
                    new = {}


def read_ahead(chain: Chain) -> None:
    """Reads the register's new attachments, so that a search need not wait for that."""
    with chain.transaction(read_only=True) as store:
        unread = store.attachment_texts.unread()
    for _ in texts_of(chain, unread):
        pass
