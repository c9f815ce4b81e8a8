"""What the taker of a batch of messages tells its sender."""

from dataclasses import dataclass, field


@dataclass
class Confirmation:
    """A message that is in none of these fields was not looked at, and may be sent again now."""

    arrived: list[str] = field(default_factory=list)  # the ids of those that are stored for good
    postponed: list[str] = field(default_factory=list)  # they cannot be taken yet
    refused: dict[str, str] = field(default_factory=dict)  # why each would fail again
