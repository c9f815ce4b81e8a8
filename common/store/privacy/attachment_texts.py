"""The text of each attachment that has been read. The content store deletes it with the file."""

from collections.abc import Collection, Mapping
from contextlib import closing
from typing import NamedTuple

from sqlalchemy import select

from common.attachment_text.reader import Reader
from common.domain.passages import Passages
from common.store import tables
from common.store.bulk import among
from common.store.content import ContentStore
from common.store.session import Session
from common.store.writes import insert_if_absent

_T, _A = tables.attachment_texts, tables.attachment_texts.c
_USE, _VERSION, _CONTENT = tables.content_uses.c, tables.versions.c, tables.contents.c
_BETWEEN = "\n\n"  # no passage is empty


class AttachmentText(NamedTuple):
    text: Passages
    obstacle: str | None  # pictures, old-format, too-large or damaged


class AttachmentTexts:
    def __init__(self, session: Session, content: ContentStore) -> None:
        self._session, self._execute, self._content = session, session.execute, content

    def text_of(self, sha256: str) -> str:
        """Returns an attachment's text, and reads it now if that has not been done."""
        self._session.allow_silence()
        if known := self.of([sha256]).get(sha256):
            return known.text.written
        with closing(Reader()) as reader:
            size = self._content.sizes([sha256]).get(sha256, 0)
            return reader.read(size, self._content.read(sha256))[0]

    def of(self, hashes: Collection[str]) -> dict[str, AttachmentText]:
        found = {}
        for stored in self._execute(select(_T).where(among(_A.sha256, hashes))).mappings():
            if passages := (row := self._session.key.decrypted(_T, stored))["passages"]:
                text = Passages(*passages.decode().split(_BETWEEN, 1))
                found[row["sha256"]] = AttachmentText(text, row["obstacle"])
        return found

    def unread(self) -> list[str]:
        """Lists the attachments of the register's versions that have no text yet."""
        self._session.allow_scans()
        its = (_USE.owner == _VERSION.submission_id) & (_USE.position == _VERSION.position)
        query = select(_USE.sha256).where(its, _USE.sha256 != _VERSION.sha256)
        return sorted(self._execute(query.except_(select(_A.sha256))).scalars())

    def keep(self, texts: Mapping[str, AttachmentText]) -> None:
        """Keeps those whose attachment has not been erased while it was being read."""
        self._session.lock()
        there = select(_CONTENT.sha256).where(among(_CONTENT.sha256, texts), _CONTENT.piece == 0)
        rows = [
            {"sha256": each, "obstacle": texts[each].obstacle}
            | {"passages": _BETWEEN.join(texts[each].text).encode(errors="replace")}
            for each in self._execute(there).scalars()
        ]
        if rows:
            stored = [self._session.key.encrypted(_T, row) for row in rows]
            self._execute(insert_if_absent(_T, self._session.dialect), stored)
