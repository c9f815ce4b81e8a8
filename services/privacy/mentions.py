"""Finds a signal in refused files, which may be too broken to read as XML."""

import html
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

from common.domain.dossier import Dossier
from common.domain.organisations import may_act_for
from common.standard.message import OPVOLGING, key_of
from services.privacy import refused_files
from workers.runtime.chain import Chain

_LONGEST = 4096
_FIELD = re.compile(
    rf"(internkenmerk|signaalnummer|signaaltype)[^<>]{{0,200}}>(?:\s*<!\[CDATA\[)?([^<]{{1,{_LONGEST}}})",
    re.IGNORECASE | re.ASCII,
)
_NUMBER = re.compile(r"""signaal_?nummer\\?["']?\s*[:=]\s*\\?["']?(\d{1,18})""", re.IGNORECASE)
_CELLS = [
    re.compile(each)
    for each in (r'"((?:[^"\\\n]|\\.)+)"', r"([^;\t\n]+)", r"([^,\n]+)", r": +([^#\n]+)")
]


def may_be_reporter(chain: Chain, sender: str | None, dossier: Dossier) -> bool:
    """Says whether this sender may report for a signal's owner. An unknown sender may be anyone."""
    return sender is None or may_act_for(chain.settings.members, sender, dossier.owner)


def garbled_key(kenmerk: str) -> str | None:
    """Returns a hash of what a wrong encoding leaves of an InternKenmerk, if it has accents."""
    return None if kenmerk.isascii() else key_of("", kenmerk.encode("ascii", "ignore").decode())


def refused_about(
    chain: Chain,
    dossiers: Collection[Dossier],
    among: Collection[str] | None = None,
    garbled: Mapping[str, list[Dossier]] | None = None,
) -> dict[int, set[str]]:
    """Finds for each signal the refused submissions with its number or its InternKenmerk.

    ZN knows no InternKenmerk, and so gives the dossiers by their `garbled_key` too.
    """
    by_number, by_key = {str(d.number): d for d in dossiers}, {d.key: d for d in dossiers}
    owners, accented = {d.owner for d in dossiers}, defaultdict(list, garbled or {})
    for dossier in dossiers:
        if key := garbled_key(dossier.kenmerk):
            accented[key].append(dossier)

    def meant(name: str, value: str, sender: str | None, is_follow_up: bool) -> list[Dossier]:
        if name == "signaalnummer":
            return [by_number[digits]] if (digits := value.lstrip("+0")) in by_number else []
        exact = [by_key[key] for owner in owners if (key := key_of(owner, value)) in by_key]
        return [  # another organisation may use the same InternKenmerk for a case of its own
            each
            for each in exact + accented.get(garbled_key(value) or "", [])
            if may_be_reporter(chain, sender, each) or (is_follow_up and sender in each.holders)
        ]

    found: dict[int, set[str]] = defaultdict(set)
    with chain.transaction(read_only=True) as store:
        refused = [] if not dossiers else store.erasure.refused() if among is None else among
    for submission_id in refused:
        with chain.transaction(read_only=True) as store:
            sender = store.submissions.get(submission_id).sender
            is_follow_up = False
            fields = _fields(refused_files.text_of(submission_id, store))
            if (first := next(fields, None)) is None:  # a table, JSON or YAML, sent by mistake
                is_follow_up, fields = True, _cells(refused_files.text_of(submission_id, store))
            for name, value in itertools.chain(filter(None, [first]), fields):
                if name == "signaaltype":
                    is_follow_up = value.lower() == OPVOLGING.lower()
                    continue
                for dossier in meant(name, value, sender, is_follow_up):
                    found[dossier.number].add(submission_id)
    return found


def _fields(pieces: Iterator[str]) -> Iterator[tuple[str, str]]:
    text = ""
    for piece in pieces:
        text = text[-2 * _LONGEST :] + piece
        for match in _FIELD.finditer(text):
            value = html.unescape(match[2].partition("]]>")[0]).strip()
            if value and match.end() < len(text):  # otherwise the next piece may have more of it
                yield match[1].lower(), value


def _cells(pieces: Iterator[str]) -> Iterator[tuple[str, str]]:
    """Yields each value of a text without elements as what may be an InternKenmerk."""
    text = ""
    for piece in pieces:
        text = text[-_LONGEST:] + piece
        yield from (("signaalnummer", each) for each in _NUMBER.findall(text))
        for cell in {each.strip().strip("\"'") for cells in _CELLS for each in cells.findall(text)}:
            yield "internkenmerk", cell
            if "\\" in cell:
                with suppress(ValueError):
                    yield "internkenmerk", json.loads(f'"{cell}"')
