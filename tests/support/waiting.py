import os
import socket
import time


def until(condition, what, timeout=60, interval=0.02):
    """Returns the condition's first true value."""
    started = time.monotonic()
    while not (value := condition()):
        if (waited := time.monotonic() - started) > timeout:
            raise AssertionError(f"Gave up after {timeout} s of waiting for {what}")
        # Ever less often, as looking takes the processor from what is awaited.
        time.sleep(interval and max(interval, min(waited / 10, 0.25)))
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
