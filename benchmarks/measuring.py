"""What the benchmarks share: medians with their spread, and Linux's figures for a process."""

import os
import re
import statistics
from contextlib import suppress
from pathlib import Path


def spread(values, digits=0):
    """The median, and the lowest and highest."""
    median, low, high = statistics.median(values), min(values), max(values)
    return f"{median:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f})"


def megabytes(pid, which="VmRSS"):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(rf"{which}:\s*(\d+) kB", status)[1]) * 1024 / 1e6


def cpu_seconds(pid):
    """Of the process and all below it, also those that have ended."""
    children, ticks = {}, {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            children.setdefault(int(fields[1]), []).append(int(path.parent.name))
            ticks[int(path.parent.name)] = sum(map(int, fields[11:15]))

    def total(each):
        return ticks.get(each, 0) + sum(map(total, children.get(each, ())))

    return total(pid) / os.sysconf("SC_CLK_TCK")
