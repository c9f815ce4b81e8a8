"""Keys and streams in the age format, which locks backups and the installation's data key."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any

import pyrage

from common.disk import write_whole
from common.errors import Outage, Refused, SetupError

_MAGIC = (b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED")


def recipient(text: str) -> Any:
    """Reads a public key. What is wrong is not repeated, as it may be a private one."""
    kind = pyrage.ssh if text.startswith("ssh-") else pyrage.x25519
    try:
        return kind.Recipient.from_str(text.strip())
    except pyrage.RecipientError:
        raise SetupError(
            "A recipient is a public key: age1… from `key create`, or ssh-ed25519 …."
        ) from None


def new_key(path: Path) -> str:
    """Writes a new private key as `age-keygen` does, and returns its public half."""
    key = pyrage.x25519.Identity.generate()
    write_whole(path, [f"# public key: {key.to_public()}\n{key}\n".encode()])
    return str(key.to_public())


def identities(path: Path) -> list[Any]:
    """Reads the private keys in a file of `age-keygen`, or an SSH key without a passphrase."""
    content = path.read_bytes()
    lines = content.decode(
        "utf-16" if content[:2] == b"\xff\xfe" else "utf-8-sig", "replace"
    ).split()
    with suppress(pyrage.IdentityError):
        keys = [each for each in lines if each.startswith("AGE-SECRET-KEY-")]
        return [*map(pyrage.x25519.Identity.from_str, keys)] or [
            pyrage.ssh.Identity.from_buffer(content)
        ]
    raise SetupError(f"{path} has no private key of age, nor an SSH key without a passphrase.")


def is_encrypted(file: IO[bytes]) -> bool:
    head = file.read(64)
    file.seek(0)
    return head.startswith(_MAGIC)


@contextmanager
def encrypting(target: IO[bytes], recipients: list[Any]) -> Iterator[IO[bytes]]:
    """Yields a stream whose bytes reach `target` encrypted. Without recipients, they are not."""
    if not recipients:
        yield target
        return
    reading, writing = os.pipe()

    def encrypt() -> None:
        with os.fdopen(reading, "rb") as plain, _watched(target) as watched:
            pyrage.encrypt_io(plain, watched, recipients)

    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(encrypt)
        with suppress(BrokenPipeError), os.fdopen(writing, "wb") as plain:  # the other end says why
            yield plain
        try:
            done.result()
        except (pyrage.EncryptError, OSError) as problem:
            raise Outage(f"Cannot write the backup: {problem}.") from None


def decrypt(source: IO[bytes], target: IO[bytes], keys: list[Any]) -> None:
    """Decrypts all of it, or raises `Refused`. An `OSError` is the target's."""
    with _watched(target) as watched:
        _decrypt(source, watched, keys)


def _decrypt(source: IO[bytes], target: object, keys: list[Any]) -> None:
    try:
        pyrage.decrypt_io(source, target, keys)
    except (pyrage.DecryptError, OSError) as problem:
        if "No matching keys" in str(problem):
            raise Refused("This key does not open this backup. Nothing is restored.") from None
        raise Refused(
            "This file is damaged, or not encrypted with age. Nothing is restored."
        ) from None


@contextmanager
def _watched(target: IO[bytes]) -> Iterator[object]:
    """Yields a way to write to `target`, and raises its first failure. pyrage may swallow that."""
    failures: list[OSError] = []

    def write(data: bytes) -> int:
        try:
            return target.write(data)
        except OSError as problem:
            failures.append(problem)
            raise

    try:
        yield SimpleNamespace(write=write, flush=lambda: None)
    finally:
        if failures:
            raise failures[0]
    target.flush()
