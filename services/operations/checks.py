"""One line of what `doctor` says."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    check: str
    detail: str
    remedy: str | None = None  # only if something is wrong
    note: bool = False  # nothing is wrong, but the operator should read it


def span(seconds: float) -> str:
    """Puts a duration in words, in the largest unit of which it has two."""
    units = ((86_400, "days"), (3600, "hours"), (60, "minutes"))
    size, name = next((unit for unit in units if seconds >= 2 * unit[0]), (1, "seconds"))
    return f"{seconds // size:,.0f} {name}"
