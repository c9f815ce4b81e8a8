"""The choices that the standard leaves to an installation."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

MB = 1024 * 1024


class Kind(Enum):
    """A kind of message; the value is its BerichtCode."""

    FS801 = "452"
    FS802 = "453"


@dataclass(frozen=True)
class Profile:
    fs801_namespace: str = "urn:signaalketen:fs801:2.0"
    fs802_namespace: str = "urn:signaalketen:fs802:2.0"
    receipt_type: str = "Routing"
    max_attachment_bytes: int = 51_200_000
    max_message_bytes: int = 1024 * MB
    max_xml_bytes: int = 8 * MB
    max_signals: int = 2000
    max_depth: int = 32
    forms: tuple[Any, ...] = ()  # each a `Form` of other XSDs, which is read without a warning
    successors: tuple[tuple[str, str], ...] = ()  # of the organisations that have merged
    may_name_merged: tuple[str, ...] = ()  # the signal types that can still go to those
    is_at_the_door: bool = True  # and not something that a router has accepted already

    def namespace(self, kind: Kind) -> str:
        return self.fs801_namespace if kind is Kind.FS801 else self.fs802_namespace
