"""Gives the text of attachments. Each is read once, and its text is kept."""

from collections.abc import Collection, Iterator
from contextlib import closing

from common.attachment_text.reader import Reader
from common.domain.passages import Passages
from common.store.privacy.attachment_texts import AttachmentText
from workers.runtime.chain import Chain

_AT_ONCE, _MOST_HELD = 50, 4_000_000  # attachments in a query, and characters that wait to be kept


def texts_of(chain: Chain, hashes: Collection[str]) -> Iterator[tuple[str, AttachmentText]]:
    """Yields the text of each, and first reads those that have not been read."""
    wanted = sorted(hashes)
    with closing(Reader()) as reader:
        for some in (wanted[n : n + _AT_ONCE] for n in range(0, len(wanted), _AT_ONCE)):
            with chain.transaction(read_only=True) as store:
                known = store.attachment_texts.of(some)
                unread = [each for each in some if each not in known]
                sizes, small = store.content.sizes(unread), store.content.get_many(unread)
            yield from known.items()
            new: dict[str, AttachmentText] = {}
            for sha256 in unread:
                pieces = [small[sha256]] if sha256 in small else chain.read(sha256)
                text, obstacle = reader.read(sizes.get(sha256, 0), pieces)
                new[sha256] = AttachmentText(Passages.of(text), obstacle)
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
