"""Shows whether a gateway runs, by a file in the data folder that it keeps locked and fresh."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from common.addresses import is_loopback
from common.disk import private
from common.settings import Settings
from common.store.router.files import locked
from workers.runtime.heartbeat import is_healthy


def file_of(settings: Settings) -> Path:
    return settings.data / "gateway"


@contextmanager
def announced(settings: Settings, host: str) -> Iterator[Callable[[], None]]:
    """Marks this process as a gateway, and yields what it must call to show that it answers.

    An embedded gateway comes and goes, so the last one to stop cleanly removes the file.
    """
    path = file_of(settings)
    with open(path, "ab", opener=private) as file:
        fcntl.flock(file, fcntl.LOCK_SH)
        with suppress(OSError):  # a full disk
            file.truncate(0)
            os.write(file.fileno(), b"" if is_loopback(host) else b"beyond loopback\n")

        def beat() -> None:
            with suppress(OSError):  # the file then grows old, which is the message
                os.utime(file.fileno())

        beat()
        yield beat
    with suppress(FileNotFoundError), locked(path, wait=False) as is_last:
        if is_last and settings.embedded:
            path.unlink()


def gateway_is_up(settings: Settings) -> bool | None:
    """Says whether a gateway runs and answers. Returns None if none is expected to."""
    try:
        with locked(path := file_of(settings), wait=False) as is_free:
            return not is_free and is_healthy(path)
    except FileNotFoundError:
        return None
    except OSError:  # such as another user's file, whose age can still be read
        return is_healthy(path)


def listens_beyond_loopback(settings: Settings) -> bool:
    """Says whether others can reach the gateway: by the settings, or as it was last started."""
    with suppress(OSError):
        if file_of(settings).stat().st_size:
            return True
    return not is_loopback(settings.host) or bool(settings.trusted_proxies)
