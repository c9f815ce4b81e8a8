"""Sends the files that appear in a folder, for a partner that can only put files there.

A file first moves to `sending`, so that an upload under the same name cannot take its place. It
stays there until its report is on disk. After a kill it is sent again, which is only a repeat.
"""

import itertools
import json
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from common.disk import fsync, make_folder, write_whole
from common.link.protocol import without_limits
from common.standard.message import NIEUW
from common.standard.model.profile import Profile
from common.standard.parsing.from_json import is_message_file
from common.standard.parsing.scan import Node, scan
from common.standard.reading import CHUNK_BYTES, pieces_of
from partner.client import Client, Json

# Seconds for which a file must have stayed the same: whole XML, no XML, and XML that is cut off.
_WHOLE, _BROKEN, _UNFINISHED = 1, 5, 600
_UNREADABLE = (-1, -1)


class _Seen(NamedTuple):
    state: tuple[int, int]  # its size, and when it was written
    since: float
    patience: int | None = None  # known once it has stayed the same for a look
    is_all_new: bool = False  # so it cannot be about a signal in an earlier file


class Bridge:
    def __init__(self, folder: Path, client: Client, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._folder, self._sending, self._client = folder, folder / "sending", client
        self._seen: dict[Path, _Seen] = {}
        for each in (self._sending, folder / "sent", folder / "refused"):
            make_folder(each)

    def run_once(self) -> Iterator[tuple[Path, Json]]:
        """Sends what is ready, in order. Yields where each file went, with its report."""
        for path in self._ready():
            with suppress(FileNotFoundError):  # its owner took it back
                (place := self._sending / f"{time.time_ns():020}").mkdir(0o700)
                path.rename(place / path.name)
                fsync(place)
        for place in sorted(each for each in self._sending.iterdir() if each.name.isdecimal()):
            for path in [*filter(_is_message, place.iterdir())]:
                with path.open("rb") as file:
                    report = self._client.decided(self._client.send(file))
                yield self._put_aside(path, report), report
            shutil.rmtree(place)  # with what a file manager has left there

    def _ready(self) -> Iterator[Path]:
        """Yields the files that nobody is writing, by name. Only new signals pass another file."""
        now, earlier, self._seen = time.monotonic(), self._seen, {}
        for path in filter(_is_message, sorted(self._folder.iterdir())):
            try:
                self._seen[path] = _look(path, earlier.get(path), now)
            except FileNotFoundError:
                continue
            except OSError as problem:
                if path not in earlier or earlier[path].state != _UNREADABLE:
                    self._warn(
                        f"Cannot read {path}: {problem.strerror}. Later changes wait for it."
                    )
                self._seen[path] = _Seen(_UNREADABLE, now)
        is_held_up = False
        for path, seen in self._seen.items():
            is_ready = seen.patience and now - seen.since >= seen.patience
            if is_ready and (seen.is_all_new or not is_held_up):
                yield path
            elif seen.patience == _WHOLE and not is_ready:  # it is about to go, and keeps its turn
                return
            else:
                is_held_up = True

    def _put_aside(self, path: Path, report: Json) -> Path:
        folder = self._folder / ("sent" if report["state"] == "accepted" else "refused")
        stem = path.stem.encode(errors="replace")[:200].decode(errors="ignore")
        numbers = itertools.chain([""], (f".{n}" for n in itertools.count(2)))
        names = (f"{stem}{number}{path.suffix}" for number in numbers)
        target = next(folder / name for name in names if not (folder / name).exists())
        write_whole(
            target.with_name(f"{target.name}.json"), [json.dumps(report, indent=2).encode()]
        )
        path.rename(target)
        fsync(folder)
        return target


def _is_message(path: Path) -> bool:
    """A link is none, as it could lead to any file that this program may read."""
    try:
        is_file = path.is_file() and not path.is_symlink() and not path.name.startswith(".")
        return is_file and is_message_file(path)
    except OSError:  # `_look` says what is wrong
        return True


def _look(path: Path, before: _Seen | None, now: float) -> _Seen:
    status = path.stat()
    path.open("rb").close()
    state = status.st_size, status.st_mtime_ns
    if before is None or before.state != state:
        return (
            _Seen(state, now, *_examined(path))
            if status.st_size < CHUNK_BYTES
            else _Seen(state, now)
        )
    return before if before.patience else _Seen(state, before.since, *_examined(path))


def _examined(path: Path) -> tuple[int, bool]:
    """Returns how long a file must stay the same, and whether it has only new signals."""

    def chunks() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from pieces_of(file)

    found = scan(chunks(), without_limits(Profile()), None)
    if found.problem is None:
        return _WHOLE, found.root is not None and {*_types_in(found.root)} <= {NIEUW}
    has_gap = any(b"\0" * 64 in chunk for chunk in chunks())  # some programs reserve the room first
    return _UNFINISHED if found.is_unfinished or found.is_json or has_gap else _BROKEN, False


def _types_in(node: Node) -> Iterator[str]:
    if node.name.lower() == "signaaltype":
        yield node.text.strip()
    for child in node.children:
        yield from _types_in(child)
