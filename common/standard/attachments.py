"""Attachments in and out of base64, without ever holding one in memory."""

import binascii
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO, Protocol

from common.standard.formats import HEAD_BYTES, format_of

_ENCODE_BYTES = 3 * 65_536  # a multiple of three, so only the last piece is padded
# A claim check in our form, and in another's, where Data may have another name.
_CLAIM = re.compile(rb"((?<=<Data>)[0-9a-f]{64}(?=</Data>)|<\?claim [0-9a-f]{64}\?>)")


class Sink(Protocol):
    """Takes attachments one after the other."""

    def write(self, data: bytes) -> None: ...

    def finish(self, sha256: str) -> None: ...


class Attachment:
    """Decodes the text of one Data element as it arrives."""

    def __init__(self, sink: Sink | None) -> None:
        self.size = 0
        self.characters = 0
        self.well_formed = True
        self.format: str | None = None  # known once it is closed
        self._sink = sink
        self._hash = hashlib.sha256()
        self._head = self._rest = b""

    def feed(self, text: str) -> None:
        encoded = text.encode().translate(None, b" \t\r\n")
        self.characters += len(encoded)
        if not self.well_formed or not encoded:
            return
        encoded = self._rest + encoded
        whole = len(encoded) - len(encoded) % 4
        self._rest = encoded[whole:]
        try:
            if self.size % 3 or b"===" in encoded:
                raise binascii.Error("data after the padding")
            data = binascii.a2b_base64(encoded[:whole], strict_mode=True)
        except binascii.Error:
            self.well_formed = False
            return
        self._head += data[: HEAD_BYTES - len(self._head)]
        self.size += len(data)
        self._hash.update(data)
        if self._sink is not None:
            self._sink.write(data)

    def close(self) -> str:
        """Ends the attachment and returns its claim check, or nothing if Data was blank."""
        if not self.characters:
            return ""
        self.well_formed = self.well_formed and not self._rest
        self.format, self._head = format_of(self._head), b""
        if self._sink is not None:
            self._sink.finish(self._hash.hexdigest())
        return self._hash.hexdigest()


def expand(body: bytes, open_file: Callable[[str], BinaryIO]) -> Iterator[bytes]:
    """Yields a message as it is delivered, each claim check replaced by its attachment."""
    for index, piece in enumerate(_CLAIM.split(body) if _has_claims(body) else [body]):
        if index % 2 == 0:
            yield piece
            continue
        for data in verified(_hash_in(piece), open_file):
            yield binascii.b2a_base64(data, newline=False)


def verified(sha256: str, open_file: Callable[[str], BinaryIO]) -> Iterator[bytes]:
    """Yields an attachment's bytes. The last piece comes only if the whole has the right hash."""
    digest, held_back = hashlib.sha256(), b""
    with open_file(sha256) as file, suppress(OSError):  # the hash will tell
        while data := file.read(_ENCODE_BYTES):
            digest.update(data)
            if held_back:
                yield held_back
            held_back = data
    if digest.hexdigest() != sha256:
        raise DamagedAttachment
    yield held_back


def expanded_size(body: bytes, size_of: Callable[[str], int]) -> int:
    claims = _CLAIM.findall(body) if _has_claims(body) else []
    return len(body) + sum((size_of(_hash_in(claim)) + 2) // 3 * 4 - len(claim) for claim in claims)


def _has_claims(body: bytes) -> bool:
    return b"<Data>" in body or b"<?claim " in body  # far quicker than the pattern


def _hash_in(claim: bytes) -> str:
    return claim.decode().removeprefix("<?claim ").removesuffix("?>")


class DamagedAttachment(Exception):
    """A stored file no longer has the hash that is its name."""
