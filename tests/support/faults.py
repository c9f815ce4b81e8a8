"""Ways to hurt a running chain."""

import socket
import sys
import threading
from contextlib import suppress

from tests.support.waiting import until


class Trigger:
    """Steers the processes that were started with `program`."""

    def __init__(self, folder):
        self._file = folder / "trigger"
        self.program = [sys.executable, "-m", "tests.support.faulty", str(self._file)]

    def set(self, order):
        (draft := self._file.with_suffix(".new")).write_text(order)
        draft.replace(self._file)

    def clear(self):
        self._file.unlink()

    @property
    def fired(self):
        return not self._file.exists()

    def wait(self):
        until(lambda: self.fired, "the fault to strike")


class Cable:
    """A TCP relay to a server on loopback, which can be cut or left hanging."""

    def __init__(self, port):
        self._target, self._sockets = ("127.0.0.1", port), []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.flowing = threading.Event()
        self.flowing.set()
        self.stalled = threading.Event()
        self.cut_after = float("inf")  # bytes, and only once
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        while self._sockets:
            with suppress(OSError), self._sockets.pop() as each:
                each.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._sockets.append(self._listener)
        self.cut()
        self.flowing.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._sockets += [near, far]  # from here on, a cut may close them at any moment
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=self._relay, args=pair, daemon=True).start()

    def _relay(self, source, target):
        with suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                if not self.flowing.is_set():
                    self.stalled.set()
                    self.flowing.wait()
                target.sendall(data)
                self.cut_after -= len(data)
                if self.cut_after < 0:
                    self.cut_after = float("inf")
                    self.cut()
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)


def restart(servers, server):
    server.kill()
    server.start()
    servers.wait_until_up()


def disk_alarm(servers, on):
    servers.rabbit.control("set_disk_free_limit", "1000000GB" if on else "50MB")
