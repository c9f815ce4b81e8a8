"""Attachments in and out of base64, without ever holding one in memory."""

import binascii
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol

from common.errors import Damaged
from common.standard.model.formats import HEAD_BYTES, format_of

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


def expand(body: bytes, read: Callable[[str], Iterable[bytes]]) -> Iterator[bytes]:
    """Yields a message as it is delivered, each claim check replaced by its attachment."""
    for index, piece in enumerate(_CLAIM.split(body) if _has_claims(body) else [body]):
        if index % 2 == 0:
            yield piece
        else:
            yield from _in_base64(read(_hash_in(piece)))


def verified(sha256: str, pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Passes pieces on. The last one comes only if the whole has the right hash."""
    digest, held_back = hashlib.sha256(), b""
    for data in pieces:
        digest.update(data)
        if held_back:
            yield held_back
        held_back = data
    if digest.hexdigest() != sha256:
        raise Damaged
    yield held_back


def claims_in(body: bytes) -> list[str]:
    """Returns the SHA-256 of each attachment that a message refers to."""
    return [_hash_in(claim) for claim in _CLAIM.findall(body)] if _has_claims(body) else []


def expanded_size(body: bytes, sizes: Mapping[str, int]) -> int:
    claims = _CLAIM.findall(body) if _has_claims(body) else []
    return len(body) + sum((sizes[_hash_in(claim)] + 2) // 3 * 4 - len(claim) for claim in claims)


def _in_base64(pieces: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for data in pieces:
        data = rest + data
        whole = len(data) - len(data) % 3  # so that only the end is padded
        yield binascii.b2a_base64(data[:whole], newline=False)
        rest = data[whole:]
    yield binascii.b2a_base64(rest, newline=False)


def _has_claims(body: bytes) -> bool:
    return b"<Data>" in body or b"<?claim " in body  # far quicker than the pattern


def _hash_in(claim: bytes) -> str:
    return claim.decode().removeprefix("<?claim ").removesuffix("?>")
