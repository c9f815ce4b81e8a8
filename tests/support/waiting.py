import os
import socket
import time


def until(condition, what, timeout=60, interval=0.02):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"Gave up after {timeout} s of waiting for {what}")
        time.sleep(interval)
    return value


_given = set()


def free_port():
    """Below the ephemeral range, so that a restarted server finds its port still free."""
    first = 21000 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 4 * 2500
    for port in range(first + int(time.time() * 1000) % 2000, first + 2500):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in _given:
            _given.add(port)
            return port
    raise AssertionError("No free port")
